package query

import "github.com/uptrace/bun/schema"

// SearchUpkeep is for a migration that changes a table which may have a text index. It returns the
// name of the index's table, a script that drops the index, and one that has it filled afresh.
func SearchUpkeep(name string) (table, drop, refill string) {
	x := NewTextIndex(&Table{Schema: &schema.Table{Name: name}})
	drop = "{{if not postgres}}\nDROP TRIGGER " + x.texts + "_update;\nDROP TRIGGER " + x.texts + "_delete;\nDROP TABLE " + x.trigrams + ";\n{{end}}\n" +
		"DROP TABLE " + x.texts + ";\nDROP TABLE " + x.fields + ";"
	return x.texts, drop, "UPDATE " + x.fields + " SET complete = FALSE;"
}
