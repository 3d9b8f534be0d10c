CREATE TABLE people (
    id {{id}},
    name {{text}} NOT NULL UNIQUE,
    display_name {{text}} NOT NULL,
    email {{text}},
    is_team BOOLEAN NOT NULL,
    account_id BIGINT UNIQUE REFERENCES lazr_accounts (id),
    date_created {{time}} NOT NULL
);

CREATE TABLE memberships (
    id {{id}},
    team_id BIGINT NOT NULL REFERENCES people (id),
    member_id BIGINT NOT NULL REFERENCES people (id),
    status {{text}} NOT NULL,
    comment {{text}},
    last_changed_by_id BIGINT NOT NULL REFERENCES people (id),
    date_changed {{time}} NOT NULL,
    UNIQUE (team_id, member_id)
);
CREATE INDEX memberships_by_member ON memberships (member_id);
