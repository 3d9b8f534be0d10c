CREATE TABLE bundles (
    id {{id}},
    owner_id BIGINT NOT NULL REFERENCES people (id),
    basket_name {{text}} NOT NULL,
    name {{text}} NOT NULL,
    folded_name {{text}} NOT NULL,
    series {{text}} NOT NULL,
    basket_revision BIGINT NOT NULL,
    official_revision BIGINT,
    is_official BOOLEAN NOT NULL,
    is_featured BOOLEAN NOT NULL,
    downloads BIGINT NOT NULL,
    date_created {{time}} NOT NULL,
    title {{text}} NOT NULL,
    description {{text}} NOT NULL,
    data {{text}} NOT NULL,
    UNIQUE (owner_id, basket_name, name)
);
CREATE UNIQUE INDEX bundles_promulgated ON bundles (basket_name, name) WHERE is_official;
CREATE INDEX bundles_by_name ON bundles (folded_name);
CREATE INDEX bundles_by_series ON bundles (series);
CREATE INDEX bundles_by_downloads ON bundles (downloads, id);
CREATE INDEX bundles_by_standing ON bundles (is_official, downloads, id);
CREATE INDEX bundles_featured ON bundles (id) WHERE is_featured;

CREATE TABLE bundle_revisions (
    id {{id}},
    bundle_id BIGINT NOT NULL REFERENCES bundles (id) ON DELETE CASCADE,
    number BIGINT NOT NULL,
    was_official BOOLEAN NOT NULL,
    date_created {{time}} NOT NULL,
    digest {{text}} NOT NULL,
    archive {{text}} NOT NULL REFERENCES lazr_files (id),
    description {{text}} NOT NULL,
    files {{text}} NOT NULL,
    source {{text}} NOT NULL,
    warnings {{text}} NOT NULL,
    data {{text}} NOT NULL,
    UNIQUE (bundle_id, number)
);
CREATE INDEX bundle_revisions_by_archive ON bundle_revisions (archive);

-- The charm that each service names. It is looked up when asked for, since the
-- catalog may get it later. An empty owner means the official charm, and an empty
-- series any.
CREATE TABLE bundle_services (
    revision_id BIGINT NOT NULL REFERENCES bundle_revisions (id) ON DELETE CASCADE,
    name {{text}} NOT NULL,
    charm_owner {{text}} NOT NULL,
    charm_series {{text}} NOT NULL,
    charm_name {{text}} NOT NULL,
    charm_revision BIGINT,
    branch {{text}} NOT NULL,
    PRIMARY KEY (revision_id, name)
);

CREATE TABLE bundles_downloads (
    item_id BIGINT NOT NULL REFERENCES bundles (id) ON DELETE CASCADE,
    day {{text}} NOT NULL,
    downloads BIGINT NOT NULL,
    PRIMARY KEY (item_id, day)
);
