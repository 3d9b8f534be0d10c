package entries

import (
	"context"
	"net/http"
	"slices"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/model"
)

// passed turns a rule's refusal into false.
func passed(err error) (bool, error) {
	if HasStatus(err, http.StatusForbidden) || HasStatus(err, http.StatusUnauthorized) || HasStatus(err, http.StatusNotFound) {
		return false, nil
	}
	return err == nil, err
}

// MaySeeAny is false if a type's rule hides all its entries from the caller, whatever they hold.
func MaySeeAny(ctx context.Context, m *model.EntryType) bool {
	return !admitsNothing(m.Visible, viewerOf(ctx))
}

// MayCall reports whether an operation's rule lets the caller call it. The method may still refuse.
func MayCall(ctx context.Context, c Call) (bool, error) {
	if !CallerOf(ctx).SignedIn() {
		for _, argument := range c.Callers {
			if argument.Required {
				return false, nil
			}
		}
		if c.Background {
			return false, nil
		}
	}
	return passed(Authorize(ctx, c.Operation, c.ReceiverValue()))
}

// WritableFields names the fields of an entry that the caller may write. It asks each rule once.
func WritableFields(ctx context.Context, t Target) ([]string, error) {
	names, outcomes := []string{}, map[*model.Rule]bool{nil: false}
	for _, f := range t.View.Fields {
		if !f.Writable {
			continue
		}
		editors := t.View.Type.EditorsOf(f.Field)
		allowed, asked := outcomes[editors]
		var err error
		if !asked {
			allowed, err = passed(requireWriter(ctx, editors, t.Entry.Interface(), ""))
			outcomes[editors] = allowed
		}
		if allowed {
			allowed, err = passed(requireUnhidden(ctx, f.Field, f.Name, t.Row))
		}
		if err != nil {
			return nil, err
		}
		if allowed {
			names = append(names, f.Name)
		}
	}
	return names, nil
}

// WithheldArguments names those of a lazr.Create that their fields' own rules refuse the caller, whatever the entry would hold.
func WithheldArguments(ctx context.Context, op *model.OperationView) (names []string) {
	if op.Creates == nil {
		return nil
	}
	for _, p := range op.Params {
		f := op.Creates.Fields[slices.Index(op.Operation.Params, p.Param)]
		if admitsNothing(f.Editable, CallerOf(ctx)) || admitsNothing(f.Visible, viewerOf(ctx)) {
			names = append(names, p.Name)
		}
	}
	return names
}

// admitsNothing reports whether a rule, which may be nil, refuses a caller every entry.
func admitsNothing(r *model.Rule, caller core.Caller) bool {
	return r != nil && r.Test == nil && r.SQL(caller).IsNever()
}
