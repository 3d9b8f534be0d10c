package store

import (
	"context"
	"strings"

	"github.com/uptrace/bun"
)

// column is a stored column of a table, as the database's own catalog has it.
type column struct {
	Holder, Name string
	Type         string // in lower case
	Sequence     string // PostgreSQL only: what generates its values, if anything
}

// table has the columns that a row's data is in.
type table struct {
	name    string
	columns []column
}

// A virtual table's rows are known by their rowid, and the tables behind it follow from them.
const sqliteColumns = `SELECT holder, name, type, '' AS sequence FROM (
	SELECT t.name AS holder, c.name, lower(c.type) AS type, c.cid FROM pragma_table_list AS t, pragma_table_xinfo(t.name) AS c
		WHERE t.schema = 'main' AND t.type IN ('table', 'virtual') AND t.name NOT GLOB 'sqlite_*' AND c.hidden = 0
	UNION ALL SELECT name, 'rowid', 'integer', -1 FROM pragma_table_list WHERE schema = 'main' AND type = 'virtual'
) WHERE holder NOT IN ('lazr_migrations', 'lazr_scripts') ORDER BY holder, cid`

// A partition's rows are read through its parent, and an extension looks after its own tables.
const postgresColumns = `SELECT relname AS holder, attname AS name, typname AS type,
		coalesce(pg_get_serial_sequence(pg_class.oid::regclass::text, attname), '') AS sequence
	FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid JOIN pg_type ON pg_type.oid = atttypid
	WHERE relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = current_schema()) AND relkind IN ('r', 'p') AND NOT relispartition
		AND attnum > 0 AND NOT attisdropped AND attgenerated = '' AND relname NOT IN ('lazr_migrations', 'lazr_scripts')
		AND NOT EXISTS (SELECT 1 FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = pg_class.oid AND deptype = 'e')
	ORDER BY relname, attnum`

// tables lists all but the ledger of migrations, by name.
func (db *DB) tables(ctx context.Context, tx bun.Tx) ([]table, error) {
	list := sqliteColumns
	if db.Postgres() {
		list = postgresColumns
	}
	var columns []column
	err := tx.NewRaw(list).Scan(ctx, &columns)
	var tables []table
	for i, c := range columns {
		if i == 0 || c.Holder != columns[i-1].Holder {
			tables = append(tables, table{name: c.Holder})
		}
		last := &tables[len(tables)-1]
		last.columns = append(last.columns, c)
	}
	return tables, err
}

func (c column) isBoolean() bool { return strings.HasPrefix(c.Type, "bool") }
