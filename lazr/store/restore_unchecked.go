package store

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/internal/sqltext"
)

// A backup that was made without knowing the migrations may have tables and columns that none
// makes. They are restored plain: with their rows, types and primary key, and no other constraint.

// plainTypes give PostgreSQL's built-in type for the name of either database's. Any other is text.
var plainTypes = []struct {
	had *regexp.Regexp
	is  string
}{
	{regexp.MustCompile(`^(bool|int[248]|float[48]|numeric|bytea|timestamp(tz)?|date|uuid|inet|jsonb?|text)(\[\])?$`), "$0"},
	{regexp.MustCompile(`^boolean$`), "bool"},
	{regexp.MustCompile(`^(big|small|tiny)?int(eger)?$`), "int8"},
	{regexp.MustCompile(`^(real|float|double( precision)?)$`), "float8"},
	{regexp.MustCompile(`^(numeric|decimal)\b.*[^\]]$|^decimal$`), "numeric"},
	{regexp.MustCompile(`^blob$`), "bytea"},
	{regexp.MustCompile(`^datetime$`), "timestamp"},
}

var declaredType = regexp.MustCompile(`^[\w ]*(\([\d, ]+\))?$`)

func (l *loader) plainColumn(at int) column {
	c, had := column{Name: l.heading.Columns[at], Type: "text"}, l.heading.Types[at]
	if l.sameKind() && !l.db.Postgres() && declaredType.MatchString(had) {
		c.Type = had
		return c
	}
	for _, plain := range slices.Backward(plainTypes) {
		if plain.had.MatchString(had) {
			c.Type = plain.had.ReplaceAllString(had, plain.is)
		}
	}
	return c
}

func (l *loader) makeTable(ctx context.Context) error {
	l.table = table{qualified: l.heading.qualified()}
	if !l.db.Postgres() {
		l.table.qualified = qualified{Name: l.heading.Table}
	}
	counts := len(l.heading.Key) == 1 && l.heading.LastID > 0
	var parts, key []string
	for i, name := range l.heading.Columns {
		c, isKey := l.plainColumn(i), slices.Contains(l.heading.Key, name)
		definition := c.Type
		if isKey && counts {
			c.Type, definition = "int8", sqltext.Word("id", l.db.Postgres())
		} else if isKey {
			key = append(key, sqltext.Quote(name))
		}
		l.table.columns, parts = append(l.table.columns, c), append(parts, sqltext.Quote(name)+" "+definition)
	}
	if len(key) > 0 {
		parts = append(parts, "PRIMARY KEY ("+strings.Join(key, ", ")+")")
	}
	err := executeAll(ctx, l.tx, "CREATE TABLE "+l.table.Quoted()+" ("+strings.Join(parts, ", ")+")")
	if err == nil && counts && l.db.Postgres() {
		id := &l.table.columns[l.table.columnIndex(l.heading.Key[0])]
		err = l.tx.QueryRowContext(ctx, "SELECT pg_get_serial_sequence(?, ?)", l.table.Quoted(), id.Name).Scan(&id.Sequence)
	}
	return err
}
