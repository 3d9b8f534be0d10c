-- Written by "migration new".

CREATE TABLE tasks (
    id {{id}},
    title {{text}} NOT NULL,
    due {{time}},
    done BOOLEAN NOT NULL,
    owner_id BIGINT NOT NULL REFERENCES lazr_accounts (id)
);
CREATE INDEX tasks_by_due ON tasks (due{{if postgres}} NULLS FIRST{{end}}, id);
CREATE INDEX tasks_by_done ON tasks (done, id);
CREATE INDEX tasks_by_owner ON tasks (owner_id, id);

-- The text index of "tasks", which the service fills as it starts.
CREATE TABLE lazr_searched_tasks (field {{text}} PRIMARY KEY, complete BOOLEAN NOT NULL);
{{if postgres -}}
CREATE EXTENSION IF NOT EXISTS pg_trgm;
CREATE TABLE lazr_search_tasks AS SELECT CAST("id" AS BIGINT) AS key1 FROM "tasks" WITH NO DATA;
ALTER TABLE lazr_search_tasks ADD id {{id}}, ADD field {{text}} NOT NULL, ADD body {{text}} NOT NULL, ADD UNIQUE (key1, field),
    ADD FOREIGN KEY (key1) REFERENCES "tasks" ("id") ON DELETE CASCADE ON UPDATE CASCADE;
CREATE INDEX lazr_trigrams_tasks ON lazr_search_tasks USING gin (body gin_trgm_ops) WITH (fastupdate = off);
{{- else -}}
CREATE TABLE lazr_search_tasks (key1 BIGINT, id {{id}}, field {{text}} NOT NULL, body {{text}} NOT NULL, UNIQUE (key1, field));
CREATE INDEX lazr_owners_tasks ON lazr_search_tasks (id, field, key1);
CREATE VIRTUAL TABLE lazr_trigrams_tasks USING fts5 (body, content = lazr_search_tasks, content_rowid = id, columnsize = 0, tokenize = 'trigram case_sensitive 1');
CREATE TRIGGER lazr_trigrams_tasks_insert AFTER INSERT ON lazr_search_tasks BEGIN
    INSERT INTO lazr_trigrams_tasks (rowid, body) VALUES (new.id, new.body);
END;
CREATE TRIGGER lazr_trigrams_tasks_update AFTER UPDATE OF body ON lazr_search_tasks BEGIN
    INSERT INTO lazr_trigrams_tasks (lazr_trigrams_tasks, rowid, body) VALUES ('delete', old.id, old.body), (NULL, new.id, new.body);
END;
CREATE TRIGGER lazr_trigrams_tasks_delete AFTER DELETE ON lazr_search_tasks BEGIN
    INSERT INTO lazr_trigrams_tasks (lazr_trigrams_tasks, rowid, body) VALUES ('delete', old.id, old.body);
END;
CREATE TRIGGER lazr_search_tasks_update AFTER UPDATE OF "id" ON "tasks" BEGIN
    UPDATE lazr_search_tasks SET key1 = new."id" WHERE key1 = +old."id";
END;
CREATE TRIGGER lazr_search_tasks_delete AFTER DELETE ON "tasks" BEGIN
    DELETE FROM lazr_search_tasks WHERE key1 = +old."id";
END;
{{- end}}
