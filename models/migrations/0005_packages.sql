CREATE TABLE packages (
    id {{id}},
    uid {{text}} NOT NULL UNIQUE,
    owner_id BIGINT NOT NULL REFERENCES people (id),
    format {{text}} NOT NULL,
    type {{text}} NOT NULL,
    full_name {{text}} NOT NULL,
    name {{text}} NOT NULL,
    is_public BOOLEAN NOT NULL,
    enabled BOOLEAN NOT NULL,
    date_created {{time}} NOT NULL,
    date_updated {{time}} NOT NULL,
    archive {{text}} NOT NULL REFERENCES lazr_files (id),
    logo {{text}} REFERENCES lazr_files (id),
    ui {{text}} REFERENCES lazr_files (id),
    supplier_logo {{text}} REFERENCES lazr_files (id),
    author {{text}} NOT NULL,
    description {{text}} NOT NULL,
    tags {{text}} NOT NULL,
    classes {{text}} NOT NULL,
    supplier {{text}} NOT NULL,
    UNIQUE (full_name, format, owner_id)
);
CREATE UNIQUE INDEX packages_public ON packages (full_name, format) WHERE is_public;
CREATE INDEX packages_by_name ON packages (name, id, owner_id);
CREATE INDEX packages_by_full_name ON packages (full_name, id, owner_id);
CREATE INDEX packages_by_owner ON packages (owner_id, id);
CREATE INDEX packages_by_archive ON packages (archive);
CREATE INDEX packages_by_logo ON packages (logo);
CREATE INDEX packages_by_ui ON packages (ui);
CREATE INDEX packages_by_supplier_logo ON packages (supplier_logo);

CREATE TABLE releases (
    id {{id}},
    package_id BIGINT NOT NULL REFERENCES packages (id) ON DELETE CASCADE,
    version {{text}} NOT NULL,
    architecture {{text}} NOT NULL,
    date_created {{time}} NOT NULL,
    digest {{text}} NOT NULL,
    size BIGINT NOT NULL,
    position BIGINT NOT NULL,
    architectures {{text}} NOT NULL,
    license {{text}} NOT NULL,
    license_version {{text}} NOT NULL,
    archive {{text}} NOT NULL REFERENCES lazr_files (id),
    UNIQUE (package_id, version, architecture)
);
CREATE INDEX releases_by_archive ON releases (archive);

CREATE TABLE package_categories (
    package_id BIGINT NOT NULL REFERENCES packages (id) ON DELETE CASCADE,
    category_id BIGINT NOT NULL REFERENCES categories (id),
    PRIMARY KEY (package_id, category_id)
);
CREATE INDEX package_categories_by_category ON package_categories (category_id, package_id);

-- What a package can be looked up by: its tags and its classes.
CREATE TABLE package_terms (
    package_id BIGINT NOT NULL REFERENCES packages (id) ON DELETE CASCADE,
    kind {{text}} NOT NULL,
    term {{text}} NOT NULL,
    PRIMARY KEY (package_id, kind, term)
);
CREATE INDEX package_terms_by_term ON package_terms (kind, term, package_id);
