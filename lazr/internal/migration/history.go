package migration

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing/fstest"

	"github.com/gantry-ws/gantry/lazr/internal/sqltext"
	"github.com/gantry-ws/gantry/lazr/store"
)

// Set is one set of migrations, which may be empty.
type Set struct {
	Name  string
	Files []sqltext.File
}

// mark starts each file that this package writes. What such a file makes was a model's.
const mark = `-- Written by "migration new".`

// A remark is a comment that settles a difference between the models and the tables.
type remark string

const (
	unused     remark = "unused by the models"
	leftAlone  remark = "left as it is"
	notIndexed remark = "not indexed"
)

var remarkLine = regexp.MustCompile(`(?m)^[ \t]*-- (` + string(unused+"|"+leftAlone+"|"+notIndexed) + `): (.+)$`)

func (r remark) about(name string) string { return "-- " + string(r) + ": " + name }

// history is what the migrations so far build. It runs them on a scratch SQLite database, and
// follows their text for PostgreSQL.
type history struct {
	db               *store.DB
	folder           string
	sets             []Set
	applied          []store.Migrations
	sqlite, postgres schema
	// By a table's or view's name in lower case: the position of the set that made it, and of the last to alter it.
	maker, alterer map[string]int
	remarks        []string
}

func openHistory(ctx context.Context, sets []Set) (h *history, err error) {
	h = &history{sets: sets, maker: map[string]int{}, alterer: map[string]int{}}
	if h.folder, err = os.MkdirTemp("", "migration-"); err != nil {
		return nil, err
	}
	if h.db, err = store.Open(ctx, filepath.Join(h.folder, "scratch.db")); err != nil {
		return nil, errors.Join(err, os.RemoveAll(h.folder))
	}
	for position, set := range sets {
		if err == nil {
			err = h.add(set, position)
		}
	}
	if err == nil {
		err = h.run(ctx)
	}
	if err != nil {
		h.close()
		return nil, fmt.Errorf("the migrations so far must run on a new SQLite database: %w", err)
	}
	return h, nil
}

func (h *history) close() {
	h.db.Close()
	os.RemoveAll(h.folder)
}

// try applies a script, as if it were the next of the set at some position.
func (h *history) try(ctx context.Context, script string, position int) error {
	name := fmt.Sprintf("this draft, part %d", len(h.applied))
	if err := h.add(Set{name, []sqltext.File{{Name: "0001_draft.sql", Text: mark + "\n" + script}}}, position); err != nil {
		return err
	}
	if err := h.run(ctx); err != nil {
		return errors.New(strings.Replace(err.Error(), "migration 0001_draft of "+name+": ", "", 1))
	}
	return nil
}

// add reads a set, which the next run applies.
func (h *history) add(set Set, position int) error {
	files := fstest.MapFS{}
	for _, file := range set.Files {
		files[file.Name] = &fstest.MapFile{Data: []byte(file.Text)}
		for _, match := range remarkLine.FindAllStringSubmatch(file.Text, -1) {
			for name := range strings.SplitSeq(match[2], ",") {
				h.remarks = append(h.remarks, remark(match[1]).about(strings.TrimSpace(name)))
			}
		}
		for _, postgres := range []bool{false, true} {
			sql, err := file.Render(postgres)
			if err != nil {
				return err
			}
			for _, statement := range sqltext.Statements(sql, postgres) {
				if postgres {
					h.postgres.follow(statement, strings.Contains(file.Text, mark))
				} else {
					h.noteOwner(statement.Tokens, position)
				}
			}
		}
	}
	if len(files) > 0 {
		h.applied = append(h.applied, store.Migrations{Name: set.Name, Files: files})
	}
	return nil
}

func (h *history) noteOwner(statement sqltext.Tokens, position int) {
	name, rest := statement.Object("CREATE|ALTER", "TABLE|VIEW")
	makes := statement.Are("CREATE")
	if !makes && rest.Are("RENAME", "TO") {
		name, _ = rest[2:].Name()
		makes = true
	}
	key := strings.ToLower(name.Name)
	if _, known := h.maker[key]; makes && !known {
		h.maker[key] = position
	}
	h.alterer[key] = max(h.alterer[key], position)
}

func (h *history) run(ctx context.Context) error {
	if err := h.db.Migrate(ctx, h.applied...); err != nil {
		return err
	}
	var entries []struct{ Type, Name, Holder, SQL string }
	const list = "SELECT type, name, tbl_name AS holder, sql FROM sqlite_schema WHERE sql IS NOT NULL AND name NOT GLOB 'sqlite_*' ORDER BY rowid"
	if err := h.db.Bun(ctx).NewRaw(list).Scan(ctx, &entries); err != nil {
		return err
	}
	h.sqlite = schema{}
	for _, e := range entries {
		statement := sqltext.Statements(e.SQL, false)[0]
		if t := parseTable(statement, false); t != nil {
			h.sqlite.tables = append(h.sqlite.tables, t)
			h.noteGenerated(t)
		} else if x := parseIndex(statement); x != nil {
			twin := h.postgres.index(x.name)
			h.sqlite.indexes, x.generated = append(h.sqlite.indexes, x), twin != nil && twin.generated
		} else {
			h.sqlite.dependents = append(h.sqlite.dependents, dependent{e.Type, e.Name, e.Holder, statement.Tokens})
		}
	}
	return nil
}

// noteGenerated asks PostgreSQL's side, where no table is ever copied.
func (h *history) noteGenerated(t *table) {
	twin := h.postgres.table(t.name)
	t.generated = twin != nil && twin.generated
	for _, c := range t.columns {
		twin := h.onPostgres(t.name, c.name)
		c.generated = twin != nil && twin.generated
	}
}

func (h *history) onPostgres(table, column string) *column {
	if t := h.postgres.table(table); t != nil {
		return t.column(column)
	}
	return nil
}

func (h *history) says(r remark, name string) bool { return hasName(h.remarks, r.about(name)) }

// has reports whether either database has anything of some name.
func (h *history) has(name string) bool {
	return h.sqlite.table(name) != nil || h.sqlite.index(name) != nil || h.postgres.table(name) != nil || h.postgres.index(name) != nil ||
		slices.ContainsFunc(h.sqlite.dependents, func(d dependent) bool { return strings.EqualFold(d.name, name) })
}
