-- Written by "migration new".

CREATE TABLE teams (
    id {{id}},
    name {{text}} NOT NULL,
    display_name {{text}} NOT NULL,
    owner_id BIGINT NOT NULL REFERENCES lazr_accounts (id)
);
CREATE UNIQUE INDEX teams_unique_name ON teams (name);
-- While this index exists, other SQLite programs cannot write teams: they lack lazr_lower.
CREATE INDEX teams_by_display_name ON teams ({{if postgres}}lower(CAST(display_name AS TEXT) COLLATE "und-x-icu") COLLATE "C"{{else}}lazr_lower(display_name){{end}}, id);
CREATE INDEX teams_by_owner ON teams (owner_id, id);

CREATE TABLE tags (
    name {{text}} NOT NULL PRIMARY KEY
);

CREATE TABLE projects (
    id {{id}},
    name {{text}} NOT NULL,
    summary {{text}} NOT NULL,
    private BOOLEAN NOT NULL,
    owner_id BIGINT NOT NULL REFERENCES lazr_accounts (id),
    team_id BIGINT REFERENCES teams (id)
);
CREATE UNIQUE INDEX projects_unique_name ON projects (name);
CREATE INDEX projects_by_private ON projects (private, id);
CREATE INDEX projects_by_owner ON projects (owner_id, id);
CREATE INDEX projects_by_team ON projects (team_id, id);

CREATE TABLE milestones (
    id {{id}},
    project_id BIGINT NOT NULL REFERENCES projects (id),
    name {{text}} NOT NULL,
    due {{time}}
);
CREATE UNIQUE INDEX milestones_unique_project_name ON milestones (project_id, name);
CREATE INDEX milestones_by_project ON milestones (project_id, id);
CREATE INDEX milestones_by_name ON milestones (name, id);
CREATE INDEX milestones_by_due ON milestones (due{{if postgres}} NULLS FIRST{{end}}, id);

CREATE TABLE bugs (
    id {{id}},
    project_id BIGINT NOT NULL REFERENCES projects (id),
    title {{text}} NOT NULL,
    description {{text}} NOT NULL,
    status {{text}} NOT NULL,
    owner_id BIGINT NOT NULL REFERENCES lazr_accounts (id),
    assignee_id BIGINT REFERENCES lazr_accounts (id),
    milestone_id BIGINT REFERENCES milestones (id) ON DELETE SET NULL,
    created {{time}} NOT NULL,
    updated {{time}} NOT NULL,
    deleted {{time}}
);
CREATE INDEX bugs_by_project ON bugs (project_id, id);
-- While this index exists, other SQLite programs cannot write bugs: they lack lazr_lower.
CREATE INDEX bugs_by_title ON bugs ({{if postgres}}lower(CAST(title AS TEXT) COLLATE "und-x-icu") COLLATE "C"{{else}}lazr_lower(title){{end}}, id);
CREATE INDEX bugs_by_status ON bugs (status, id);
CREATE INDEX bugs_by_owner ON bugs (owner_id, id);
CREATE INDEX bugs_by_assignee ON bugs (assignee_id, id);
CREATE INDEX bugs_by_milestone ON bugs (milestone_id, id);
CREATE INDEX bugs_by_created ON bugs (created, id);
CREATE INDEX bugs_by_updated ON bugs (updated, id);

CREATE TABLE messages (
    id {{id}},
    bug_id BIGINT NOT NULL REFERENCES bugs (id),
    content {{text}} NOT NULL,
    owner_id BIGINT NOT NULL REFERENCES lazr_accounts (id),
    created {{time}} NOT NULL
);
CREATE INDEX messages_by_bug ON messages (bug_id, id);
CREATE INDEX messages_by_owner ON messages (owner_id, id);

CREATE TABLE attachments (
    id {{uuid}} NOT NULL PRIMARY KEY,
    bug_id BIGINT NOT NULL REFERENCES bugs (id),
    title {{text}} NOT NULL,
    data {{text}} REFERENCES lazr_files (id),
    owner_id BIGINT NOT NULL REFERENCES lazr_accounts (id)
);
CREATE INDEX attachments_by_bug ON attachments (bug_id, id);
CREATE INDEX attachments_by_data ON attachments (data, id);
CREATE INDEX attachments_by_owner ON attachments (owner_id, id);

