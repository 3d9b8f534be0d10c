-- Written by "migration new".

CREATE TABLE notes (
    id {{id}},
    text {{text}} NOT NULL,
    shared BOOLEAN NOT NULL,
    created {{time}} NOT NULL,
    author_id BIGINT NOT NULL REFERENCES lazr_accounts (id)
);
CREATE INDEX notes_by_shared ON notes (shared, id);
CREATE INDEX notes_by_created ON notes (created, id);
CREATE INDEX notes_by_author ON notes (author_id, id);
