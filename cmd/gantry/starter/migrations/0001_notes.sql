-- Each file here runs once, in order, when the program starts. The words in braces
-- stand for the right type on SQLite and on PostgreSQL.
CREATE TABLE notes (
    id {{id}},
    author_id BIGINT NOT NULL REFERENCES lazr_accounts (id),
    text {{text}} NOT NULL,
    shared BOOLEAN NOT NULL,
    created {{time}} NOT NULL
);
