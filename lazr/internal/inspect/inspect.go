// Package inspect asks a database what a table is like, and which of its constraints a
// failed write broke.
package inspect

import (
	"context"
	"database/sql"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/store"
)

// Table is a table or a view. One that does not exist has no columns.
type Table struct {
	Name        string // bare, as errors give it
	Columns     []Column
	Constraints []Constraint
	IsView      bool
	HasRowID    bool // SQLite only

	foldsCase bool
}

// Column is a column as its table declares it. The zero value assumes nothing.
type Column struct {
	Name       string
	Type       string // in lower case; on PostgreSQL the catalog's name, such as int4
	NotNull    bool
	HasDefault bool
	Generated  bool // from other columns, so that it cannot be written
	// Where the database enforces them: the most characters, and digits before the point.
	MaxLength, MaxDigits int
	Scale                *int // the digits after the point, if more would be rounded
}

// Constraint is a unique index, a check or a foreign key.
type Constraint struct {
	Kind    Kind
	Name    string
	Columns []string

	// These are a foreign key's. The actions are spelt as in SQL.
	Parent, ParentColumn string
	OnDelete, OnUpdate   string
}

// Read describes the table with a name, which is quoted as in a query.
func Read(ctx context.Context, db *store.DB, quotedName string) (Table, error) {
	parts := strings.Split(strings.Trim(quotedName, `"`), `"."`)
	t := Table{Name: parts[len(parts)-1], foldsCase: !db.Postgres()}
	var err error
	if db.Postgres() {
		err = t.readPostgres(ctx, db, quotedName)
	} else {
		err = t.readSQLite(ctx, db)
	}
	if err != nil {
		return t, fmt.Errorf("inspecting the table %s: %w", t.Name, err)
	}
	return t, nil
}

// Column finds a column as the database would.
func (t Table) Column(name string) (Column, bool) {
	if at := slices.IndexFunc(t.Columns, func(c Column) bool { return t.same(c.Name, name) }); at >= 0 {
		return t.Columns[at], true
	}
	return Column{NotNull: t.HasRowID && name == "rowid"}, t.foldsCase && name == "rowid"
}

// On lists the constraints of a kind that involve a column.
func (t Table) On(kind Kind, column string) []Constraint {
	return slices.DeleteFunc(slices.Clone(t.Constraints), func(c Constraint) bool {
		return c.Kind != kind || !slices.ContainsFunc(c.Columns, func(name string) bool { return t.same(name, column) })
	})
}

func (t Table) same(a, b string) bool { return a == b || t.foldsCase && strings.EqualFold(a, b) }

// word matches a name, quoted or not, or a literal that could hide one.
var word = regexp.MustCompile(`'[^']*'|"[^"]*"|[\pL_][\pL\d_$]*\(?`)

// columnsIn lists the columns that an expression names.
func (t Table) columnsIn(expression string) (names []string) {
	for _, name := range word.FindAllString(expression, -1) {
		if column, found := t.Column(strings.Trim(name, `"`)); found && !slices.Contains(names, column.Name) {
			names = append(names, column.Name)
		}
	}
	return names
}

func eachRow(ctx context.Context, db *store.DB, query, table string, scan func(*sql.Rows) error) error {
	rows, err := db.Query(ctx, query, table)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := scan(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}

// readColumns runs a query that gives the fields of a Column.
func (t *Table) readColumns(ctx context.Context, db *store.DB, query, table string) error {
	return eachRow(ctx, db, query, table, func(rows *sql.Rows) error {
		var c Column
		err := rows.Scan(&c.Name, &c.Type, &c.NotNull, &c.HasDefault, &c.Generated, &c.MaxLength, &c.MaxDigits, &c.Scale)
		t.Columns = append(t.Columns, c)
		return err
	})
}

// readConstraints runs a query that gives the fields of a Constraint, with SQL for its columns.
func (t *Table) readConstraints(ctx context.Context, db *store.DB, query, table string) error {
	return eachRow(ctx, db, query, table, func(rows *sql.Rows) error {
		var c Constraint
		var columns string
		err := rows.Scan(&c.Kind, &c.Name, &columns, &c.Parent, &c.ParentColumn, &c.OnDelete, &c.OnUpdate)
		if terms, isDefinition := strings.CutPrefix(columns, "("); isDefinition && !db.Postgres() {
			columns = untilClosed(terms) // and so without a partial index's WHERE
		}
		c.Columns = t.columnsIn(columns)
		t.Constraints = append(t.Constraints, c)
		return err
	})
}
