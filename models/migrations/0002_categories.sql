CREATE TABLE categories (
    id {{id}},
    uid {{text}} NOT NULL UNIQUE,
    name {{text}} NOT NULL UNIQUE,
    folded_name {{text}} NOT NULL,
    description {{text}} NOT NULL,
    date_created {{time}} NOT NULL,
    date_updated {{time}} NOT NULL
);
