CREATE TABLE members (
    id {{id}},
    name {{text}} NOT NULL UNIQUE,
    phone {{text}},
    is_club BOOLEAN NOT NULL,
    motto {{text}} NOT NULL,
    account_id BIGINT NOT NULL
);

CREATE TABLE books (
    id {{id}},
    owner_id BIGINT NOT NULL REFERENCES members (id),
    title {{text}} NOT NULL,
    blurb {{text}} NOT NULL,
    state {{text}} NOT NULL,
    pages BIGINT NOT NULL,
    rating DOUBLE PRECISION DEFAULT 3,
    lendable BOOLEAN NOT NULL DEFAULT TRUE,
    secret BOOLEAN NOT NULL,
    starred BOOLEAN NOT NULL,
    published {{time}},
    added {{time}} NOT NULL,
    tags {{text}} NOT NULL,
    editions {{text}} NOT NULL,
    notes {{text}},
    shelf {{text}} NOT NULL,
    loans BIGINT NOT NULL,
    edits BIGINT NOT NULL,
    downloads BIGINT NOT NULL,
    sequel_id BIGINT REFERENCES books (id),
    cover {{text}} REFERENCES lazr_files (id),
    scan {{text}} REFERENCES lazr_files (id),
    UNIQUE (owner_id, title)
);

CREATE TABLE chapters (
    id {{id}},
    book_id BIGINT NOT NULL REFERENCES books (id) ON DELETE CASCADE,
    number BIGINT NOT NULL,
    heading {{text}} NOT NULL,
    plates {{text}} NOT NULL,
    UNIQUE (book_id, number)
);
