package store

import (
	"context"
	"slices"
	"strings"

	"github.com/uptrace/bun"
)

// origin says whether a migration made something, and so will make it again for a restore.
type origin int

const (
	unknown origin = iota
	migrated
	stray
)

// column is a stored column of a table, as the database's own catalog has it.
type column struct {
	Holder, Name string
	Type         string // in lower case; on PostgreSQL a domain's base type, and an array's as in int8[]
	Key          bool   // it is in the primary key
	Required     bool   // SQLite only: no row can be inserted without it
	NotNull      bool   // PostgreSQL only
	Sequence     string // PostgreSQL only: what generates its values, if anything
	Owns         bool   // PostgreSQL only: that sequence is the column's own
	Origin       origin
}

// table has the columns that a row's data is in.
type table struct {
	qualified
	columns     []column
	origin      origin
	partitioned bool
}

// catalog is what a service has in its database, besides the ledger.
type catalog struct {
	tables []table // by name

	// PostgreSQL only.
	sequences []relation // that no column owns
	relations []relation // all, with partitions and materialized views
}

// catalogOf takes the scripts that have been applied, which tell what is the service's outside its own schema.
func (db *DB) catalogOf(ctx context.Context, tx bun.Tx, scripts []script) (catalog, error) {
	if db.Postgres() {
		return postgresCatalog(ctx, tx, scripts)
	}
	tables, err := sqliteTables(ctx, tx)
	return catalog{tables: tables}, err
}

// A virtual table's rows are known by their rowid, and the tables behind it follow from them.
// Some only show other tables, and the trigrams of a text index are made again by a restore.
const sqliteColumns = `SELECT holder, name, type, key, required FROM (
	SELECT t.name AS holder, c.name, lower(c.type) AS type, c.cid, c.pk > 0 AS key, c."notnull" AND c.dflt_value IS NULL AS required
		FROM pragma_table_list AS t, pragma_table_xinfo(t.name) AS c
		WHERE t.schema = 'main' AND t.type IN ('table', 'virtual') AND t.name NOT GLOB 'sqlite_*' AND c.hidden = 0
	UNION ALL SELECT name, 'rowid', 'integer', -1, FALSE, FALSE FROM pragma_table_list WHERE schema = 'main' AND type = 'virtual'
) WHERE holder NOT IN ('lazr_migrations', 'lazr_scripts')
	AND holder NOT IN (SELECT name FROM sqlite_schema WHERE rootpage = 0 AND (sql LIKE '%USING fts5vocab%' OR sql LIKE '%USING dbstat%' OR ` + isTrigrams + `))
ORDER BY holder, cid`

const trigramsPrefix = "lazr_trigrams_"

// isTrigrams picks, among virtual tables, those that the engine's text indexes have on SQLite.
const isTrigrams = "name GLOB '" + trigramsPrefix + "*'"

func sqliteTables(ctx context.Context, tx bun.Tx) (tables []table, err error) {
	var columns []column
	err = tx.NewRaw(sqliteColumns).Scan(ctx, &columns)
	for i, c := range columns {
		if i == 0 || c.Holder != columns[i-1].Holder {
			tables = append(tables, table{qualified: qualified{Name: c.Holder}})
		}
		last := &tables[len(tables)-1]
		last.columns = append(last.columns, c)
	}
	return tables, err
}

// id returns the column that SQLite would call the table's generated key, if PostgreSQL generates any.
func (t table) id() (id column, found bool) {
	for _, c := range slices.Backward(t.columns) {
		if c.Sequence != "" && (c.Key || !id.Key) {
			id, found = c, true
		}
	}
	return id, found
}

// columnIndex returns where a column is, or -1. Letter case may differ, since only PostgreSQL folds it.
func (t table) columnIndex(name string) int {
	if at := slices.IndexFunc(t.columns, func(c column) bool { return c.Name == name }); at >= 0 {
		return at
	}
	return slices.IndexFunc(t.columns, func(c column) bool { return strings.EqualFold(c.Name, name) })
}
