package store

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr/internal/sqltext"
)

// loader inserts the rows of one table, several to a statement.
type loader struct {
	db      *DB
	tx      bun.Tx
	from    database
	heading tableHeading
	table   table
	columns []column // in the heading's order
	values  []any
	bytes   int
}

const (
	valuesPerInsert = 200
	bytesPerInsert  = 1 << 20
)

func (l *loader) sameKind() bool { return l.from != "" && l.db.Postgres() == (l.from == fromPostgres) }

// tableIndex returns which table the heading is for, or -1. SQLite has no schemas, so PostgreSQL's
// audit.events may be its "audit.events", audit_events or events.
func (l *loader) tableIndex(tables []table) int {
	had := l.heading.qualified()
	for _, same := range []func(qualified) bool{
		func(q qualified) bool { return q == had },
		func(q qualified) bool { return strings.EqualFold(q.String(), had.String()) },
		func(q qualified) bool {
			return strings.EqualFold(strings.Replace(q.String(), ".", "_", 1), strings.Replace(had.String(), ".", "_", 1))
		},
		func(q qualified) bool {
			return (q.Schema == "") != (had.Schema == "") && strings.EqualFold(q.Name, had.Name)
		},
	} {
		if at := slices.IndexFunc(tables, func(t table) bool { return same(t.qualified) }); at >= 0 || l.sameKind() && l.db.Postgres() {
			return at
		}
	}
	return -1
}

// begin finds the heading's table, and returns the others.
func (l *loader) begin(ctx context.Context, tables []table) ([]table, error) {
	if at := l.tableIndex(tables); at >= 0 {
		l.table = tables[at]
		tables = slices.Delete(tables, at, at+1)
	} else if !l.heading.Unchecked {
		return nil, fmt.Errorf("the backup has the table %s, which no migration makes", l.heading.Table)
	} else if err := l.makeTable(ctx); err != nil {
		return nil, err
	}
	for i, name := range l.heading.Columns {
		if at := l.table.columnIndex(name); at >= 0 {
			l.columns = append(l.columns, l.table.columns[at])
			continue
		}
		if !l.heading.Unchecked {
			return nil, fmt.Errorf("the backup has the column %s of %s, which no migration makes", name, l.heading.Table)
		}
		c := l.plainColumn(i)
		if err := executeAll(ctx, l.tx, "ALTER TABLE "+l.table.Quoted()+" ADD COLUMN "+sqltext.Quote(name)+" "+c.Type); err != nil {
			return nil, err
		}
		l.columns = append(l.columns, c)
	}
	return tables, nil
}

func (l *loader) add(ctx context.Context, line json.RawMessage) error {
	var row []cell
	if err := json.Unmarshal(line, &row); err != nil || len(row) != len(l.columns) {
		return damaged(cmp.Or(err, fmt.Errorf("a row of %s has %d values", l.table, len(row))))
	}
	for i, c := range row {
		switch to := l.columns[i].Type; {
		case l.db.Postgres():
			c.value = forPostgres(c.value, l.from, l.columns[i])
		case l.from == fromPostgres:
			c.value = forSQLite(c.value, l.heading.Types[i], to)
		default:
			c.value = forSQLite(c.value, "", to)
		}
		l.values = append(l.values, c.value)
	}
	if l.bytes += len(line); len(l.values) < valuesPerInsert && l.bytes < bytesPerInsert {
		return nil
	}
	return l.flush(ctx)
}

func (l *loader) flush(ctx context.Context) error {
	if len(l.values) == 0 {
		return nil
	}
	var names []string
	for _, c := range l.columns {
		names = append(names, sqltext.Quote(c.Name))
	}
	rows := strings.Repeat(", ("+strings.Repeat(", ?", len(names))[2:]+")", len(l.values)/len(names))[2:]
	insert := "INSERT INTO " + l.table.Quoted() + " (" + strings.Join(names, ", ") + ") "
	if l.db.Postgres() {
		insert = l.db.numberedOnce(insert + "OVERRIDING SYSTEM VALUE VALUES " + rows)
	} else {
		insert += "VALUES " + rows
	}
	if _, err := l.tx.Tx.ExecContext(ctx, insert, l.values...); err != nil {
		return fmt.Errorf("loading %s: %w", l.table, err)
	}
	l.values, l.bytes = nil, 0
	return nil
}

// finish also makes sure that no key is generated a second time.
func (l *loader) finish(ctx context.Context) error {
	if err := l.flush(ctx); err != nil {
		return err
	}
	if !l.db.Postgres() {
		return raiseSQLiteLastID(ctx, l.tx, l.table.Name, l.heading.LastID)
	}
	id, _ := l.table.id()
	for _, c := range l.columns {
		if c.Sequence == "" {
			continue
		}
		if state, kept := l.heading.Sequences[c.Name]; kept {
			if err := setSequence(ctx, l.tx, c.Sequence, state); err != nil {
				return err
			}
		}
		var last int64
		if c.Name == id.Name {
			last = l.heading.LastID
		}
		if err := raiseSequence(ctx, l.tx, l.table, c, last); err != nil {
			return err
		}
	}
	return nil
}
