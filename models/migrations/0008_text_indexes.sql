-- The engine's text indexes take the place of the catalog's own. The service fills them as it starts.
{{define "drop"}}
{{if not postgres}}DROP TRIGGER {{.}}_deleted;{{end}}
DROP TABLE {{.}}_texts;
{{end}}
{{template "drop" "charms"}}
{{template "drop" "bundles"}}
{{template "drop" "packages"}}

{{define "index"}}
CREATE TABLE lazr_searched_{{.}} (field {{text}} PRIMARY KEY, complete BOOLEAN NOT NULL);
{{if postgres -}}
CREATE TABLE lazr_search_{{.}} AS SELECT CAST(id AS BIGINT) AS key1 FROM {{.}} WITH NO DATA;
ALTER TABLE lazr_search_{{.}} ADD id {{id}}, ADD field {{text}} NOT NULL, ADD body {{text}} NOT NULL, ADD UNIQUE (key1, field),
    ADD FOREIGN KEY (key1) REFERENCES {{.}} (id) ON DELETE CASCADE ON UPDATE CASCADE;
CREATE INDEX lazr_trigrams_{{.}} ON lazr_search_{{.}} USING gin (body gin_trgm_ops) WITH (fastupdate = off);
{{- else -}}
CREATE TABLE lazr_search_{{.}} (key1 BIGINT, id {{id}}, field {{text}} NOT NULL, body {{text}} NOT NULL, UNIQUE (key1, field));
CREATE INDEX lazr_owners_{{.}} ON lazr_search_{{.}} (id, field, key1);
CREATE VIRTUAL TABLE lazr_trigrams_{{.}} USING fts5 (body, content = lazr_search_{{.}}, content_rowid = id, columnsize = 0, tokenize = 'trigram case_sensitive 1');
CREATE TRIGGER lazr_trigrams_{{.}}_insert AFTER INSERT ON lazr_search_{{.}} BEGIN
    INSERT INTO lazr_trigrams_{{.}} (rowid, body) VALUES (new.id, new.body);
END;
CREATE TRIGGER lazr_trigrams_{{.}}_update AFTER UPDATE OF body ON lazr_search_{{.}} BEGIN
    INSERT INTO lazr_trigrams_{{.}} (lazr_trigrams_{{.}}, rowid, body) VALUES ('delete', old.id, old.body), (NULL, new.id, new.body);
END;
CREATE TRIGGER lazr_trigrams_{{.}}_delete AFTER DELETE ON lazr_search_{{.}} BEGIN
    INSERT INTO lazr_trigrams_{{.}} (lazr_trigrams_{{.}}, rowid, body) VALUES ('delete', old.id, old.body);
END;
CREATE TRIGGER lazr_search_{{.}}_update AFTER UPDATE OF id ON {{.}} BEGIN
    UPDATE lazr_search_{{.}} SET key1 = new.id WHERE key1 = +old.id;
END;
CREATE TRIGGER lazr_search_{{.}}_delete AFTER DELETE ON {{.}} BEGIN
    DELETE FROM lazr_search_{{.}} WHERE key1 = +old.id;
END;
{{- end}}
{{end}}
{{template "index" "charms"}}
{{template "index" "bundles"}}
{{template "index" "packages"}}
{{template "index" "categories"}}
