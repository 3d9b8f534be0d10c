package store_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/store"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

// notebook counts each insert and deletion of a note. Its highest id has been used and deleted.
const notebook = `CREATE TABLE notes (id {{id}}, title TEXT, extra TEXT, parent BIGINT REFERENCES notes (id) ON DELETE RESTRICT);
	CREATE TABLE comments (id {{id}}, note BIGINT NOT NULL REFERENCES"Notes"(id) ON DELETE CASCADE);
	CREATE TABLE pins (note BIGINT REFERENCES /* soft */ notes ON DELETE SET NULL, firm BIGINT REFERENCES notes ON DELETE RESTRICT);
	INSERT INTO notes (title, parent) VALUES ('a', NULL), ('b', 1), ('c', NULL), ('gone', NULL); DELETE FROM notes WHERE id = 4;
	INSERT INTO comments (note) VALUES (1), (2), (3); INSERT INTO pins VALUES (2, 1);
	CREATE UNIQUE INDEX by_title ON notes (title);
	CREATE INDEX by_extra ON notes ("extra");
	CREATE TRIGGER added AFTER INSERT ON notes BEGIN UPDATE counters SET n = n + CASE WHEN new.title <> '' THEN 1 END; END;
	CREATE TRIGGER removed AFTER DELETE ON notes BEGIN UPDATE counters SET n = n + 100; END;
	CREATE TRIGGER touched AFTER UPDATE ON comments BEGIN UPDATE notes SET title = title WHERE id = new.note; END;
	CREATE VIEW titles AS SELECT title FROM notes;`

const (
	newNotes = " (id {{id}}, title TEXT NOT NULL, parent BIGINT REFERENCES notes (id));"
	byCopy   = "CREATE TABLE fresh" + newNotes + "INSERT INTO fresh SELECT id, title, parent FROM notes; DROP TABLE notes; ALTER TABLE fresh RENAME TO notes;"
)

func TestARebuiltTableKeepsAllThatItHad(t *testing.T) {
	const oldFirst = "ALTER TABLE notes RENAME TO old; CREATE TABLE notes" + newNotes + "INSERT INTO notes SELECT id, title, parent FROM old; DROP TABLE old;"
	for name, rebuild := range map[string]string{
		"with no pragma": byCopy,
		"as the manual says": "PRAGMA foreign_keys = OFF; BEGIN TRANSACTION; DROP VIEW titles;" + byCopy + `CREATE UNIQUE INDEX by_title ON notes (title);
			CREATE VIEW titles AS SELECT title FROM notes; PRAGMA foreign_key_check; COMMIT; PRAGMA foreign_keys = ON;`,
		"in other spellings": strings.NewReplacer("DROP TABLE notes", "drop table if exists main.[NOTES]", "TO notes", "to `notes`").Replace(byCopy),
		"old one first":      oldFirst,
		"twice":              oldFirst + oldFirst + byCopy + byCopy,
		"by a swap":          strings.Replace(byCopy, "DROP TABLE notes", "ALTER TABLE notes RENAME TO old", 1) + "DROP TABLE old;",
		"by a round trip": "CREATE TEMP TABLE held AS SELECT id, title, parent FROM notes; DROP TABLE notes; CREATE TABLE notes" + newNotes +
			"INSERT INTO notes SELECT * FROM held; DROP TABLE held;",
		"with its child": byCopy + `CREATE TABLE fresh (id {{id}}, note BIGINT REFERENCES notes ON DELETE CASCADE);
			INSERT INTO fresh SELECT * FROM comments; DROP TABLE comments; ALTER TABLE fresh RENAME TO comments;`,
	} {
		t.Run(name, func(t *testing.T) {
			ctx, set := t.Context(), migrations(counters, notebook, rebuild+"DELETE FROM notes WHERE id = 3")
			migrated, restored, fresh := open(t, storetest.SQLite(t)), empty(t, storetest.SQLite(t)), empty(t, storetest.SQLite(t))
			require.NoError(t, migrated.Migrate(ctx, migrations(counters, notebook)))
			require.NoError(t, restored.Restore(ctx, bytes.NewReader(backupOf(t, migrated)), set))
			for _, db := range []*store.DB{migrated, restored, fresh} {
				require.NoError(t, db.Migrate(ctx, set))
				require.NoError(t, execute(ctx, db, "INSERT INTO notes (title) VALUES ('d'); UPDATE comments SET note = note"))
				for query, want := range map[string]int{
					"SELECT sum(note) FROM comments":                                           3,
					"SELECT note + firm FROM pins":                                             3,
					"SELECT count(*) FROM titles":                                              3,
					"SELECT max(id) FROM notes":                                                5,
					"SELECT n FROM counters":                                                   101,
					"SELECT count(*) FROM sqlite_schema WHERE name = 'by_extra'":               0,
					"SELECT count(*) FROM pragma_integrity_check WHERE integrity_check = 'ok'": 1,
				} {
					require.Equal(t, want, number(ctx, t, db, query), query)
				}
				require.True(t, store.IsUniqueViolation(execute(ctx, db, "INSERT INTO notes (title) VALUES ('a')")))
				require.NoError(t, execute(ctx, db, "DELETE FROM notes WHERE id = 2"))
				require.Equal(t, 1, number(ctx, t, db, "SELECT count(*) FROM comments"))
			}
		})
	}
}

