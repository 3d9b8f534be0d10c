package entries

import (
	"context"
	"net/http"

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
	return m.Visible == nil || m.Visible.Test != nil || !m.Visible.SQL(viewerOf(ctx)).IsNever()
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
