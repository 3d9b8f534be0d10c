CREATE TABLE notes (
    id {{id}},
    title {{text}} NOT NULL,
    author {{text}} NOT NULL,
    secret BOOLEAN NOT NULL
);
