package migration_test

import (
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/shopspring/decimal"
	"github.com/stretchr/testify/require"
	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
)

// Noted is what each version of a note has.
type Noted struct {
	bun.BaseModel `bun:"table:notes"`

	ID int64 `bun:",pk,autoincrement" lazr:"id"`
}

type note struct {
	Noted `bun:",inherit"`
	Text  string `lazr:"text,sortable"`
}

type author struct {
	ID int64 `bun:",pk,autoincrement" lazr:"id"`
}

func notes[T any]() func(*lazr.API) { return entry[T]("note", "/{id}") }

var authors = entry[author]("author", "/{id}")

// withNotes has two notes, and has had a third.
func withNotes(t *testing.T) *program {
	p := newProgram(t)
	p.edit(notes[note](), authors).migrate()
	p.execute("INSERT INTO authors DEFAULT VALUES; INSERT INTO notes (text) VALUES ('7'), ('8'), ('gone'); DELETE FROM notes WHERE id = 3")
	return p
}

type mood string

func (mood) Choices() []lazr.Choice { return []lazr.Choice{{Token: "calm", Title: "Calm"}} }

func TestAColumnWithNoRightValueNeedsOne(t *testing.T) {
	type grown struct {
		Noted    `bun:",inherit"`
		Text     string `lazr:"text,sortable"`
		Slug     string `bun:",unique" lazr:"slug"`
		Mood     mood   `lazr:"mood"`
		AuthorID int64
		Author   *author `bun:"rel:belongs-to" lazr:"author"`
	}
	p := withNotes(t).edit(notes[grown](), authors)
	p.stops(nil, "grown.Slug, and it must be unique. Give --fill notes.slug=SQL", "grown.Mood, and it must be one of its choices", "grown.AuthorID, and it must refer to a row")
	fills := []string{"--fill=notes.slug='n-' || text", "--fill=notes.mood='calm'"}
	p.stops(append(fills, "--fill=notes.author=1"), "Nothing has needed --fill notes.author so far")
	p.stops(append(fills, "--fill=notes.author_id=nobody"), "would fail", "no such column: nobody")
	p.migrate(append(fills, "--fill=notes.author_id=(SELECT min(id) FROM authors)")...)
	p.serves("/notes/2", `{"slug": "n-8", "mood": "Calm", "author_link": "http://example.com/1.0/authors/1"}`)
	p.refuses("UPDATE notes SET slug = 'same'", "UPDATE notes SET author_id = NULL", "DELETE FROM authors")
	p.deploy()
}

func TestOldRowsTakeTheDefaultOfANewColumn(t *testing.T) {
	type grown struct {
		Noted  `bun:",inherit"`
		Text   string    `lazr:"text,sortable"`
		Mood   mood      `bun:",default:'calm'" lazr:"mood"`
		Open   bool      `bun:",default:1" lazr:"open"`
		Other  mood      `lazr:"other" default:"Calm"`
		Active bool      `lazr:"active" default:"true"`
		Made   time.Time `lazr:",created"`
		Token  uuid.UUID `bun:",unique,default:gen_random_uuid()"`
		Seen   time.Time `bun:",nullzero,notnull,default:now()"`
	}
	p := withNotes(t)
	p.edit(notes[grown](), authors).migrate()
	p.serves("/notes/1", `{"mood": "Calm", "open": true, "other": "Calm", "active": true}`)
	p.has("SELECT count(DISTINCT token) FROM notes WHERE seen > '2020-01-01' AND made > '2020-01-01' AND CAST(token AS TEXT) LIKE '________-____-4___-____-____________'", "2")
	p.deploy()
}