CREATE TABLE memberships (
    team_id BIGINT NOT NULL REFERENCES teams (id) ON DELETE CASCADE,
    person_id BIGINT NOT NULL REFERENCES lazr_accounts (id) ON DELETE CASCADE,
    PRIMARY KEY (team_id, person_id)
);
CREATE INDEX memberships_by_person ON memberships (person_id, team_id);

CREATE TABLE taggings (
    bug_id BIGINT NOT NULL REFERENCES bugs (id) ON DELETE CASCADE,
    tag_name {{text}} NOT NULL REFERENCES tags (name) ON DELETE CASCADE,
    PRIMARY KEY (bug_id, tag_name)
);
CREATE INDEX taggings_by_tag_name ON taggings (tag_name, bug_id);

CREATE TABLE subscriptions (
    bug_id BIGINT NOT NULL REFERENCES bugs (id) ON DELETE CASCADE,
    person_id BIGINT NOT NULL REFERENCES lazr_accounts (id) ON DELETE CASCADE,
    PRIMARY KEY (bug_id, person_id)
);
CREATE INDEX subscriptions_by_person ON subscriptions (person_id, bug_id);

-- The text index of "bugs", which the service fills as it starts.
CREATE TABLE lazr_searched_bugs (field {{text}} PRIMARY KEY, complete BOOLEAN NOT NULL);
{{if postgres -}}
CREATE EXTENSION IF NOT EXISTS pg_trgm;
CREATE TABLE lazr_search_bugs AS SELECT CAST("id" AS BIGINT) AS key1 FROM "bugs" WITH NO DATA;
ALTER TABLE lazr_search_bugs ADD id {{id}}, ADD field {{text}} NOT NULL, ADD body {{text}} NOT NULL, ADD UNIQUE (key1, field),
    ADD FOREIGN KEY (key1) REFERENCES "bugs" ("id") ON DELETE CASCADE ON UPDATE CASCADE;
CREATE INDEX lazr_trigrams_bugs ON lazr_search_bugs USING gin (body gin_trgm_ops) WITH (fastupdate = off);
{{- else -}}
CREATE TABLE lazr_search_bugs (key1 BIGINT, id {{id}}, field {{text}} NOT NULL, body {{text}} NOT NULL, UNIQUE (key1, field));
CREATE INDEX lazr_owners_bugs ON lazr_search_bugs (id, field, key1);
CREATE VIRTUAL TABLE lazr_trigrams_bugs USING fts5 (body, content = lazr_search_bugs, content_rowid = id, columnsize = 0, tokenize = 'trigram case_sensitive 1');
CREATE TRIGGER lazr_trigrams_bugs_insert AFTER INSERT ON lazr_search_bugs BEGIN
    INSERT INTO lazr_trigrams_bugs (rowid, body) VALUES (new.id, new.body);
END;
CREATE TRIGGER lazr_trigrams_bugs_update AFTER UPDATE OF body ON lazr_search_bugs BEGIN
    INSERT INTO lazr_trigrams_bugs (lazr_trigrams_bugs, rowid, body) VALUES ('delete', old.id, old.body), (NULL, new.id, new.body);
END;
CREATE TRIGGER lazr_trigrams_bugs_delete AFTER DELETE ON lazr_search_bugs BEGIN
    INSERT INTO lazr_trigrams_bugs (lazr_trigrams_bugs, rowid, body) VALUES ('delete', old.id, old.body);
END;
CREATE TRIGGER lazr_search_bugs_update AFTER UPDATE OF "id" ON "bugs" BEGIN
    UPDATE lazr_search_bugs SET key1 = new."id" WHERE key1 = +old."id";
END;
CREATE TRIGGER lazr_search_bugs_delete AFTER DELETE ON "bugs" BEGIN
    DELETE FROM lazr_search_bugs WHERE key1 = +old."id";
END;
{{- end}}

-- The text index of "messages", which the service fills as it starts.
CREATE TABLE lazr_searched_messages (field {{text}} PRIMARY KEY, complete BOOLEAN NOT NULL);
{{if postgres -}}
CREATE EXTENSION IF NOT EXISTS pg_trgm;
CREATE TABLE lazr_search_messages AS SELECT CAST("id" AS BIGINT) AS key1 FROM "messages" WITH NO DATA;
ALTER TABLE lazr_search_messages ADD id {{id}}, ADD field {{text}} NOT NULL, ADD body {{text}} NOT NULL, ADD UNIQUE (key1, field),
    ADD FOREIGN KEY (key1) REFERENCES "messages" ("id") ON DELETE CASCADE ON UPDATE CASCADE;
