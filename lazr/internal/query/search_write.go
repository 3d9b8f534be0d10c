package query

import (
	"cmp"
	"context"
	"database/sql"
	"fmt"
	"reflect"
	"strings"

	"github.com/gantry-ws/gantry/lazr/store"
)

const (
	sqliteOrdered = `SELECT c.name FROM pragma_index_list(?) AS i, pragma_index_info(i.name) AS c
		WHERE NOT i.partial AND c.seqno = 0 AND c.name IS NOT NULL`
	postgresOrdered = `SELECT attname FROM pg_index JOIN pg_attribute ON attrelid = indrelid AND attnum = indkey[0]
		WHERE indrelid = to_regclass(?) AND indpred IS NULL`
	sqliteTriggers   = "SELECT 1 FROM sqlite_schema WHERE type = 'trigger' AND tbl_name = ? COLLATE NOCASE AND name NOT GLOB 'lazr_search_*'"
	postgresTriggers = "SELECT 1 FROM pg_trigger WHERE tgrelid = to_regclass(?) AND NOT tgisinternal"
)

// Inspect learns whether the database has the index, and gives the remedy if not. It must not be
// called while the table is in use.
func (x *TextIndex) Inspect(ctx context.Context, db *store.DB) (drift []string, err error) {
	exists, ordered, triggers, table := "SELECT 1 FROM pragma_table_list(?)", sqliteOrdered, sqliteTriggers, x.table.Schema.Name
	if !x.table.SQLite {
		exists, ordered, triggers, table = "SELECT 1 WHERE to_regclass(?) IS NOT NULL", postgresOrdered, postgresTriggers, string(x.table.Schema.SQLName)
	}
	if x.exists, err = db.Lookup(ctx, exists, []any{x.texts}, new(int)); err != nil {
		return nil, err
	} else if !x.exists {
		return []string{x.require().Error()}, nil
	}
	if x.hasTriggers, err = db.Lookup(ctx, triggers, []any{table}, new(int)); err != nil {
		return nil, err
	}
	var column string
	return nil, eachRow(ctx, db, Expr(ordered, table), []any{&column}, func() { x.ordered = append(x.ordered, column) })
}

// Exists reports whether Inspect found the index.
func (x *TextIndex) Exists() bool { return x.exists }

// Name is that of the index's main table.
func (x *TextIndex) Name() string { return x.texts }

func (x *TextIndex) require() error {
	if x.exists {
		return nil
	}
	return fmt.Errorf(`there is no table %s for its searchable text; run the command "migration new search", which writes the migration that makes it`, x.texts)
}

// EvenDeleted returns the table with the rows that were deleted softly, whose text stays
// indexed since they may be brought back.
func (t *Table) EvenDeleted() *Table {
	whole := *t
	whole.Deleted = nil
	return &whole
}

// TextEdits is what would bring some of the index up to date.
type TextEdits struct {
	added  []Fragment // each selects new rows
	others []Fragment
}

// Any reports whether there is anything to write.
func (e *TextEdits) Any() bool { return len(e.added)+len(e.others) > 0 }

// Bodies is what is to be searched of an entry, by the name of each text.
type Bodies struct {
	Entry  reflect.Value
	ByName map[string]string
}

