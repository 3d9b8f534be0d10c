CREATE TABLE keepers (
    id {{id}},
    name {{text}} NOT NULL UNIQUE,
    phone {{text}} NOT NULL,
    is_crew BOOLEAN NOT NULL,
    motto {{text}} NOT NULL
);

CREATE TABLE crates (
    id {{id}},
    label {{text}} NOT NULL UNIQUE,
    state {{text}} NOT NULL,
    weight DOUBLE PRECISION,
    count BIGINT NOT NULL,
    is_secret BOOLEAN NOT NULL,
    due {{time}},
    tags {{text}} NOT NULL,
    sizes {{text}} NOT NULL,
    keeper_id BIGINT NOT NULL REFERENCES keepers (id),
    twin_id BIGINT REFERENCES crates (id),
    photo {{text}} REFERENCES lazr_files (id)
);