CREATE INDEX lazr_trigrams_messages ON lazr_search_messages USING gin (body gin_trgm_ops) WITH (fastupdate = off);
{{- else -}}
CREATE TABLE lazr_search_messages (key1 BIGINT, id {{id}}, field {{text}} NOT NULL, body {{text}} NOT NULL, UNIQUE (key1, field));
CREATE INDEX lazr_owners_messages ON lazr_search_messages (id, field, key1);
CREATE VIRTUAL TABLE lazr_trigrams_messages USING fts5 (body, content = lazr_search_messages, content_rowid = id, columnsize = 0, tokenize = 'trigram case_sensitive 1');
CREATE TRIGGER lazr_trigrams_messages_insert AFTER INSERT ON lazr_search_messages BEGIN
    INSERT INTO lazr_trigrams_messages (rowid, body) VALUES (new.id, new.body);
END;
CREATE TRIGGER lazr_trigrams_messages_update AFTER UPDATE OF body ON lazr_search_messages BEGIN
    INSERT INTO lazr_trigrams_messages (lazr_trigrams_messages, rowid, body) VALUES ('delete', old.id, old.body), (NULL, new.id, new.body);
END;
CREATE TRIGGER lazr_trigrams_messages_delete AFTER DELETE ON lazr_search_messages BEGIN
    INSERT INTO lazr_trigrams_messages (lazr_trigrams_messages, rowid, body) VALUES ('delete', old.id, old.body);
END;
CREATE TRIGGER lazr_search_messages_update AFTER UPDATE OF "id" ON "messages" BEGIN
    UPDATE lazr_search_messages SET key1 = new."id" WHERE key1 = +old."id";
END;
CREATE TRIGGER lazr_search_messages_delete AFTER DELETE ON "messages" BEGIN
    DELETE FROM lazr_search_messages WHERE key1 = +old."id";
END;
{{- end}}

-- The text index of "projects", which the service fills as it starts.
CREATE TABLE lazr_searched_projects (field {{text}} PRIMARY KEY, complete BOOLEAN NOT NULL);
{{if postgres -}}
CREATE EXTENSION IF NOT EXISTS pg_trgm;
CREATE TABLE lazr_search_projects AS SELECT CAST("id" AS BIGINT) AS key1 FROM "projects" WITH NO DATA;
ALTER TABLE lazr_search_projects ADD id {{id}}, ADD field {{text}} NOT NULL, ADD body {{text}} NOT NULL, ADD UNIQUE (key1, field),
    ADD FOREIGN KEY (key1) REFERENCES "projects" ("id") ON DELETE CASCADE ON UPDATE CASCADE;
CREATE INDEX lazr_trigrams_projects ON lazr_search_projects USING gin (body gin_trgm_ops) WITH (fastupdate = off);
{{- else -}}
CREATE TABLE lazr_search_projects (key1 BIGINT, id {{id}}, field {{text}} NOT NULL, body {{text}} NOT NULL, UNIQUE (key1, field));
CREATE INDEX lazr_owners_projects ON lazr_search_projects (id, field, key1);
CREATE VIRTUAL TABLE lazr_trigrams_projects USING fts5 (body, content = lazr_search_projects, content_rowid = id, columnsize = 0, tokenize = 'trigram case_sensitive 1');
CREATE TRIGGER lazr_trigrams_projects_insert AFTER INSERT ON lazr_search_projects BEGIN
    INSERT INTO lazr_trigrams_projects (rowid, body) VALUES (new.id, new.body);
END;
CREATE TRIGGER lazr_trigrams_projects_update AFTER UPDATE OF body ON lazr_search_projects BEGIN
    INSERT INTO lazr_trigrams_projects (lazr_trigrams_projects, rowid, body) VALUES ('delete', old.id, old.body), (NULL, new.id, new.body);
END;
CREATE TRIGGER lazr_trigrams_projects_delete AFTER DELETE ON lazr_search_projects BEGIN
    INSERT INTO lazr_trigrams_projects (lazr_trigrams_projects, rowid, body) VALUES ('delete', old.id, old.body);
END;
CREATE TRIGGER lazr_search_projects_update AFTER UPDATE OF "id" ON "projects" BEGIN
    UPDATE lazr_search_projects SET key1 = new."id" WHERE key1 = +old."id";
END;
CREATE TRIGGER lazr_search_projects_delete AFTER DELETE ON "projects" BEGIN
    DELETE FROM lazr_search_projects WHERE key1 = +old."id";
END;
{{- end}}
