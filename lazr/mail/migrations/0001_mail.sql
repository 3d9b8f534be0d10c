-- Where an account's mail goes: an address that its user has proved, or that an operator gave.
CREATE TABLE lazr_mail_addresses (
    account_id BIGINT PRIMARY KEY REFERENCES lazr_accounts (id) ON DELETE CASCADE,
    address {{text}} NOT NULL
);
CREATE INDEX lazr_mail_addresses_by_address ON lazr_mail_addresses (address);

-- A row for each request for mail, whether or not any was sent, since the limits count them.
-- The link's token is known only by a keyed digest.
CREATE TABLE lazr_mail_links (
    digest {{text}} PRIMARY KEY,
    path {{text}} NOT NULL,
    address {{text}} NOT NULL,
    -- A digest of the address's accounts as they were, so that a change ends the link. Empty once it is used.
    state {{text}} NOT NULL,
    mailbox {{text}} NOT NULL,
    network {{text}} NOT NULL,
    created {{time}} NOT NULL,
    expires {{time}} NOT NULL
);
CREATE INDEX lazr_mail_links_by_mailbox ON lazr_mail_links (mailbox);
CREATE INDEX lazr_mail_links_by_network ON lazr_mail_links (network, created);
CREATE INDEX lazr_mail_links_by_age ON lazr_mail_links (created);
CREATE INDEX lazr_mail_links_by_expiry ON lazr_mail_links (expires);
