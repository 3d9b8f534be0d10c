package inspect

import (
	"cmp"
	"context"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/gantry-ws/gantry/lazr/store"
)

const postgresColumns = `SELECT attname, coalesce(base.typname, own.typname), attnotnull OR own.typnotnull,
		atthasdef OR attidentity <> '' OR own.typdefault IS NOT NULL, attgenerated <> '',
		CASE WHEN own.typname IN ('varchar', 'bpchar') THEN greatest(atttypmod - 4, 0) ELSE 0 END,
		CASE WHEN own.typname = 'numeric' AND atttypmod > 0 THEN ((atttypmod - 4) >> 16) - ((atttypmod - 4) & 65535) ELSE 0 END,
		CASE WHEN own.typname = 'numeric' AND atttypmod > 0 THEN (atttypmod - 4) & 65535 END
	FROM pg_attribute JOIN pg_type AS own ON own.oid = atttypid LEFT JOIN pg_type AS base ON base.oid = own.typbasetype
	WHERE attrelid = to_regclass(?) AND attnum > 0 AND NOT attisdropped ORDER BY attnum`

const postgresConstraints = `WITH target AS (SELECT to_regclass(?) AS id),
	actions (code, words) AS (VALUES ('a', 'NO ACTION'), ('r', 'RESTRICT'), ('c', 'CASCADE'), ('n', 'SET NULL'), ('d', 'SET DEFAULT'))
	SELECT CASE contype WHEN 'f' THEN 'reference' WHEN 'x' THEN 'unique' ELSE 'check' END, conname::text,
		coalesce((SELECT string_agg(quote_ident(attname), ' ') FROM pg_attribute WHERE attrelid = id AND attnum = ANY (conkey)), ''),
		coalesce((SELECT relname::text FROM pg_class WHERE oid = confrelid), ''), '',
		coalesce((SELECT words FROM actions WHERE code = confdeltype::text), ''), coalesce((SELECT words FROM actions WHERE code = confupdtype::text), '')
	FROM target JOIN pg_constraint ON conrelid = id WHERE contype IN ('f', 'c', 'x')
	UNION ALL SELECT 'unique', relname::text, (SELECT string_agg(pg_get_indexdef(indexrelid, n, true), ' ') FROM generate_series(1, indnkeyatts) AS n), '', '', '', ''
	FROM target JOIN pg_index ON indrelid = id JOIN pg_class ON pg_class.oid = indexrelid WHERE indisunique`

func (t *Table) readPostgres(ctx context.Context, db *store.DB, quotedName string) error {
	if _, err := db.Lookup(ctx, "SELECT relkind NOT IN ('r', 'p') FROM pg_class WHERE oid = to_regclass(?)", []any{quotedName}, &t.IsView); err != nil {
		return err
	}
	if err := t.readColumns(ctx, db, postgresColumns, quotedName); err != nil {
		return err
	}
	return t.readConstraints(ctx, db, postgresConstraints, quotedName)
}

func postgresKind(failure *pgconn.PgError) Kind {
	switch failure.Code {
	case "23502":
		return NotNull
	case "23514":
		return Check
	case "23P01": // an exclusion constraint
		return Unique
	case "22P02", "22P03", "22P05", "22007", "22009", "22021":
		return Misfit
	}
	return ""
}

var (
	keyInDetail      = regexp.MustCompile(`\((.*?)\)=\(`)
	argumentInReport = regexp.MustCompile(`^[^\n$]*\$(\d+) = [^\n]*$`)
)

func (t Table) explainPostgres(v *Violation, failure *pgconn.PgError) {
	lines := strings.Split(failure.Where, "\n")
	if match := argumentInReport.FindStringSubmatch(lines[len(lines)-1]); match != nil {
		v.Argument, _ = strconv.Atoi(match[1]) // digits
	}
	at := slices.IndexFunc(t.Constraints, func(c Constraint) bool { return c.Name == failure.ConstraintName })
	switch key := keyInDetail.FindStringSubmatch(failure.Detail); {
	case failure.TableName != t.Name: // a trigger's write, or a row that refers to this one
	case at >= 0:
		v.Columns = t.Constraints[at].Columns
	case v.Kind == Unique && key != nil, v.Kind == Reference && key != nil: // made since the table was read
		v.Columns = t.columnsIn(key[1])
	default: // an unnamed check is called TABLE_COLUMN_check
		v.Columns = t.columnsIn(`"` + cmp.Or(failure.ColumnName, strings.TrimSuffix(strings.TrimPrefix(failure.ConstraintName, t.Name+"_"), "_check")) + `"`)
	}
}