func TestARebuildThatWouldLoseSomethingFailsWhole(t *testing.T) {
	db, ctx := open(t, storetest.SQLite(t)), t.Context()
	require.NoError(t, db.Migrate(ctx, migrations(counters, notebook)))
	renamed := strings.Replace(byCopy, "title TEXT", "heading TEXT", 1)
	for script, want := range map[string]string{
		strings.Replace(byCopy, "FROM notes", "FROM notes WHERE id < 3", 1):  "0003_step of test: it leaves rows of comments that refer to none of notes",
		"DELETE FROM pins; UPDATE notes SET parent = NULL; DROP TABLE notes": "rows of comments",
		renamed:                          "the index by_title does not fit",
		"DROP INDEX by_title;" + renamed: "the trigger added does not fit",
		"DROP INDEX by_title; DROP TRIGGER added;" + renamed:                       "leaves comments unusable",
		"DROP INDEX by_title; DROP TRIGGER added; DROP TRIGGER touched;" + renamed: "leaves titles unusable",
		"COMMIT; PRAGMA foreign_keys = 0; BEGIN; DELETE FROM notes WHERE id = 3":   "rows of comments",
		byCopy + "NONSENSE": "syntax error",
	} {
		require.ErrorContains(t, db.Migrate(ctx, migrations(counters, notebook, script)), want)
		require.Equal(t, 3, number(ctx, t, db, "SELECT count(*) FROM comments JOIN notes ON notes.id = note WHERE extra IS NULL"))
	}
}

func TestMigrationsThatDropTablesGoOnWorking(t *testing.T) {
	const plain = "DROP VIEW titles; DROP TRIGGER touched;"
	for name, c := range map[string]struct {
		scripts []string
		one     string
	}{
		"a lost index is made later":   {[]string{plain + byCopy, "CREATE INDEX by_title ON notes (title)"}, `SELECT count(*) FROM pragma_index_list('notes') WHERE NOT "unique"`},
		"its column is dropped later":  {[]string{plain + byCopy, "ALTER TABLE notes DROP title"}, "SELECT count(*) FROM sqlite_schema WHERE type = 'trigger'"},
		"a trigger's table goes later": {[]string{plain + byCopy, "DROP TABLE counters"}, "SELECT count(*) = 0 FROM sqlite_schema WHERE type = 'trigger'"},
		"keys are off after a commit": {[]string{`COMMIT; PRAGMA foreign_keys = OFF; VACUUM; BEGIN; CREATE TEMP TABLE held AS SELECT * FROM notes WHERE id = 3;
			DELETE FROM notes WHERE id = 3; INSERT INTO notes SELECT * FROM held`}, "SELECT count(*) FROM comments WHERE note = 3"},
		"a column is renamed":   {[]string{plain + strings.Replace(byCopy, "title TEXT", "heading TEXT", 1)}, "SELECT id FROM notes WHERE heading = 'a'"},
		"the children go later": {[]string{plain + "DROP TABLE notes", "DROP TABLE comments; DROP TABLE pins"}, "SELECT 1 + n FROM counters"},
		"a table starts again":  {[]string{"DROP TABLE comments; CREATE TABLE comments (id {{id}}); INSERT INTO comments DEFAULT VALUES"}, "SELECT id FROM comments"},
		"a table is renamed":    {[]string{"ALTER TABLE notes RENAME TO pages; CREATE TABLE notes (id {{id}})"}, `SELECT "table" = 'pages' FROM pragma_foreign_key_list('comments')`},
	} {
		db := empty(t, storetest.SQLite(t))
		require.NoError(t, db.Migrate(t.Context(), migrations(append([]string{counters, notebook}, c.scripts...)...)), name)
		require.Equal(t, 1, number(t.Context(), t, db, c.one), name)
	}
}
