package webhooks

import (
	"context"
	"net/http"
	"reflect"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// requireEditor asks as for a read. The token must reach private data, as the webhook will.
func requireEditor(ctx context.Context, m *model.EntryType, target reflect.Value) error {
	caller := lazr.CallerOf(ctx)
	switch {
	case !caller.SignedIn():
		return entries.ErrSignIn()
	case !caller.Viewer().SignedIn():
		return lazr.Forbidden("Webhooks need a token that reaches private data.")
	}
	return entries.Require(ctx, m.Editable, caller, target.Interface(), "use its webhooks")
}

// editableTarget returns the zero value unless the caller sees the target and may edit it.
func (s *service) editableTarget(ctx context.Context, h *hook) (target reflect.Value, err error) {
	m := s.types[h.TargetType]
	if m == nil || m.Editable == nil { // the program has changed
		return target, nil
	}
	selection := query.Select{Table: m.Table, Viewer: lazr.CallerOf(ctx).Viewer(), Where: []query.Fragment{m.Table.HasKey(h.TargetKey)}, Unique: true}
	found, err := selection.Rows(ctx, s.db, query.Window{})
	defer found.Release(ctx)
	if err != nil || len(found.Rows) == 0 {
		return target, err
	}
	if err := requireEditor(ctx, m, found.Rows[0].Entry); lazr.IsForbidden(err) {
		return target, nil
	} else if err != nil {
		return target, err
	}
	return found.Rows[0].Entry, nil
}

// isOrphaned reports whether a webhook's target has been deleted.
func (s *service) isOrphaned(ctx context.Context, h *hook) (bool, error) {
	if h.Closed {
		return true, nil
	}
	return s.log.DeletedSince(ctx, h.targetRef(), h.Since)
}

// registrantOf returns whose rights a webhook has now, or the anonymous caller if it is to be sent
// nothing. The rule cannot be asked of a target that is deleted, so then its last answer stands.
func (s *service) registrantOf(ctx context.Context, h *hook) (nobody lazr.Caller, _ error) {
	var name string
	if found, err := s.db.Lookup(ctx, "SELECT name FROM lazr_accounts WHERE id = ?", []any{h.AccountID}, &name); err != nil || !found {
		return nobody, err
	}
	registrant, err := s.callers(ctx, name)
	if lazr.IsNotFound(err) || entries.HasStatus(err, http.StatusUnauthorized) {
		return nobody, nil
	} else if err != nil {
		return nobody, err
	}
	registrant.Admin = registrant.Admin && h.AsAdmin
	target, err := s.editableTarget(entries.WithCaller(ctx, registrant), h)
	if err != nil {
		return nobody, err
	}
	if lapsed := !target.IsValid(); lapsed != h.Lapsed {
		orphaned, err := s.isOrphaned(ctx, h)
		if err == nil && !orphaned {
			h.Lapsed, err = lapsed, s.db.Write(ctx, func(ctx context.Context) error {
				return execute(ctx, "UPDATE lazr_webhooks SET lapsed = ? WHERE id = ? AND account_id = ?", lapsed, h.ID, h.AccountID)
			})
		}
		if err != nil {
			return nobody, err
		}
	}
	if h.Lapsed {
		return nobody, nil
	}
	return registrant, nil
}
