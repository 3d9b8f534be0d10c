package inspect

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"modernc.org/sqlite"
	sqlitelib "modernc.org/sqlite/lib"

	"github.com/gantry-ws/gantry/lazr/store"
)

const sqliteColumns = `SELECT name, lower(type), "notnull" OR pk > 0, dflt_value IS NOT NULL, hidden > 1, 0, 0, NULL FROM pragma_table_xinfo(?)`

// An index on expressions names its columns only in its SQL.
const sqliteConstraints = `WITH target AS (SELECT ? AS name)
	SELECT 'unique', i.name, coalesce((SELECT substr(sql, instr(sql, '(')) FROM sqlite_schema WHERE name = i.name AND EXISTS (SELECT 1 FROM pragma_index_info(i.name) WHERE cid = -2)),
		(SELECT group_concat(printf('"%w"', name), ' ') FROM pragma_index_info(i.name))), '', '', '', ''
	FROM target, pragma_index_list(target.name) AS i WHERE i."unique"
	UNION ALL SELECT 'reference', '', group_concat(printf('"%w"', k."from"), ' '), k."table",
		coalesce(k."to", (SELECT name FROM pragma_table_info(k."table") WHERE pk = 1), ''), k.on_delete, k.on_update
	FROM target, pragma_foreign_key_list(target.name) AS k GROUP BY k.id`

const sqliteDefinition = `SELECT coalesce(s.sql, ''), t.type <> 'table', t.type = 'table' AND NOT t.wr FROM pragma_table_list(?) AS t JOIN sqlite_schema AS s ON s.name = t.name`

var namedCheck = regexp.MustCompile(`(?i)\bCONSTRAINT\s+("[^"]+"|\S+)\s+CHECK\s*\(`)

func (t *Table) readSQLite(ctx context.Context, db *store.DB) error {
	var definition string
	if _, err := db.Lookup(ctx, sqliteDefinition, []any{t.Name}, &definition, &t.IsView, &t.HasRowID); err != nil {
		return err
	}
	if err := t.readColumns(ctx, db, sqliteColumns, t.Name); err != nil {
		return err
	}
	for _, match := range namedCheck.FindAllStringSubmatchIndex(definition, -1) {
		name := strings.Trim(definition[match[2]:match[3]], "\"`[]'")
		t.Constraints = append(t.Constraints, Constraint{Kind: Check, Name: name, Columns: t.columnsIn(untilClosed(definition[match[1]:]))})
	}
	return t.readConstraints(ctx, db, sqliteConstraints, t.Name)
}

// untilClosed returns the SQL before the bracket that closes one which is already open.
func untilClosed(sql string) string {
	depth, quoted := 1, false
	for i, c := range sql {
		switch {
		case c == '\'':
			quoted = !quoted
		case c == '(' && !quoted:
			depth++
		case c == ')' && !quoted:
			if depth--; depth == 0 {
				return sql[:i]
			}
		}
	}
	return sql
}

func sqliteKind(failure *sqlite.Error) Kind {
	switch failure.Code() {
	case sqlitelib.SQLITE_CONSTRAINT_NOTNULL:
		return NotNull
	case sqlitelib.SQLITE_CONSTRAINT_CHECK:
		return Check
	case sqlitelib.SQLITE_CONSTRAINT_DATATYPE, sqlitelib.SQLITE_MISMATCH:
		return Misfit
	}
	return ""
}

// sqliteSubject matches what a message blames: columns, an index, or a check's name or text.
var sqliteSubject = regexp.MustCompile(`(?s)(?:(?:UNIQUE|NULL|CHECK) constraint failed: (?:index ')?| column )(.*?)'? \(\d+\)$`)

func (t Table) explainSQLite(v *Violation, failure *sqlite.Error) {
	match := sqliteSubject.FindStringSubmatch(failure.Error())
	if match == nil {
		return
	}
	subject := match[1]
	if at := slices.IndexFunc(t.Constraints, func(c Constraint) bool { return c.Kind == v.Kind && c.Name == subject }); at >= 0 {
		v.Columns = t.Constraints[at].Columns
		return
	}
	if v.Kind == Check {
		v.Columns = t.columnsIn(subject)
		return
	}
	for qualified := range strings.SplitSeq(subject, ", ") {
		if table, column, _ := strings.Cut(qualified, "."); t.same(table, t.Name) {
			v.Columns = append(v.Columns, column)
		}
	}
}
