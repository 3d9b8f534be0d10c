CREATE TABLE lazr_webhooks (
    id {{id}},
    -- The target, as the change log names it.
    target_type {{text}} NOT NULL,
    target_key {{text}} NOT NULL,
    -- Whose rights it has.
    account_id BIGINT NOT NULL REFERENCES lazr_accounts (id) ON DELETE CASCADE,
    as_admin BOOLEAN NOT NULL,
    delivery_url {{text}} NOT NULL,
    event_types {{text}} NOT NULL,
    active BOOLEAN NOT NULL,
    sealed_secret {{text}} NOT NULL,
    created {{time}} NOT NULL,
    modified {{time}} NOT NULL,
    since BIGINT NOT NULL,
    lapsed BOOLEAN NOT NULL,
    closed BOOLEAN NOT NULL,
    turn BIGINT NOT NULL,
    wakes {{time}}
);
CREATE INDEX lazr_webhooks_by_target ON lazr_webhooks (target_type, target_key, id);
CREATE INDEX lazr_webhooks_by_account ON lazr_webhooks (account_id);

CREATE TABLE lazr_webhook_deliveries (
    id {{id}},
    -- What receivers know it by. It is random, so no restore can make them meet it for another.
    name {{text}} NOT NULL UNIQUE,
    webhook_id BIGINT NOT NULL REFERENCES lazr_webhooks (id) ON DELETE CASCADE,
    -- 0 for a ping.
    change_id BIGINT NOT NULL,
    event_type {{text}} NOT NULL,
    event {{text}} NOT NULL,
    created {{time}} NOT NULL,
    -- NULL unless it is pending.
    scheduled {{time}},
    first_sent {{time}},
    sent {{time}},
    successful BOOLEAN,
    error_message {{text}}
);
CREATE INDEX lazr_webhook_deliveries_by_webhook ON lazr_webhook_deliveries (webhook_id, id);
CREATE INDEX lazr_webhook_deliveries_pending ON lazr_webhook_deliveries (webhook_id, scheduled, id) WHERE scheduled IS NOT NULL;

-- The position in the change log up to which deliveries have been made.
CREATE TABLE lazr_webhook_progress (
    id BIGINT PRIMARY KEY,
    position BIGINT NOT NULL
);
INSERT INTO lazr_webhook_progress (id, position) VALUES (1, 0);
