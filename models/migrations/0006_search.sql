-- The folded text that search looks in, indexed by trigrams. It is kept apart so
-- that reading an entry does not read it.
{{define "texts"}}
{{if postgres}}
CREATE TABLE {{.}}_texts (
    rowid BIGINT PRIMARY KEY REFERENCES {{.}} (id) ON DELETE CASCADE,
    body {{text}} NOT NULL
);
CREATE INDEX ON {{.}}_texts USING gin (body gin_trgm_ops) WITH (fastupdate = off);
{{else}}
CREATE VIRTUAL TABLE {{.}}_texts USING fts5 (body, tokenize = 'trigram case_sensitive 1');
CREATE TRIGGER {{.}}_deleted AFTER DELETE ON {{.}} BEGIN
    DELETE FROM {{.}}_texts WHERE rowid = old.id;
END;
{{end}}
{{end}}

{{if postgres}}CREATE EXTENSION IF NOT EXISTS pg_trgm;{{end}}
{{template "texts" "charms"}}
{{template "texts" "bundles"}}
{{template "texts" "packages"}}
