package query

import (
	"fmt"
	"hash/crc32"
	"regexp"
	"strconv"
	"strings"
)

// TextIndex is the searchable text of a table's rows, folded. It has a row for each text of
// each entry, so that an edit indexes only what it changed.
type TextIndex struct {
	table *Table
	// The names of its tables and indexes. The store knows SQLite's trigrams by their prefix, and
	// leaves them out of a backup.
	texts, fields, trigrams, owners string

	// Inspect learns these.
	exists, hasTriggers bool
	ordered             []string // the table's columns that lead an index
}

var notInName = regexp.MustCompile(`[^a-z0-9_]`)

// NewTextIndex returns the index that a table has, or would have if it were searchable.
func NewTextIndex(t *Table) *TextIndex {
	const longest = 40 // PostgreSQL's names end at 63 bytes
	name := notInName.ReplaceAllString(strings.ToLower(t.Schema.Name), "_")
	if len(name) > longest {
		name = fmt.Sprintf("%s_%08x", name[:longest-9], crc32.ChecksumIEEE([]byte(name)))
	}
	return &TextIndex{table: t, texts: "lazr_search_" + name, fields: "lazr_searched_" + name, trigrams: "lazr_trigrams_" + name, owners: "lazr_owners_" + name}
}

// SearchIndex returns the name of the table that the text index needs, and a migration for both
// databases that makes it and all that goes with it. Both are empty if nothing is searchable.
// The script depends only on the table's name and primary key.
func (t *Table) SearchIndex() (table, script string) {
	x := t.Text
	if x == nil {
		return "", ""
	}
	return x.texts, strings.NewReplacer(
		"$TABLE", string(t.Schema.SQLName), "$TEXTS", x.texts, "$FIELDS", x.fields, "$TRIGRAMS", x.trigrams, "$OWNERS", x.owners,
		"$KEYS", x.copiedKeys(),
		"$PRIMARY", x.eachKey(", ", func(c *Column, _ string) string { return string(c.SQLName) }),
		"$SELECTED", x.eachKey(", ", func(c *Column, copied string) string {
			if c.form == formInteger {
				return "CAST(" + string(c.SQLName) + " AS BIGINT) AS " + copied
			}
			return string(c.SQLName) + " AS " + copied // with whatever type and collation it has
		}),
		"$DECLARED", x.eachKey(", ", func(c *Column, copied string) string {
			if c.form == formInteger {
				return copied + " BIGINT"
			}
			return copied + " {{text}}"
		}),
		"$OLD", x.eachKey(" AND ", func(c *Column, copied string) string { return copied + " = +old." + string(c.SQLName) }),
		"$NEW", x.eachKey(", ", func(c *Column, copied string) string { return copied + " = new." + string(c.SQLName) }),
	).Replace(searchScript)
}

// SQLite has triggers in place of a foreign key, which its other clients would ignore. Its
// second index finds whose a text is without reading the text.
const searchScript = `-- The text index of $TABLE, which the service fills as it starts.
CREATE TABLE $FIELDS (field {{text}} PRIMARY KEY, complete BOOLEAN NOT NULL);
{{if postgres -}}
CREATE EXTENSION IF NOT EXISTS pg_trgm;
CREATE TABLE $TEXTS AS SELECT $SELECTED FROM $TABLE WITH NO DATA;
ALTER TABLE $TEXTS ADD id {{id}}, ADD field {{text}} NOT NULL, ADD body {{text}} NOT NULL, ADD UNIQUE ($KEYS, field),
    ADD FOREIGN KEY ($KEYS) REFERENCES $TABLE ($PRIMARY) ON DELETE CASCADE ON UPDATE CASCADE;
CREATE INDEX $TRIGRAMS ON $TEXTS USING gin (body gin_trgm_ops) WITH (fastupdate = off);
{{- else -}}
CREATE TABLE $TEXTS ($DECLARED, id {{id}}, field {{text}} NOT NULL, body {{text}} NOT NULL, UNIQUE ($KEYS, field));
CREATE INDEX $OWNERS ON $TEXTS (id, field, $KEYS);
CREATE VIRTUAL TABLE $TRIGRAMS USING fts5 (body, content = $TEXTS, content_rowid = id, columnsize = 0, tokenize = 'trigram case_sensitive 1');
CREATE TRIGGER $TRIGRAMS_insert AFTER INSERT ON $TEXTS BEGIN
    INSERT INTO $TRIGRAMS (rowid, body) VALUES (new.id, new.body);
END;
CREATE TRIGGER $TRIGRAMS_update AFTER UPDATE OF body ON $TEXTS BEGIN
    INSERT INTO $TRIGRAMS ($TRIGRAMS, rowid, body) VALUES ('delete', old.id, old.body), (NULL, new.id, new.body);
END;
CREATE TRIGGER $TRIGRAMS_delete AFTER DELETE ON $TEXTS BEGIN
    INSERT INTO $TRIGRAMS ($TRIGRAMS, rowid, body) VALUES ('delete', old.id, old.body);
END;
CREATE TRIGGER $TEXTS_update AFTER UPDATE OF $PRIMARY ON $TABLE BEGIN
    UPDATE $TEXTS SET $NEW WHERE $OLD;
END;
CREATE TRIGGER $TEXTS_delete AFTER DELETE ON $TABLE BEGIN
    DELETE FROM $TEXTS WHERE $OLD;
END;
{{- end}}
`

// eachKey joins some SQL for each column of the primary key, which the index has a copy of.
func (x *TextIndex) eachKey(separator string, spell func(c *Column, copied string) string) string {
	var parts []string
	for i, c := range x.table.Keys {
		parts = append(parts, spell(c, "key"+strconv.Itoa(i+1)))
	}
	return strings.Join(parts, separator)
}

func (x *TextIndex) copiedKeys() string {
	return x.eachKey(", ", func(_ *Column, copied string) string { return copied })
}
