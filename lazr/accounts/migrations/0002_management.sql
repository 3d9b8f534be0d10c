ALTER TABLE lazr_accounts ADD COLUMN disabled_since {{time}};
ALTER TABLE lazr_tokens ADD COLUMN last_used {{time}};

-- A name is never given out again.
CREATE TABLE lazr_deleted_accounts (
    name {{text}} PRIMARY KEY
);

-- Accounts are named, not referred to, so that their record outlives them.
CREATE TABLE lazr_account_events (
    id {{id}},
    date {{time}} NOT NULL,
    kind {{text}} NOT NULL,
    account {{text}} NOT NULL,
    actor {{text}} NOT NULL,
    address {{text}} NOT NULL,
    detail {{text}} NOT NULL
);
CREATE INDEX lazr_account_events_by_account ON lazr_account_events (account, id);
CREATE INDEX lazr_account_events_by_date ON lazr_account_events (date, id);
