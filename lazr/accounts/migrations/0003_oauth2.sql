-- No secret is stored here either: a client's secret, a code, and access and refresh tokens
-- all follow from a row's key and the server key.

CREATE TABLE lazr_applications (
    client_id {{text}} PRIMARY KEY,
    name {{text}} NOT NULL,
    redirect_uris {{text}} NOT NULL,
    grant_types {{text}} NOT NULL,
    confidential BOOLEAN NOT NULL,
    level {{text}} NOT NULL,
    scopes {{text}} NOT NULL,
    -- Who a machine acts as.
    account_id BIGINT REFERENCES lazr_accounts (id),
    self_registered BOOLEAN NOT NULL,
    created {{time}} NOT NULL,
    -- Set while one that registered itself has had no user's approval.
    network {{text}},
    expires {{time}}
);
CREATE INDEX lazr_applications_by_account ON lazr_applications (account_id);
CREATE INDEX lazr_applications_by_network ON lazr_applications (network);
CREATE INDEX lazr_applications_by_age ON lazr_applications (expires);

-- Authorization codes, and the requests of the device flow.
CREATE TABLE lazr_authorizations (
    key {{text}} PRIMARY KEY,
    client_id {{text}} NOT NULL REFERENCES lazr_applications (client_id) ON DELETE CASCADE,
    levels {{text}} NOT NULL,
    scopes {{text}} NOT NULL,
    resources {{text}} NOT NULL,
    expires {{time}} NOT NULL,
    redirect_uri {{text}} NOT NULL,
    challenge {{text}} NOT NULL,
    user_code_digest {{text}} UNIQUE,
    network {{text}} NOT NULL,
    polls BIGINT NOT NULL,
    -- Set by the review.
    account_id BIGINT REFERENCES lazr_accounts (id) ON DELETE CASCADE,
    level {{text}} NOT NULL,
    lifetime BIGINT NOT NULL,
    -- Set by the exchange.
    token_key {{text}} NOT NULL
);
CREATE INDEX lazr_authorizations_by_network ON lazr_authorizations (network);
CREATE INDEX lazr_authorizations_by_age ON lazr_authorizations (level, expires);

-- One row stands for all the access and refresh tokens of a grant.
ALTER TABLE lazr_tokens ADD COLUMN client_id {{text}} REFERENCES lazr_applications (client_id) ON DELETE CASCADE;
ALTER TABLE lazr_tokens ADD COLUMN resources {{text}} NOT NULL DEFAULT '';
ALTER TABLE lazr_tokens ADD COLUMN refreshes BIGINT NOT NULL DEFAULT 0;
CREATE INDEX lazr_tokens_by_application ON lazr_tokens (client_id);