func TestNullAndDefaultsFollowTheField(t *testing.T) {
	type optional struct {
		Noted `bun:",inherit"`
		Text  *string `lazr:"text,sortable"`
	}
	type defaulted struct {
		Noted `bun:",inherit"`
		Text  string `bun:",nullzero,default:'it''s new'" lazr:"text,sortable"`
	}
	p := withNotes(t)
	require.Contains(t, p.edit(notes[optional](), authors).migrate(), "(text{{if postgres}} NULLS FIRST{{end}}, id)")
	p.execute("INSERT INTO notes DEFAULT VALUES")
	p.edit(notes[defaulted](), authors).migrate()
	p.execute("INSERT INTO notes DEFAULT VALUES")
	p.edit(notes[note](), authors).stops(nil, `notes.text may hold null, which note.Text cannot`, `--fill "notes.text=''"`)
	p.migrate("--fill=notes.text='none'")
	p.has("SELECT id || text FROM notes", "17", "28", "4none", "5it's new")
	p.refuses("UPDATE notes SET text = NULL")
	p.deploy()
}

func TestATypeWidensByItselfAndNarrowsOnlyByAFlag(t *testing.T) {
	type counted struct {
		Noted `bun:",inherit"`
		Text  int `lazr:"text,sortable"`
	}
	type priced struct {
		Noted `bun:",inherit"`
		Text  decimal.Decimal
	}
	type short struct {
		Noted `bun:",inherit"`
		Text  string `bun:",type:varchar(2)" lazr:"text"`
	}
	type longer struct {
		Noted `bun:",inherit"`
		Text  string `bun:",type:varchar(9)" lazr:"text"`
	}
	p := withNotes(t)
	p.edit(notes[priced](), authors).stops(nil, "needs NUMERIC")
	p.edit(notes[counted](), authors).stops(nil, `--convert "notes.text=CAST(text AS BIGINT)"`)
	p.migrate("--convert=notes.text=CAST(text AS BIGINT) * 10")
	p.serves("/notes/1", `{"text": 70}`)
	p.edit(notes[priced](), authors).migrate()
	p.edit(notes[note](), authors).migrate()
	p.edit(notes[short](), authors).stops(nil, `--convert "notes.text=text"`)
	p.migrate("--convert=notes.text=text")
	p.edit(notes[longer](), authors).migrate()
	p.execute("UPDATE notes SET text = text || ' more'")
	p.serves("/notes/2", `{"text": "80 more"}`)
	p.deploy()
}

func TestTheSuggestedRoundingIsTheSameOnBothDatabases(t *testing.T) {
	type weighed struct {
		Noted  `bun:",inherit"`
		Weight float64 `lazr:"weight"`
	}
	type rounded struct {
		Noted  `bun:",inherit"`
		Weight int `lazr:"weight"`
	}
	const conversion = "notes.weight=CAST(round(CAST(weight AS NUMERIC)) AS BIGINT)"
	p := newProgram(t)
	p.edit(notes[weighed]()).migrate()
	p.execute("INSERT INTO notes (weight) VALUES (7.6), (2.5), (-0.5)")
	p.edit(notes[rounded]()).stops(nil, conversion)
	p.migrate("--convert=" + conversion)
	p.has("SELECT weight FROM notes ORDER BY id", "8", "3", "-1")
	p.deploy()
}

func TestAForeignKeyFollowsItsTagThroughRenames(t *testing.T) {
	type unlinked struct {
		Noted    `bun:",inherit"`
		Text     string `lazr:"text,sortable"`
		AuthorID *int64
	}
	type linked struct {
		Noted    `bun:",inherit"`
		Text     string `lazr:"text,sortable"`
		AuthorID *int64
		Author   *author `bun:"rel:belongs-to" lazr:"author"`
	}
	type memo struct {
		ID       int64  `bun:",pk,autoincrement" lazr:"id"`
		Text     string `lazr:"text,sortable"`
		WriterID *int64
		Writer   *author `bun:"rel:belongs-to,on_delete:cascade,on_update:cascade" lazr:"writer"`
	}
	type untagged struct {
		bun.BaseModel `bun:"table:memos"`

		ID       int64  `bun:",pk,autoincrement" lazr:"id"`
		Text     string `lazr:"text,sortable"`
		WriterID *int64
		Writer   *author `bun:"rel:belongs-to" lazr:"writer"`
	}
	p := withNotes(t)
	p.edit(notes[unlinked](), authors).migrate()
	p.execute("UPDATE notes SET author_id = 1 WHERE id = 1")
	p.edit(notes[linked](), authors).migrate()
	p.refuses("DELETE FROM authors")
	p.edit(notes[memo](), authors).stops(nil, `give --rename notes=memos, or tag the model bun:"table:notes"`)
	p.stops([]string{"--rename=notes=memos"}, `give --rename memos.author_id=writer_id, or tag it bun:"author_id"`)
	p.migrate("--rename=notes.author_id=writer_id", "--rename=notes=memos")
	p.execute("UPDATE authors SET id = 5; DELETE FROM authors; INSERT INTO memos (text) VALUES ('9')")
	p.has("SELECT id || text FROM memos", "28", "49")
	p.edit(notes[untagged](), authors).stops(nil, "Tag that on_delete:CASCADE to keep it, or on_delete:NO ACTION")
	p.deploy()
}

func TestAColumnIsDroppedOrKeptOnlyByAFlag(t *testing.T) {
	p := withNotes(t).edit(notes[Noted](), authors)
	p.stops(nil, "No field has the column notes.text. Give --drop notes.text")
	_, err := p.run(p.build(), "check")
	require.ErrorContains(t, err, "No field has the column notes.text")
	p.migrate("--keep=notes.text")
	p.execute("INSERT INTO notes DEFAULT VALUES")
	p.has("SELECT id || coalesce(text, '') FROM notes", "17", "28", "4")
	require.NotContains(t, p.migrate("--drop=notes.text"), "new_notes")
	p.lacks("SELECT text FROM notes")
	p.has("SELECT id FROM notes", "1", "2", "4")
	p.deploy()
}

func TestAColumnOutlastsTheTableThatItReferredTo(t *testing.T) {
	type unlinked struct {
		Noted    `bun:",inherit"`
		Text     string `lazr:"text,sortable"`
		AuthorID *int64
	}
	p := withNotes(t)
	p.edit(notes[signed](), authors).migrate("--fill=notes.author_id=1")
	p.edit(notes[unlinked]()).migrate("--drop=authors")
	p.has("SELECT author_id FROM notes", "1", "1")
	p.deploy()
}

func TestUniquenessEndsOnlyByAFlag(t *testing.T) {
	p := withNotes(t)
	p.edit(entry[note]("note", "/{text}"), authors).migrate()
	p.refuses("UPDATE notes SET text = ''")
	p.edit(notes[note](), authors).stops(nil, "Give --drop notes_unique_text to allow duplicates")
	p.migrate("--keep=notes_unique_text")
	p.refuses("UPDATE notes SET text = ''")
	p.migrate("--drop=notes_unique_text")
	p.execute("UPDATE notes SET text = ''")
	p.deploy()
}

func TestANewPrimaryKeyIsLeftToAPerson(t *testing.T) {
	type named struct {
		bun.BaseModel `bun:"table:notes"`

		Text string `bun:",pk" lazr:"id"`
	}
	type lettered struct {
		bun.BaseModel `bun:"table:notes"`

		ID   string `bun:",pk" lazr:"id"`
		Text string
	}
	p := withNotes(t)
	p.edit(notes[named](), authors).stops(nil, "The primary key of notes is (id), and its model's is (text)")
	p.edit(notes[lettered](), authors).stops(nil, "Change a primary key by hand")
}

