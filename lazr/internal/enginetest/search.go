package enginetest

import (
	"reflect"

	"github.com/uptrace/bun/dialect/sqlitedialect"

	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// TextIndexOf returns the migration that makes the text index of a model's table, given any models that join it to others.
func TextIndexOf[T any](joins ...any) string {
	dialect := sqlitedialect.New()
	dialect.Tables().Register(joins...)
	table := query.NewTable(dialect.Tables().Get(reflect.TypeFor[T]()), dialect)
	table.Text = query.NewTextIndex(table)
	_, script := table.SearchIndex()
	return script
}
