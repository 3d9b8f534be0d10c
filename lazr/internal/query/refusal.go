package query

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/gantry-ws/gantry/lazr/internal/inspect"
	"github.com/gantry-ws/gantry/lazr/store"
)

// RefusedError is a write whose values the table would not take.
type RefusedError struct {
	Kind   inspect.Kind
	Blamed []Blame // as far as that can be known
	cause  error
}

// Blame is a column that is at fault. A reason, if there is one, is worded for the client.
type Blame struct {
	Column *Column
	Reason error
}

func (e *RefusedError) Error() string { return e.cause.Error() }
func (e *RefusedError) Unwrap() error { return e.cause }

// unfitValues passes on the error of a type's own method, which may be a failure.
func unfitValues(unfit []Blame) error {
	var causes []error
	for _, blame := range unfit {
		cause := fmt.Errorf("the column %s: %w", blame.Column.Name, blame.Reason)
		if _, isOurs := errors.AsType[reason](cause); !isOurs {
			return cause
		}
		causes = append(causes, cause)
	}
	return &RefusedError{inspect.Misfit, unfit, errors.Join(causes...)}
}

// explain makes a RefusedError of a database's refusal, and passes on other errors.
func (w *writing) explain(ctx context.Context, db *store.DB, err error) error {
	if err == nil {
		return nil
	}
	violation := w.table.declared.Explain(err)
	refusal := &RefusedError{Kind: violation.Kind, cause: fmt.Errorf("writing %s: %w", w.table.Schema.Name, err)}
	if violation.Kind == "" {
		return refusal.cause
	}
	for _, c := range w.table.Columns {
		position := slices.Index(w.arguments, c)
		switch {
		case slices.ContainsFunc(violation.Columns, func(name string) bool { return strings.EqualFold(name, c.Name) }),
			position >= 0 && position+1 == violation.Argument,
			position >= 0 && violation.Kind == inspect.OutOfRange && c.overflows(w.args[position]),
			position >= 0 && violation.Kind == inspect.Reference && c.sqlite && !c.readsManySpellings() && w.dangles(ctx, db, c, w.args[position]):
			refusal.Blamed = append(refusal.Blamed, Blame{Column: c})
		}
	}
	// Of a constraint on several columns, those that the statement sets are at fault.
	if set := slices.DeleteFunc(slices.Clone(refusal.Blamed), func(b Blame) bool { return !slices.Contains(w.arguments, b.Column) }); len(set) > 0 {
		refusal.Blamed = set
	}
	return refusal
}

// overflows finds the column that PostgreSQL does not name when a value is too large.
func (c *Column) overflows(value any) bool {
	switch value := value.(type) {
	case int64:
		return c.declared.Type == "int4" && value != int64(int32(value)) || c.declared.Type == "int2" && (value < math.MinInt16 || value > math.MaxInt16)
	case string:
		whole, _, _ := strings.Cut(strings.TrimLeft(value, "-0"), ".")
		return c.declared.MaxLength > 0 && utf8.RuneCountInString(value) > c.declared.MaxLength ||
			c.declared.MaxDigits > 0 && len(whole) > c.declared.MaxDigits
	}
	return false
}

// dangles finds the foreign key that SQLite does not name. Its transaction is still usable.
func (w *writing) dangles(ctx context.Context, db *store.DB, c *Column, value any) bool {
	return value != nil && slices.ContainsFunc(w.table.declared.On(inspect.Reference, c.Name), func(key inspect.Constraint) bool {
		var one int
		found, err := db.Lookup(ctx, "SELECT 1 FROM "+quoted(key.Parent)+" WHERE "+quoted(key.ParentColumn)+" = ?", []any{value}, &one)
		return len(key.Columns) == 1 && !found && err == nil
	})
}

func quoted(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }
