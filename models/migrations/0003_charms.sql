CREATE TABLE charms (
    id {{id}},
    owner_id BIGINT NOT NULL REFERENCES people (id),
    series {{text}} NOT NULL,
    name {{text}} NOT NULL,
    status {{text}} NOT NULL,
    reviewer_id BIGINT REFERENCES people (id),
    is_featured BOOLEAN NOT NULL,
    downloads BIGINT NOT NULL,
    date_created {{time}} NOT NULL,
    revision BIGINT NOT NULL,
    official_revision BIGINT,
    is_official BOOLEAN NOT NULL,
    store_url {{text}} NOT NULL,
    is_subordinate BOOLEAN NOT NULL,
    archive {{text}} NOT NULL REFERENCES lazr_files (id),
    summary {{text}} NOT NULL,
    description {{text}} NOT NULL,
    provides {{text}} NOT NULL,
    requires {{text}} NOT NULL,
    test_results {{text}} NOT NULL,
    qa_answers {{text}} NOT NULL,
    options {{text}} NOT NULL,
    UNIQUE (owner_id, series, name)
);
CREATE UNIQUE INDEX charms_approved ON charms (name, series) WHERE is_official;
CREATE INDEX charms_by_name ON charms (name);
CREATE INDEX charms_by_owner ON charms (owner_id, id);
CREATE INDEX charms_by_downloads ON charms (downloads, id);
CREATE INDEX charms_by_age ON charms (date_created, id);
CREATE INDEX charms_by_standing ON charms (is_official, downloads, id);
CREATE INDEX charms_featured ON charms (id) WHERE is_featured;
CREATE INDEX charms_by_archive ON charms (archive);

CREATE TABLE charm_revisions (
    id {{id}},
    charm_id BIGINT NOT NULL REFERENCES charms (id) ON DELETE CASCADE,
    number BIGINT NOT NULL,
    was_official BOOLEAN NOT NULL,
    date_created {{time}} NOT NULL,
    digest {{text}} NOT NULL,
    archive {{text}} NOT NULL REFERENCES lazr_files (id),
    branch {{text}} NOT NULL,
    file_revision BIGINT NOT NULL,
    is_subordinate BOOLEAN NOT NULL,
    summary {{text}} NOT NULL,
    description {{text}} NOT NULL,
    maintainers {{text}} NOT NULL,
    categories {{text}} NOT NULL,
    provides {{text}} NOT NULL,
    requires {{text}} NOT NULL,
    peers {{text}} NOT NULL,
    files {{text}} NOT NULL,
    source {{text}} NOT NULL,
    warnings {{text}} NOT NULL,
    options {{text}} NOT NULL,
    UNIQUE (charm_id, number)
);
CREATE INDEX charm_revisions_by_branch ON charm_revisions (branch);
CREATE INDEX charm_revisions_by_archive ON charm_revisions (archive);

CREATE TABLE charm_categories (
    charm_id BIGINT NOT NULL REFERENCES charms (id) ON DELETE CASCADE,
    category_id BIGINT NOT NULL REFERENCES categories (id),
    position BIGINT NOT NULL,
    PRIMARY KEY (charm_id, category_id)
);
CREATE INDEX charm_categories_by_category ON charm_categories (category_id, charm_id);

-- What a charm can be looked up by: its interfaces, and the providers that it passed on.
CREATE TABLE charm_terms (
    charm_id BIGINT NOT NULL REFERENCES charms (id) ON DELETE CASCADE,
    kind {{text}} NOT NULL,
    term {{text}} NOT NULL,
    series {{text}} NOT NULL,
    PRIMARY KEY (charm_id, kind, term)
);
CREATE INDEX charm_terms_by_term ON charm_terms (kind, term, series, charm_id);

CREATE TABLE charms_downloads (
    item_id BIGINT NOT NULL REFERENCES charms (id) ON DELETE CASCADE,
    day {{text}} NOT NULL,
    downloads BIGINT NOT NULL,
    PRIMARY KEY (item_id, day)
);
