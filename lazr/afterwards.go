package lazr

import (
	"context"
	"reflect"

	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// Afterwards names the rule that the caller must pass once a write has been made, or it is
// refused with 403 and undone. Without it, in a Strict service, that is the rule that let them write.
//
// On an entry type it goes with the type's [Editable], and also judges what factories make. On a
// [Field] or [Computed] it judges a change to that. On a write operation it judges the receiver,
// and on a [Factory] the new entry.
func Afterwards(rule Rule) Option {
	return setting("Afterwards", onChanges, func(d *declaration) { d.afterwards = rule })
}

// HandsOver lets a write leave an entry out of the caller's reach, as giving it away does. It
// goes wherever [Afterwards] does, and in its place.
func HandsOver() Option {
	return setting("HandsOver", onChanges, func(d *declaration) { d.handsOver = true })
}

// holding is what must hold after a write.
type holding struct {
	rule     *rule // nil if nothing must
	declared bool  // in so many words
}

// requireAfter refuses a write that has left an entry beyond a rule, which may be nil. One that
// the write deleted passes.
func (m *model) requireAfter(ctx context.Context, r *rule, entry reflect.Value) error {
	if r == nil {
		return nil
	}
	caller := CallerOf(ctx)
	var fails bool
	var err error
	switch {
	case r.condition != nil:
		if condition := r.sql(caller); condition.Text != "" {
			failing := m.where(m.table.HasKeyOf(entry), query.Expr("? IS NOT TRUE", condition))
			failing.selection.EvenHidden = true
			var count int
			count, err = failing.count(ctx)
			fails = count > 0
		}
	case r.test != nil && m.table != nil:
		var row query.Row
		var found bool
		if row, found, err = m.own(entry).first(ctx); found {
			found, err = r.allows(ctx, caller, row.Entry.Interface())
			fails = !found
		}
	default:
		var passes bool
		passes, err = r.allows(ctx, caller, entry.Interface())
		fails = !passes
	}
	if err == nil && fails {
		return Forbidden("Nothing was changed: the %s must be left to %s, and you would not be among them.", m.noun(), r.who)
	}
	return err
}