func TestATextIndexFollowsItsTable(t *testing.T) {
	type searched struct {
		Noted `bun:",inherit"`
		Text  string `lazr:"text,sortable,searchable"`
	}
	type memo struct {
		ID   int64   `bun:",pk,autoincrement" lazr:"id"`
		Text *string `lazr:"text,searchable"`
	}
	p := withNotes(t)
	p.edit(notes[searched](), authors).migrate()
	p.serves("/notes?ws.search=8", `{"id": 2}`)
	p.migrate("--convert=notes.text='number ' || text")
	p.serves("/notes?ws.search=number+8", `{"id": 2}`)
	p.edit(notes[memo](), authors).migrate("--rename=notes=memos")
	p.execute("DELETE FROM memos WHERE id = 1")
	p.has("SELECT body FROM lazr_search_memos", "number 8")
	p.edit(authors).migrate("--drop=memos")
	p.lacks("SELECT 1 FROM lazr_search_notes", "SELECT 1 FROM lazr_searched_memos")
	p.deploy()
}

func TestADeletedRowGivesUpItsName(t *testing.T) {
	type lasting struct {
		Noted   `bun:",inherit"`
		Text    string    `lazr:"text,sortable"`
		Deleted time.Time `bun:",soft_delete,nullzero"`
	}
	p := withNotes(t)
	p.edit(entry[note]("note", "/{text}"), authors).migrate()
	p.edit(entry[lasting]("note", "/{text}"), authors).migrate()
	p.refuses("INSERT INTO notes (text) VALUES ('7')")
	p.execute("UPDATE notes SET deleted = CURRENT_TIMESTAMP WHERE id = 1; INSERT INTO notes (id, text) VALUES (9, '7')")
	p.serves("/notes/7", `{"id": 9}`)

	p.byHand("DROP INDEX notes_unique_text; CREATE UNIQUE INDEX folded ON notes (lower(text)) WHERE deleted IS NULL")
	p.isUpToDate()
	p.start()
	p.deploy()
}

func TestAnIndexHoldsWhatItsColumnIsSortedBy(t *testing.T) {
	type sorted struct {
		Noted `bun:",inherit"`
		Text  string           `lazr:"text,sortable=nocase,filterable"`
		Price *decimal.Decimal `lazr:"price,sortable,filterable"`
		Rank  int              `bun:",nullzero" lazr:"rank,sortable"`
	}
	p := withNotes(t)
	script := p.edit(notes[sorted](), authors).migrate("--fill=notes.price=id + 8")
	require.Contains(t, script, `cannot write notes: they lack lazr_lower.
CREATE INDEX notes_by_text_2 ON notes ({{if postgres}}lower(CAST(text AS TEXT) COLLATE "und-x-icu") COLLATE "C"{{else}}lazr_lower(text){{end}}, id);`)
	require.Contains(t, script, "notes ({{if postgres}}price NULLS FIRST{{else}}lazr_decimal(price){{end}}, id);")
	require.Contains(t, script, "notes (coalesce(rank, 0), id);")
	p.serves("/notes?ws.order=-price", `{"price": "10"}`)
	require.Contains(t, p.edit(notes[note](), authors).migrate("--drop=notes.price,notes.rank"), "DROP INDEX notes_by_text_2;")
	p.deploy()
}

func TestARebuildKeepsRowsThatReferToTheirOwnTable(t *testing.T) {
	type nested struct {
		Noted    `bun:",inherit"`
		Text     *string `lazr:"text,sortable"`
		ParentID *int64
		Parent   *nested `bun:"rel:belongs-to,on_delete:CASCADE"`
	}
	type required struct {
		Noted    `bun:",inherit"`
		Text     string `lazr:"text,sortable"`
		ParentID int64
		Parent   *required `bun:"rel:belongs-to,on_delete:CASCADE"`
	}
	p := withNotes(t)
	p.edit(notes[nested](), authors).migrate("--fill=notes.parent_id=nullif(2, id)")
	p.edit(notes[required](), authors).stops([]string{"--fill=notes.text=''", "--fill=notes.parent_id=length(text)"}, "uses text, which this migration also changes")
	p.migrate("--fill=notes.text=''", "--fill=notes.parent_id=id")
	p.has("SELECT text || parent_id FROM notes", "72", "82")
	p.execute("DELETE FROM notes WHERE id = 2")
	p.has("SELECT count(*) FROM notes", "0")
	p.deploy()
}
