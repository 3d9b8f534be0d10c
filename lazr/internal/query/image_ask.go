package query

import (
	"context"
	"database/sql"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/gantry-ws/gantry/lazr/store"
)

// Past is the rows that a table once had with certain values in some columns.
type Past struct {
	Table *Table
	Where Image
	Rows  []Image
}

// Question is a statement that asks some conditions of one row.
type Question struct {
	Fragment
	conditions int
}

func asking(b *builder, conditions []Fragment) {
	for i, condition := range conditions {
		b.write(map[bool]string{true: "SELECT ", false: ", "}[i == 0], "CASE WHEN ")
		b.embed(condition)
		b.write(" THEN 1 ELSE 0 END")
	}
}

// AskNow asks some conditions of the row that another picks.
func (t *Table) AskNow(row Fragment, conditions []Fragment) Question {
	var b builder
	asking(&b, conditions)
	t.from(&b)
	b.where([]Fragment{row})
	return Question{b.fragment(), len(conditions)}
}

// AskThen asks some conditions of a row as it once was. The past stands in for the rows that it
// covers, wherever the conditions name their tables; all other rows are as they are now.
func (t *Table) AskThen(row Image, past []Past, conditions []Fragment) (Question, error) {
	var b builder
	words := WordsIn(conditions...)
	var replaced []*Table
	for _, part := range past {
		if other := part.Table; words.Name(other) && other.hasPlainName() && !slices.Contains(replaced, other) {
			b.write(map[bool]string{true: "WITH ", false: ", "}[replaced == nil], string(other.Schema.SQLNameForSelects), " AS NOT MATERIALIZED ")
			if err := other.writeAsItWas(&b, words, past); err != nil {
				return Question{}, err
			}
			replaced = append(replaced, other)
		}
	}
	b.write(" ")
	asking(&b, conditions)
	b.write(" FROM ")
	err := t.writeWithImages(&b, words, Never, []Image{row})
	b.write(" AS ", string(t.Schema.SQLAlias))
	return Question{b.fragment(), len(conditions)}, err
}

// hasPlainName is false if queries name the table with its schema, or as a subquery.
func (t *Table) hasPlainName() bool {
	return !strings.ContainsAny(string(t.Schema.SQLNameForSelects), ".(")
}

func (t *Table) writeAsItWas(b *builder, words Words, past []Past) error {
	var covered []Fragment
	var rows []Image
	for _, part := range past {
		if part.Table != t {
			continue
		}
		columns := slices.DeleteFunc(slices.Clone(t.Columns), func(c *Column) bool { return part.Where[c.Name] == "" })
		if len(columns) < len(part.Where) {
			return fmt.Errorf("%w: a column of %s has gone", ErrNotKept, t.Schema.Name)
		}
		condition, err := t.holding(part.Where, columns)
		if err != nil {
			return err
		}
		covered, rows = append(covered, condition), append(rows, part.Rows...)
	}
	return t.writeWithImages(b, words, Not(Any(covered...)), rows)
}

// writeWithImages writes a subquery for the rows that meet a condition, and some images. The table
// comes first, so that it gives the images its columns' types and collations.
func (t *Table) writeWithImages(b *builder, words Words, present Fragment, images []Image) error {
	columns := words.Columns(t)
	if len(columns) == 0 {
		columns = t.Keys
	}
	source := string(t.Schema.SQLNameForSelects)
	if t.SQLite && t.hasPlainName() { // or WITH would take the name for its own
		source = "main." + source
	}
	stored, kept := make([]string, len(columns)), make([]string, len(columns))
	for i, c := range columns {
		stored[i], kept[i] = c.unitable(t.Qualified(c), "column"+strconv.Itoa(i+1))
		stored[i] += " AS " + string(c.SQLName)
	}
	b.write("(SELECT ", strings.Join(stored, ", "), " FROM ", source, " AS ", string(t.Schema.SQLAlias))
	b.where([]Fragment{present})
	for at, image := range images {
		switch { // SQLite limits the terms of a union, and PostgreSQL takes VALUES for text
		case !t.SQLite:
			b.write(" UNION ALL (SELECT ")
		case at == 0:
			b.write(" UNION ALL SELECT ", strings.Join(kept, ", "), " FROM (VALUES (")
		default:
			b.write(", (")
		}
		for i, c := range columns {
			value, err := t.valueIn(image, c)
			if err != nil {
				return err
			}
			if number, isNumber := value.(int64); isNumber && !t.SQLite { // as text it takes the column's type
				value = strconv.FormatInt(number, 10)
			}
			bound := c.bind(value)
			if !t.SQLite && len(bound.Args) == 1 {
				bound.Text = "?"
			}
			b.write(map[bool]string{false: ", "}[i == 0], bound.Text)
			b.args = append(b.args, bound.Args...)
		}
		b.write(")")
	}
	b.write(map[bool]string{true: ")"}[t.SQLite && len(images) > 0], ")")
	return nil
}

// unitable spells a column and an image's value for it with one affinity. Only then does SQLite use
// the table's indexes within their union.
func (c *Column) unitable(stored, kept string) (string, string) {
	switch declared := c.declared.Type; {
	case !c.sqlite:
		return stored, kept
	case strings.Contains(declared, "int") && c.form == formInteger:
		return stored, "CAST(" + kept + " AS INTEGER)"
	case c.keepsText() && declared != "" && !strings.Contains(declared, "blob"):
		return stored, "CAST(" + kept + " AS TEXT)"
	case c.decimal || c.form == formFloat:
		return stored, "CAST(" + kept + " AS NUMERIC)"
	}
	return "+" + stored, "+" + kept
}

// Answer says which conditions hold. It returns nil if there is no such row.
func (q Question) Answer(ctx context.Context, db *store.DB) (holds []bool, err error) {
	err = db.Read(ctx, q.Text, q.Args, func(rows *sql.Rows) error {
		if !rows.Next() {
			return nil
		}
		holds = make([]bool, q.conditions)
		targets := make([]any, len(holds))
		for i := range holds {
			targets[i] = &holds[i]
		}
		return rows.Scan(targets...)
	})
	return holds, err
}
