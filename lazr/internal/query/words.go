package query

import (
	"regexp"
	"slices"
	"strings"
)

// Words are the names in some SQL, in lower case. They include every table and column that it reads.
type Words map[string]bool

var wordOrLiteral = regexp.MustCompile(`'[^']*'|"[^"]*"|[\pL_][\pL\d_$]*`)

// WordsIn returns those of some conditions.
func WordsIn(conditions ...Fragment) Words {
	words := Words{}
	for _, condition := range conditions {
		for _, word := range wordOrLiteral.FindAllString(condition.Text, -1) {
			words[strings.ToLower(strings.Trim(word, `"`))] = true
		}
	}
	return words
}

// Name reports whether the words include a table's name.
func (w Words) Name(t *Table) bool {
	name := strings.ToLower(string(t.Schema.SQLNameForSelects))
	return w[strings.Trim(name[strings.LastIndex(name, ".")+1:], `"`)]
}

// Columns returns those of a table's columns whose names the words include.
func (w Words) Columns(t *Table) []*Column {
	return slices.DeleteFunc(slices.Clone(t.Columns), func(c *Column) bool { return !w[strings.ToLower(c.Name)] })
}

// Unmapped returns the columns that the words name and the database has, but the table's model lacks.
func (w Words) Unmapped(t *Table) (names []string) {
	for _, declared := range t.declared.Columns {
		isMapped := slices.ContainsFunc(t.Columns, func(c *Column) bool { return strings.EqualFold(c.Name, declared.Name) })
		if w[strings.ToLower(declared.Name)] && !isMapped {
			names = append(names, declared.Name)
		}
	}
	return names
}
