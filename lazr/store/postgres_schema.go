package store

import (
	"cmp"
	"context"
	"slices"
	"strconv"

	"github.com/uptrace/bun"
)

// relation is a table, partition, sequence or materialized view.
type relation struct {
	OID, Root    int64 // Root is a partition's topmost table, and otherwise the same as OID
	Schema, Name string
	Kind         string // as in pg_class
	Spared       bool   // it is a partition whose rows would have a default one to go to
	Populated    bool
	// These say that a migration made it or its schema, and that one gave it its name. They compare the
	// transaction that wrote the catalog's row with those that wrote the ledger, so a dump or an upgrade clears them.
	Created, Named bool
	Origin         origin
}

func (r relation) qualified() qualified { return qualified{Schema: r.Schema, Name: r.Name} }

// An extension looks after its own tables. Loading a dump in one transaction gives all its
// rows one number too, but makes the ledger's key after every table, where a migration makes it before.
const (
	ledgerWrites = `ledger AS (SELECT xmin AS writer, (SELECT min(indexrelid) FROM pg_index WHERE indrelid = 'lazr_migrations'::regclass) AS start FROM lazr_migrations)`

	postgresRelations = `WITH ` + ledgerWrites + `
	SELECT c.oid::int8, coalesce(pg_partition_root(c.oid)::oid, c.oid)::int8 AS root, relname AS name, relkind::text AS kind, relispopulated AS populated,
		CASE WHEN nspname = current_schema() THEN '' ELSE nspname END AS schema,
		EXISTS (SELECT 1 FROM pg_inherits JOIN pg_partitioned_table ON partrelid = inhparent WHERE inhrelid = c.oid AND partdefid NOT IN (0, c.oid)) AS spared,
		EXISTS (SELECT 1 FROM ledger WHERE writer = placed.xmin AND c.oid > start OR writer = n.xmin AND n.oid > start) AS created,
		EXISTS (SELECT 1 FROM ledger WHERE writer = coalesce(t.xmin, placed.xmin) AND c.oid > start) AS named
	FROM pg_class AS c JOIN pg_namespace AS n ON n.oid = relnamespace LEFT JOIN pg_type AS t ON t.oid = reltype
		LEFT JOIN pg_depend AS placed ON classid = 'pg_class'::regclass AND objid = c.oid AND refclassid = 'pg_namespace'::regclass
	WHERE relkind IN ('r', 'p', 'S', 'm') AND nspname !~ '^(pg_|information_schema$)' AND relname NOT IN ('lazr_migrations', 'lazr_scripts')
		AND NOT EXISTS (SELECT 1 FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid
			AND (deptype = 'e' OR relkind = 'S' AND deptype IN ('a', 'i')))
	ORDER BY c.oid`

	postgresColumns = `WITH RECURSIVE ` + ledgerWrites + `,
	types (oid, name) AS (
		SELECT t.oid, coalesce(element.typname || '[]', t.typname::text) FROM pg_type AS t
			LEFT JOIN pg_type AS element ON element.typarray = t.oid WHERE t.typtype <> 'd'
		UNION ALL SELECT t.oid, name FROM pg_type AS t JOIN types ON types.oid = t.typbasetype)
	SELECT attrelid::text AS holder, attname AS name, types.name AS type, own IS NOT NULL AS owns, attnotnull AS not_null,
		EXISTS (SELECT 1 FROM pg_index WHERE indrelid = attrelid AND indisprimary AND attnum = ANY (indkey)) AS key,
		CASE WHEN attrelid > (SELECT min(start) FROM ledger) AND a.xmin IN (SELECT writer FROM ledger) THEN ?1 ELSE ?2 END AS origin,
		coalesce(own, (SELECT min(refobjid)::regclass::text FROM pg_attrdef AS d
			JOIN pg_depend ON classid = 'pg_attrdef'::regclass AND objid = d.oid AND refclassid = 'pg_class'::regclass JOIN pg_sequence ON seqrelid = refobjid
			WHERE adrelid = attrelid AND adnum = attnum AND pg_get_expr(adbin, adrelid) LIKE 'nextval(%regclass)' AND types.name LIKE 'int_'), '') AS sequence
	FROM pg_attribute AS a JOIN types ON types.oid = atttypid,
		LATERAL (SELECT CASE WHEN attnum > 0 AND NOT attisdropped THEN pg_get_serial_sequence(attrelid::regclass::text, attname) END AS own) AS owned
	WHERE attrelid IN (?0) AND attnum > 0 AND NOT attisdropped AND attgenerated = '' ORDER BY attnum`
)

// oidsOf is for IN, which takes no empty list.
func oidsOf(relations []relation) any {
	oids := []int64{0}
	for _, r := range relations {
		oids = append(oids, r.OID)
	}
	return bun.List(oids)
}

// postgresCatalog has what is in the current schema or in one that a migration made, and what a migration made anywhere.
func postgresCatalog(ctx context.Context, tx bun.Tx, scripts []script) (c catalog, err error) {
	if err := executeAll(ctx, tx, "SET LOCAL jit = off"); err != nil { // compiling these queries takes far longer than running them
		return c, err
	}
	var current string
	if err := tx.QueryRowContext(ctx, "SELECT current_schema()").Scan(&current); err != nil {
		return c, err
	}
	var all []relation
	if err := tx.NewRaw(postgresRelations).Scan(ctx, &all); err != nil {
		return c, err
	}
	declared, ours := declarationsIn(scripts, current), map[int64]bool{}
	for _, r := range all {
		ours[r.OID] = r.Schema == "" || r.Created || declared.schemas[r.Schema] || declared.relations[r.qualified()] != nil
	}
	c.relations = slices.DeleteFunc(all, func(r relation) bool { return !ours[r.Root] })
	var columns []column
	if err := tx.NewRaw(postgresColumns, oidsOf(c.relations), migrated, unknown).Scan(ctx, &columns); err != nil {
		return c, err
	}
	for i := range c.relations {
		r := &c.relations[i]
		if r.Origin = migrated; !r.Named {
			r.Origin = declared.originOf(r.qualified())
		}
		if r.Kind == "S" {
			c.sequences = append(c.sequences, *r)
		}
		t, holder := table{qualified: r.qualified(), origin: r.Origin, partitioned: r.Kind == "p"}, strconv.FormatInt(r.OID, 10)
		for _, column := range columns {
			if column.Holder == holder {
				column.Origin = cmp.Or(column.Origin, declared.originOfColumn(t.qualified, column.Name))
				t.columns = append(t.columns, column)
			}
		}
		if (r.Kind == "r" || r.Kind == "p") && r.Root == r.OID && len(t.columns) > 0 { // a partition's rows are read through its root
			c.tables = append(c.tables, t)
		}
	}
	slices.SortFunc(c.tables, func(a, b table) int { return cmp.Or(cmp.Compare(a.Schema, b.Schema), cmp.Compare(a.Name, b.Name)) })
	return c, nil
}
