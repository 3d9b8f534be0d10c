-- No secret is stored. A token's follow from its key and the server key, a password
-- is hashed with the server key, and a browser's cookie is known only by a keyed digest.
-- A key_id tells which server key that was.

CREATE TABLE lazr_accounts (
    id {{id}},
    name {{text}} NOT NULL UNIQUE,
    admin BOOLEAN NOT NULL,
    password_hash {{text}} NOT NULL,
    key_id {{text}} NOT NULL,
    created {{time}} NOT NULL
);

CREATE TABLE lazr_tokens (
    key {{text}} PRIMARY KEY,
    key_id {{text}} NOT NULL,
    account_id BIGINT NOT NULL REFERENCES lazr_accounts (id) ON DELETE CASCADE,
    consumer {{text}} NOT NULL,
    description {{text}} NOT NULL,
    level {{text}} NOT NULL,
    scopes {{text}} NOT NULL,
    created {{time}} NOT NULL,
    expires {{time}}
);
CREATE INDEX lazr_tokens_by_account ON lazr_tokens (account_id);

CREATE TABLE lazr_request_tokens (
    key {{text}} PRIMARY KEY,
    consumer {{text}} NOT NULL,
    callback {{text}} NOT NULL,
    network {{text}} NOT NULL,
    expires {{time}} NOT NULL,
    -- Set by the review.
    account_id BIGINT REFERENCES lazr_accounts (id) ON DELETE CASCADE,
    level {{text}} NOT NULL,
    lifetime BIGINT NOT NULL
);
CREATE INDEX lazr_request_tokens_by_network ON lazr_request_tokens (network);
CREATE INDEX lazr_request_tokens_by_age ON lazr_request_tokens (level, expires);

CREATE TABLE lazr_nonces (
    digest {{text}} PRIMARY KEY,
    expires {{time}} NOT NULL
);

CREATE TABLE lazr_sessions (
    digest {{text}} PRIMARY KEY,
    account_id BIGINT NOT NULL REFERENCES lazr_accounts (id) ON DELETE CASCADE,
    expires {{time}} NOT NULL
);

CREATE TABLE lazr_guesses (
    id {{id}},
    name_digest {{text}} NOT NULL,
    source {{text}} NOT NULL,
    expires {{time}} NOT NULL
);
CREATE INDEX lazr_guesses_by_name ON lazr_guesses (name_digest);
CREATE INDEX lazr_guesses_by_source ON lazr_guesses (source);

-- The server keys that the database has been used with.
CREATE TABLE lazr_server_keys (
    key_id {{text}} PRIMARY KEY
);
