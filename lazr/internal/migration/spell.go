package migration

import (
	"regexp"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/internal/sqltext"
)

var plainName = regexp.MustCompile(`^[a-z_][a-z0-9_]*$`)

// reserved are the words that either database will not take for a name in some place.
var reserved = strings.Fields(`add all alter analyse analyze and any array as asc asymmetric authorization autoincrement
	between binary both case cast check collate collation column commit concurrently constraint create cross current_catalog
	current_date current_role current_schema current_time current_timestamp current_user default deferrable delete desc distinct
	do drop else end escape except exclude exists false fetch filter for foreign freeze from full glob grant group having if ilike
	in index indexed initially inner insert intersect into is isnull join lateral leading left like limit localtime localtimestamp
	match natural not nothing notnull null offset on only or order outer over overlaps placing primary raise references regexp
	returning right select session_user set similar some symmetric system_user table tablesample then to trailing transaction
	true union unique update user using values variadic verbose when where window with`)

// spell quotes a name only if it must.
func spell(name string) string {
	if plainName.MatchString(name) && !slices.Contains(reserved, name) {
		return name
	}
	return escape(sqltext.Quote(name))
}

func spellAll(names []string) string {
	spelt := make([]string, len(names))
	for i, name := range names {
		spelt[i] = spell(name)
	}
	return strings.Join(spelt, ", ")
}

// escape makes SQL fit to be part of a template.
func escape(sql string) string { return strings.ReplaceAll(sql, "{{", `{{"{{"}}`) }

// either is part of a line that differs between the databases.
func either(postgres, sqlite string) string {
	switch {
	case postgres == sqlite:
		return postgres
	case sqlite == "":
		return "{{if postgres}}" + postgres + "{{end}}"
	case postgres == "":
		return "{{if not postgres}}" + sqlite + "{{end}}"
	}
	return "{{if postgres}}" + postgres + "{{else}}" + sqlite + "{{end}}"
}

// branches is either for whole lines.
func branches(postgres, sqlite []string) string {
	block := func(lines []string) string {
		if len(lines) == 0 {
			return ""
		}
		return "\n" + strings.Join(lines, "\n") + "\n"
	}
	if slices.Equal(postgres, sqlite) {
		return strings.Join(postgres, "\n")
	}
	return either(block(postgres), block(sqlite))
}

// render takes a piece of template that this package made.
func render(template string, postgres bool) string {
	sql, _ := sqltext.File{Text: template}.Render(postgres) // whatever came from elsewhere was escaped
	return sql
}

func tokensOf(sql string) sqltext.Tokens {
	if statements := sqltext.Statements(sql, false); len(statements) > 0 {
		return statements[0].Tokens
	}
	return nil
}

// sentence joins the parts that are not empty.
func sentence(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), " ")
}

func find[T any](all []*T, match func(*T) bool) *T {
	if at := slices.IndexFunc(all, match); at >= 0 {
		return all[at]
	}
	return nil
}

func hasName(names []string, name string) bool {
	return slices.ContainsFunc(names, func(other string) bool { return strings.EqualFold(other, name) })
}

func allAmong(some, all []string) bool {
	return !slices.ContainsFunc(some, func(name string) bool { return !hasName(all, name) })
}

// sameNames ignores their order.
func sameNames(a, b []string) bool { return allAmong(a, b) && allAmong(b, a) }
