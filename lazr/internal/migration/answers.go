package migration

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/internal/sqltext"
)

// Flags answer a draft's questions. Each list has the values of the flag of its name.
type Flags struct {
	Drop, Keep    []string // TABLE, TABLE.COLUMN or INDEX
	Rename        []string // TABLE=NAME or TABLE.COLUMN=NAME
	Fill, Convert []string // TABLE.COLUMN=SQL
}

type answer struct {
	flag, subject, value string
	used                 bool
}

type answers []*answer

func parseFlags(flags Flags) (*answers, error) {
	var all answers
	for _, flag := range []struct {
		name, form string
		given      []string
	}{
		{"drop", "", flags.Drop}, {"keep", "", flags.Keep}, {"rename", "TABLE=NAME or TABLE.COLUMN=NAME", flags.Rename},
		{"fill", "TABLE.COLUMN=SQL", flags.Fill}, {"convert", "TABLE.COLUMN=SQL", flags.Convert},
	} {
		for _, given := range flag.given {
			a := &answer{flag: flag.name, subject: given}
			if flag.form != "" {
				subject, value, _ := strings.Cut(given, "=")
				if a.subject, a.value = strings.TrimSpace(subject), strings.TrimSpace(value); !isExpression(a.value) {
					return nil, fmt.Errorf("--%s %q is not of the form %s", flag.name, given, flag.form)
				}
			}
			if other := find(all, func(other *answer) bool { return a.contradicts(other) }); other != nil {
				return nil, fmt.Errorf("%s is given to both --%s and --%s; give it once", a.subject, other.flag, a.flag)
			}
			all = append(all, a)
		}
	}
	return &all, nil
}

// isExpression refuses what would spill into the rest of a statement.
func isExpression(sql string) bool {
	if _, err := (sqltext.File{Text: sql}).Render(false); err != nil {
		return false
	}
	statements := sqltext.Statements("("+sql+")", false)
	if len(statements) != 1 {
		return false
	}
	inner := statements[0].Tokens[1:]
	return len(inner) > 1 && len(inner.List()[0]) == len(inner)-1 && inner.Index(";|'") < 0 && inner[len(inner)-1] == ")"
}

func (a *answer) contradicts(other *answer) bool {
	return strings.EqualFold(a.subject, other.subject) && (a.flag != "convert" || other.flag != "fill")
}

// take returns what a flag says of something, and notes that it was needed.
func (all *answers) take(flag, subject string) (value string, given bool) {
	a := find(*all, func(a *answer) bool { return a.flag == flag && strings.EqualFold(a.subject, subject) })
	if a == nil {
		return "", false
	}
	a.used = true
	return a.value, true
}

func (all *answers) have(flag, subject string) bool {
	_, given := all.take(flag, subject)
	return given
}

func (all *answers) checkUsed() error {
	if at := slices.IndexFunc(*all, func(a *answer) bool { return !a.used }); at >= 0 {
		return fmt.Errorf("--%s %s fits no difference between the models and the migrations; check the name, or leave the flag out", (*all)[at].flag, (*all)[at].subject)
	}
	return nil
}