// Compare finds, in one query, how the index differs from some texts of up to [TextStep] entries.
func (x *TextIndex) Compare(ctx context.Context, db *store.DB, names []string, wanted []Bodies) (edits TextEdits, err error) {
	if len(wanted) == 0 {
		return edits, nil
	}
	stored, err := x.storedOf(ctx, db, names, wanted)
	if err != nil {
		return edits, x.failed(err)
	}
	for _, bodies := range wanted {
		var added []any
		identity := x.table.Identity(bodies.Entry)
		for _, name := range names {
			switch old, body := stored[textKey{identity, name}], bodies.ByName[name]; {
			case old.body == body:
			case old.body == "": // an empty text has no row
				added = append(added, name, body)
			case body == "":
				edits.others = append(edits.others, Expr("DELETE FROM "+x.texts+" WHERE id = ?", old.id))
			default:
				edits.others = append(edits.others, Expr("UPDATE "+x.texts+" SET body = ? WHERE id = ?", body, old.id))
			}
		}
		if len(added) > 0 { // the key is taken from the row, which may spell it otherwise than the entry
			edits.added = append(edits.added, Expr("SELECT "+x.table.listed(x.table.Keys)+", lazr_new.column1, lazr_new.column2"+x.fromEveryRow()+
				" CROSS JOIN (VALUES "+strings.Repeat(", (?, ?)", len(added)/2)[2:]+") AS lazr_new WHERE ?", append(added, x.table.HasKeyOf(bodies.Entry))...))
		}
	}
	return edits, nil
}

type (
	textKey     struct{ identity, name string }
	indexedText struct {
		id   int64
		body string
	}
)

// storedOf reads what the index has of some entries' texts.
func (x *TextIndex) storedOf(ctx context.Context, db *store.DB, names []string, of []Bodies) (map[textKey]indexedText, error) {
	entries := make([]reflect.Value, len(of))
	for i, bodies := range of {
		entries[i] = bodies.Entry
	}
	var text indexedText
	var name string
	into, key := []any{&text.id, &name, &text.body}, make([]any, len(x.table.Keys))
	for i := range key {
		into = append(into, &key[i])
	}
	var unread error
	stored, owner := map[textKey]indexedText{}, reflect.New(x.table.Schema.Type)
	err := eachRow(ctx, db, Expr("SELECT lazr_text.id, lazr_text.field, lazr_text.body, "+x.table.listed(x.table.Keys)+x.fromEveryRow()+" CROSS JOIN "+x.textsOfRow()+
		" WHERE ? AND "+x.isOfRow()+" AND lazr_text.field IN (?)", x.table.HasKeyOf(entries...), names), into, func() {
		for i, c := range x.table.Keys {
			unread = cmp.Or(unread, c.Scan(owner.Elem(), key[i]))
		}
		stored[textKey{x.table.Identity(owner), name}] = text
	})
	return stored, cmp.Or(err, unread)
}

// textsOfRow names the texts for a join with their rows. PostgreSQL has no statistics of a table that is
// being filled, and would read all of it for each step; OFFSET has it look each row's texts up.
func (x *TextIndex) textsOfRow() string {
	if x.table.SQLite {
		return x.texts + " AS lazr_text"
	}
	return "LATERAL (SELECT * FROM " + x.texts + " AS lazr_text WHERE " + x.isOfRow() + " OFFSET 0) AS lazr_text"
}

func (x *TextIndex) fromEveryRow() string {
	var from builder
	x.table.EvenDeleted().from(&from)
	return from.text.String()
}

// Apply writes the edits of up to [TextStep] entries. New texts share a statement, since SQLite
// writes a segment of trigrams for each.
func (x *TextIndex) Apply(ctx context.Context, db *store.DB, edits TextEdits) error {
	statements := edits.others
	if len(edits.added) > 0 {
		added := unionOf(edits.added)
		statements = append(statements, Fragment{"INSERT INTO " + x.texts + " (" + x.copiedKeys() + ", field, body) " + added.Text, added.Args})
	}
	for _, statement := range statements {
		if err := x.execute(ctx, db, statement); err != nil {
			return err
		}
	}
	return nil
}

// TrustsWrites reports whether a column holds what was last written to it, with no hook or trigger to change that.
func (x *TextIndex) TrustsWrites() bool { return !x.hasTriggers && x.table.hooks == hooks{} }

