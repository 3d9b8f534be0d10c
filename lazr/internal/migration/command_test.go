package migration_test

import (
	"context"
	"os"
	"path/filepath"
	"testing"
	"testing/fstest"

	"github.com/spf13/cobra"
	"github.com/stretchr/testify/require"
	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/store"
)

func part(script string) app.Part {
	return app.Part{Migrations: []store.Migrations{{Name: "extra", Files: fstest.MapFS{"0001_step.sql": {Data: []byte(script)}}}}}
}

func TestAnotherSetsTablesAreLeftAlone(t *testing.T) {
	type account struct {
		bun.BaseModel `bun:"table:lazr_accounts"`

		ID   int64  `bun:",pk,autoincrement" lazr:"id"`
		Name string `lazr:"name"`
		Age  int
	}
	type cascading struct {
		Noted    `bun:",inherit"`
		AuthorID int64
		Author   *author `bun:"rel:belongs-to,on_delete:CASCADE"`
	}
	type optional struct {
		Noted `bun:",inherit"`
		Text  *string
	}
	p := newProgram(t)
	p.parts = []app.Part{part("CREATE TABLE authors (id {{id}}, name TEXT NOT NULL)")}
	p.edit(entry[account]("account", "/{id}")).stops(nil, "lazr_accounts belongs to the migrations of accounts", "has no column age")
	p.edit(notes[cascading](), authors).stops(nil, "notes (author_id) can have no foreign key")
	script := p.edit(notes[signed](), authors).migrate()
	require.NotContains(t, script, "authors", "a new database has no such table yet")
	p.stops([]string{"--drop=authors.name"}, "--drop authors.name fits no difference")
	p.deploy()

	p.parts = []app.Part{part("ALTER TABLE notes ADD COLUMN flag BOOLEAN")}
	p.edit(notes[optional]()).stops([]string{"--drop=notes.author_id"}, "which the migrations of extra alter later")
}

func TestAProgramThatIsOlderThanItsFolderWritesNothing(t *testing.T) {
	p := newProgram(t).edit(notes[note]())
	old := p.build()
	p.migrate()
	out, err := p.run(old, "new", "again")
	require.NoError(t, err)
	require.Contains(t, out, "No migration is due. But the program was built before")
	_, err = p.run(old, "check")
	require.ErrorContains(t, err, "0001_step.sql changed; build it again")

	old = p.build()
	p.edit(notes[Noted]()).migrate("--drop=notes.text")
	_, err = p.run(old, "new", "again")
	require.ErrorContains(t, err, "0002_step.sql changed; build it again")
	require.Len(t, p.files(), 2)
}

func TestAProgramWithNoMigrationsIsToldToEmbedThem(t *testing.T) {
	p := newProgram(t).edit(notes[note]())
	built := p.build()
	built.Migrations = nil
	built = built.With(part("SELECT 1"))
	out, err := p.run(built, "new", "first")
	require.NoError(t, err)
	require.Contains(t, out, "0001_first.sql, to:\n  create the table notes\nNow embed the folder")
	_, err = p.run(built, "check")
	require.ErrorContains(t, err, "0001_first.sql; embed the folder")
}

func TestBadInputIsNamedAndWritesNothing(t *testing.T) {
	p := withNotes(t)
	for flag, want := range map[string]string{
		"--rename=notes":                       "is not of the form TABLE=NAME",
		"--rename=notes=memos":                 "a model still has the table notes",
		"--rename=notes.txt=text":              "make no column notes.txt",
		"--rename=notes.text=body":             "no field has the column notes.body",
		"--fill=notes.text=1; DROP TABLE x":    "is not of the form TABLE.COLUMN=SQL",
		"--fill=notes.text=1 -- one":           "is not of the form",
		"--convert=notes.text={{nonsense}}":    "is not of the form",
		"--drop=notes.text":                    "--drop notes.text fits no difference",
		"--drop=notes.text,notes.text":         "give it once",
		"--dir=" + filepath.Join(p.dir, "sub"): "lacks the program's migrations, such as 0001_step.sql",
	} {
		p.stops([]string{flag}, want)
	}
	p.stops([]string{"--dir", filepath.Join(p.dir, "0001_step.sql")}, "is not a folder")
	_, err := p.run(p.build(), "new", "../up")
	require.ErrorContains(t, err, `"../up" cannot name a migration`)
	out, err := p.run(p.build(), "new", "nothing")
	require.NoError(t, err)
	require.Equal(t, "No migration is due.\n", out)

	p.byHand("CREATE TABLE (")
	p.stops(nil, "0002_step of own", "syntax error")
	require.NoError(t, os.Rename(filepath.Join(p.dir, "0002_step.sql"), filepath.Join(p.dir, "9999_last.sql")))
	p.stops(nil, "no number follows that of 9999_last.sql")
	p.edit(func(api *lazr.API) { lazr.Entry[note](api, "note", "/{nothing}") })
	_, err = p.run(p.build(), "check")
	require.ErrorContains(t, err, "declarations have mistakes")
}

func TestAProgramKeepsItsOwnCommandOfTheName(t *testing.T) {
	var ran bool
	built := newProgram(t).build()
	built.Commands = func(func(context.Context) (*app.Instance, error)) []*cobra.Command {
		return []*cobra.Command{{Use: "migration", Run: func(*cobra.Command, []string) { ran = true }}}
	}
	command := built.Command()
	command.SetArgs([]string{"migration", "check"})
	require.NoError(t, command.Execute())
	require.True(t, ran)
}
