-- No secret is stored. A token's follow from its key and the server key, a password
-- is hashed, and a browser's cookie is known only by a keyed digest.

CREATE TABLE lazr_accounts (
    id {{id}},
    name {{text}} NOT NULL UNIQUE,
    admin BOOLEAN NOT NULL,
    password_hash {{text}} NOT NULL,
    created {{time}} NOT NULL
);

CREATE TABLE lazr_tokens (
    key {{text}} PRIMARY KEY,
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
    network {{text}} NOT NULL,
    expires {{time}} NOT NULL
);
CREATE INDEX lazr_guesses_by_name ON lazr_guesses (name_digest);
CREATE INDEX lazr_guesses_by_network ON lazr_guesses (network);

-- The server key that the database first saw.
CREATE TABLE lazr_server_keys (
    fingerprint {{text}} PRIMARY KEY
);