// Replace stores one text of an entry, usually in one statement.
func (x *TextIndex) Replace(ctx context.Context, db *store.DB, entry reflect.Value, name, body string) error {
	row := x.table.HasKeyOf(entry)
	isOld := Expr("id = (SELECT lazr_text.id"+x.fromEveryRow()+" CROSS JOIN "+x.textsOfRow()+" WHERE ? AND "+x.isOfRow()+" AND lazr_text.field = ?)", row, name)
	if body == "" {
		return x.execute(ctx, db, Expr("DELETE FROM "+x.texts+" WHERE ?", isOld))
	}
	// Looking the text up would have PostgreSQL note a page of each index, and so collide with other writers.
	if x.table.SQLite {
		update := Expr("UPDATE "+x.texts+" SET body = ? WHERE ? RETURNING 1", body, isOld)
		if updated, err := db.Lookup(ctx, update.Text, update.Args, new(int)); updated || err != nil {
			return x.failed(err)
		}
	}
	return x.execute(ctx, db, Expr("INSERT INTO "+x.texts+" AS lazr_text ("+x.copiedKeys()+", field, body) SELECT "+x.table.listed(x.table.Keys)+", ?, ?"+x.fromEveryRow()+
		" WHERE ? ON CONFLICT ("+x.copiedKeys()+", field) DO UPDATE SET body = excluded.body WHERE lazr_text.body <> excluded.body", name, body, row))
}

// TextStep is the most entries that one transaction of filling or clearing an index takes.
const TextStep = 100

// Fields returns the texts that the index may have any of, and for each whether it has all.
func (x *TextIndex) Fields(ctx context.Context, db *store.DB) (map[string]bool, error) {
	var name string
	var complete bool
	fields := map[string]bool{}
	err := eachRow(ctx, db, Expr("SELECT field, complete FROM "+x.fields), []any{&name, &complete}, func() { fields[name] = complete })
	return fields, x.failed(err)
}

// Mark records whether the index has all of some texts.
func (x *TextIndex) Mark(ctx context.Context, db *store.DB, names []string, complete bool) error {
	var values []any
	for _, name := range names {
		values = append(values, name, complete)
	}
	return db.Write(ctx, func(ctx context.Context) error {
		return x.execute(ctx, db, Expr("INSERT INTO "+x.fields+" (field, complete) VALUES "+strings.Repeat(", (?, ?)", len(names))[2:]+
			" ON CONFLICT (field) DO UPDATE SET complete = excluded.complete", values...))
	})
}

// Clear removes a text from the index, in short transactions.
func (x *TextIndex) Clear(ctx context.Context, db *store.DB, name string) error {
	if err := x.Mark(ctx, db, []string{name}, false); err != nil {
		return err
	}
	for last := int64(0); ; {
		var ids []int64
		err := eachRow(ctx, db, Expr("SELECT id FROM "+x.texts+" WHERE id > ? AND field = ? ORDER BY id LIMIT ?", last, name, TextStep), []any{&last}, func() { ids = append(ids, last) })
		if err != nil {
			return x.failed(err)
		}
		step := Expr("DELETE FROM "+x.texts+" WHERE id IN (?)", ids)
		if len(ids) == 0 {
			step = Expr("DELETE FROM "+x.fields+" WHERE field = ?", name)
		}
		if err := db.Write(ctx, func(ctx context.Context) error { return x.execute(ctx, db, step) }); err != nil || len(ids) == 0 {
			return err
		}
	}
}

func (x *TextIndex) execute(ctx context.Context, db *store.DB, statement Fragment) error {
	return x.failed(eachRow(ctx, db, statement, nil, func() {}))
}

func (x *TextIndex) failed(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("the text index %s: %w", x.texts, err)
}

// eachRow calls a function once each row of a statement has been scanned into some places.
func eachRow(ctx context.Context, db *store.DB, statement Fragment, into []any, scanned func()) error {
	return db.Read(ctx, statement.Text, statement.Args, func(rows *sql.Rows) error {
		for rows.Next() {
			if err := rows.Scan(into...); err != nil {
				return err
			}
			scanned()
		}
		return nil
	})
}

// IsGenerated reports whether the database computes the column from others.
func (c *Column) IsGenerated() bool { return c.declared.Generated }
