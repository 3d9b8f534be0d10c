package migration_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/internal/enginetest"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

const handWritten = `CREATE TABLE authors (id {{id}});
CREATE TABLE "notes" ( -- a comment, with (brackets
	ID {{id}},
	text VARCHAR(40) CONSTRAINT has_text NOT NULL CHECK (text <> 'a, {{"{{"}}b)'),
	author_id INTEGER DEFAULT NULL,
	legacy NUMERIC(6, 2) DEFAULT -1.5,
	loud TEXT GENERATED ALWAYS AS (upper(text)) STORED,
	CONSTRAINT wrote FOREIGN KEY (author_id) REFERENCES authors ON DELETE SET NULL DEFERRABLE INITIALLY DEFERRED,
	CHECK (legacy <= 100 OR text IS NULL),
	UNIQUE (text, legacy)
);
CREATE INDEX by_author ON notes (author_id);
CREATE UNIQUE INDEX folded ON notes (lower(text)) WHERE legacy > 0;
CREATE TABLE replies (note_id BIGINT NOT NULL REFERENCES notes (id) ON DELETE CASCADE);
CREATE VIEW shouts AS SELECT loud FROM notes;
{{if postgres}}
CREATE FUNCTION reply() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN INSERT INTO replies VALUES (new.id); RETURN new; END $$;
CREATE TRIGGER reply AFTER INSERT ON notes FOR EACH ROW EXECUTE FUNCTION reply();
{{else}}
CREATE TRIGGER reply AFTER INSERT ON notes BEGIN INSERT INTO replies VALUES (new.id); END;
{{end}}`

type signed struct {
	Noted    `bun:",inherit"`
	Text     string `lazr:"text,sortable"`
	AuthorID *int64
	Author   *author `bun:"rel:belongs-to" lazr:"author"`
}

func TestWhatWasWrittenByHandOutlastsARebuild(t *testing.T) {
	type changed struct {
		Noted    `bun:",inherit"`
		Text     *string   `lazr:"text,sortable"`
		Seen     time.Time `bun:",default:current_timestamp"`
		AuthorID *int64
		Author   *author `bun:"rel:belongs-to,on_update:CASCADE" lazr:"author"`
	}
	p := newProgram(t).edit(notes[signed](), authors)
	p.byHand("\uFEFF" + strings.ReplaceAll(handWritten, "\n", "\r\n"))
	p.isUpToDate()
	p.start()
	p.execute("INSERT INTO authors DEFAULT VALUES; INSERT INTO notes (text, author_id, legacy) VALUES ('a', 1, 2.5), ('b', 1, 3); DELETE FROM notes WHERE id = 2")
	script := p.edit(notes[changed](), authors).migrate()
	require.Contains(t, script, "DROP TABLE notes;")
	require.NotContains(t, script, "\r")
	p.execute("INSERT INTO notes (text) VALUES ('c'), (NULL); UPDATE authors SET id = 2")
	p.has("SELECT id || ' ' || CAST(legacy * 2 AS INTEGER) || ' ' || coalesce(author_id, 0) FROM notes", "1 5 2", "3 -3 0", "4 -3 0")
	p.has("SELECT note_id FROM replies", "1", "3", "4")
	p.has("SELECT loud FROM shouts WHERE loud IS NOT NULL", "A", "C")
	p.refuses("INSERT INTO notes (text) VALUES ('a, {{b)')", "INSERT INTO notes (text, legacy) VALUES ('d', 101)",
		"INSERT INTO notes (text) VALUES ('c')", "INSERT INTO notes (text, legacy) VALUES ('A', 1)")
	p.execute("UPDATE notes SET author_id = 9; INSERT INTO authors VALUES (9); DELETE FROM authors")
	p.has("SELECT count(author_id) FROM notes", "0")
	p.deploy()
}

func TestWhatWasWrittenByHandIsNotDroppedInPassing(t *testing.T) {
	type retitled struct {
		Noted `bun:",inherit"`
		Title string
	}
	p := newProgram(t).edit(notes[signed](), authors)
	p.byHand(handWritten)
	p.stops([]string{"--drop=notes.legacy,notes.loud"}, "Give --drop folded to drop it too", "is in UNIQUE (text, legacy), which PostgreSQL would drop", "The view shouts uses notes.loud")
	p.stops([]string{"--drop=replies"}, "while the trigger reply uses it")
	p.edit(notes[retitled](), authors).stops(nil, "give --rename notes.text=title")
}

func TestAColumnAddedByHandRaisesNoQuestion(t *testing.T) {
	type titled struct {
		Noted `bun:",inherit"`
		Text  string `lazr:"text,sortable"`
		Title string
	}
	p := withNotes(t)
	p.byHand("ALTER TABLE notes ADD COLUMN audit {{text}}; ALTER TABLE notes ADD COLUMN title VARCHAR(20); CREATE TABLE log (line TEXT)")
	p.edit(notes[titled](), authors).isUpToDate()
}

func TestAnIndexOnAColumnWrittenByHandIsOnlyOffered(t *testing.T) {
	p := newProgram(t).edit(notes[note]())
	p.byHand("CREATE TABLE notes (id {{id}}, text TEXT)")
	out, err := p.run(p.build(), "check")
	require.NoError(t, err)
	require.Equal(t, "No migration is due. For speed alone, \"migration new\" would:\n  add an index on notes (text)\n", out)
	require.Contains(t, p.migrate(), "CREATE INDEX notes_by_text")
	p.byHand("DROP INDEX notes_by_text;\r\n-- not indexed: notes.other, notes.text\r\n")
	p.isUpToDate()
}

func TestASchemaThatServesItsModelsPassesTheCheck(t *testing.T) {
	t.Parallel()
	lazrtest.CheckMigrations(t, enginetest.LibraryApp())
}
