package webhooks

import (
	"context"
	"net/url"
	"reflect"
	"strconv"
	"time"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/changelog"
	"github.com/gantry-ws/gantry/lazr/internal/compile"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/option"
)

// hook is a webhook. The engine takes it for an entry with no table, since who may see one depends
// on a row of any table.
type hook struct {
	bun.BaseModel `bun:"table:lazr_webhooks"`

	ID          int64     `bun:",pk,autoincrement"`
	Target      string    `bun:"-" lazr:"target" example:"/~ada" doc:"The path of the entry that it belongs to, from the API's root."`
	Registrant  string    `bun:"-" lazr:"registrant" example:"ada" doc:"The name of the account that made it or last changed it. It is sent only what they may see, and only while they may edit its target. Empty if they are hidden from you."`
	DeliveryURL string    `lazr:"delivery_url" jsonschema:"maxLength=2000" example:"http://127.0.0.1:9000/hook" doc:"Where events are posted. Its address must be public, or be one that the server's operator allows."`
	EventTypes  []string  `lazr:"event_types" jsonschema:"maxItems=300,uniqueItems=true" example:"[]" doc:"What it is sent, each as TYPE:KIND:0.1. The kinds are created, changed and gone. With none, it is sent only pings."`
	Active      bool      `lazr:"active" example:"true" doc:"Whether events are sent."`
	Created     time.Time `lazr:"date_created" doc:"When it was made."`
	Modified    time.Time `lazr:"date_last_modified" doc:"When it was last changed."`

	TargetType, TargetKey string
	AccountID             int64
	AsAdmin               bool
	SealedSecret          string
	Since                 int64 // the id of the last change that came before it was made, or made active
	Lapsed                bool  // its registrant could not edit its target, when that was last asked
	Closed                bool  // its target is deleted, and it stays only until nothing is pending

	Turn  int64      // the number of its latest job
	Wakes *time.Time // when that is due, unless it has finished
}

// editors stands for what [findHook] has asked: only those webhooks are ever read that the caller may edit.
const editors = "whoever may edit the webhook's target"

func declareHooks(api *lazr.API) {
	lazr.Entry[hook](api, "webhook", "/+webhooks/{ID}",
		lazr.Doc("A URL that an entry's changes are posted to. It is found in that entry's webhooks. Whoever changes it becomes its registrant."),
		lazr.Source(func(context.Context) ([]*hook, error) { return nil, nil }), // no collection lists them all
		foundBy(func(ctx context.Context, values []string) (*hook, error) { return findHook(ctx, values[0]) }),
		lazr.Visible(lazr.Named(editors, lazr.SignedIn)),
		lazr.Editable(lazr.Named(editors, lazr.SignedIn)),
		lazr.HoldsSecrets(), // many receivers have theirs in the URL
		lazr.Field("delivery_url", lazr.Mutator((*hook).setURL)),
		lazr.Field("event_types", lazr.Mutator((*hook).setEventTypes)),
		lazr.Field("active", lazr.Mutator((*hook).setActive)),
		lazr.OnModified((*hook).save),
		lazr.Computed("deliveries", (*hook).deliveries, lazr.Doc("Its latest deliveries, newest first, of those about changes that you may know of.")),
		lazr.Factory("ping", (*hook).ping, lazr.Doc("Send an event of the type ping, even if the webhook is not active.")),
		lazr.Write("setSecret", (*hook).setSecret, lazr.Doc("Set or remove the secret that deliveries are signed with."),
			option.New("webhooks.takesSecret", compile.OnWrite, func(d *compile.Declaration) { d.TakesSecret = true })),
		lazr.Destructor((*hook).delete, lazr.Doc("Delete the webhook and its deliveries.")),
	)
}

// foundBy takes a function that returns the entry of a path's values, or nil if the caller may see none.
func foundBy[T any](find func(context.Context, []string) (*T, error)) lazr.Option {
	return option.New("webhooks.foundBy", compile.OnEntry, func(d *compile.Declaration) {
		d.Find = func(ctx context.Context, values []string) (reflect.Value, bool, error) {
			entry, err := find(ctx, values)
			return reflect.ValueOf(entry), err == nil && entry != nil, err
		}
	})
}

func findHook(ctx context.Context, text string) (*hook, error) {
	id, _ := strconv.ParseInt(text, 10, 64)
	if strconv.FormatInt(id, 10) != text {
		return nil, nil
	}
	s := serviceOf(ctx)
	h, err := hookWithID(ctx, id)
	if err != nil || h == nil {
		return nil, err
	}
	target, err := s.editableTarget(ctx, h)
	if err != nil || !target.IsValid() {
		return nil, err
	}
	if orphaned, err := s.isOrphaned(ctx, h); err != nil || orphaned {
		return nil, err
	}
	return h, h.present(ctx, s.types[h.TargetType], target)
}

// hookWithID returns nil if there is none. Like [hooksOn], it asks no rule.
func hookWithID(ctx context.Context, id int64) (*hook, error) {
	var found []*hook
	if err := lazr.DB(ctx).NewSelect().Model(&found).Where("id = ?", id).Scan(ctx); err != nil || len(found) == 0 {
		return nil, err
	}
	return found[0], nil
}

func hooksOn(ctx context.Context, target changelog.Ref) (hooks []*hook, err error) {
	err = lazr.DB(ctx).NewSelect().Model(&hooks).Where("target_type = ? AND target_key = ? AND NOT closed", target.Type, target.Key).Order("id").Scan(ctx)
	return hooks, err
}

func (h *hook) targetRef() changelog.Ref { return changelog.Ref{Type: h.TargetType, Key: h.TargetKey} }

// present fills in the fields that are not stored.
func (h *hook) present(ctx context.Context, m *model.EntryType, target reflect.Value) (err error) {
	h.Target = string(m.AppendPath([]byte("/"), target))
	h.Registrant, err = changelog.AccountName(ctx, h.AccountID)
	return err
}

func checkURL(text string) error {
	u, err := url.Parse(text)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" {
		return lazr.Invalid("delivery_url", "Expected an http or https URL, such as https://example.com/hook.")
	}
	if port, err := strconv.ParseUint(u.Port(), 10, 16); u.Port() != "" && (err != nil || port == 0) {
		return lazr.Invalid("delivery_url", "Its port must be from 1 to 65535.")
	}
	if u.User != nil {
		return lazr.Invalid("delivery_url", "It cannot hold a name or a password, which every editor could read. Give the webhook a secret instead.")
	}
	return nil
}

func (h *hook) setURL(_ context.Context, text string) error {
	h.DeliveryURL = text
	return checkURL(text)
}

func (h *hook) setEventTypes(ctx context.Context, names []string) error {
	s := serviceOf(ctx)
	h.EventTypes = names
	return s.checkEventTypes(s.types[h.TargetType], names)
}

func (h *hook) setActive(ctx context.Context, active bool) (err error) {
	if active && !h.Active {
		h.Since, err = serviceOf(ctx).log.LastID(ctx)
	}
	h.Active = active
	return err
}

// takeOver makes the caller the registrant, so that nobody can have another's rights send them anything.
func (h *hook) takeOver(ctx context.Context) (err error) {
	caller := lazr.CallerOf(ctx)
	if caller.ID != h.AccountID {
		if count, err := lazr.DB(ctx).NewSelect().Model(h).Where("account_id = ? AND NOT closed", caller.ID).Count(ctx); err != nil {
			return err
		} else if count >= mostForAccount {
			return lazr.Conflict("You are the registrant of %d webhooks, which is the most. Delete one first.", mostForAccount)
		}
	}
	h.AccountID, h.AsAdmin, h.Lapsed, h.Modified = caller.ID, caller.Admin, false, now()
	h.Registrant, err = changelog.AccountName(ctx, caller.ID)
	return err
}

func (h *hook) save(ctx context.Context) error {
	err := h.takeOver(ctx)
	if err == nil {
		_, err = lazr.DB(ctx).NewUpdate().Model(h).WherePK().Exec(ctx)
	}
	return err
}

func (h *hook) delete(ctx context.Context) error {
	return execute(ctx, "DELETE FROM lazr_webhooks WHERE id = ?", h.ID)
}

// now is as precise as a database.
func now() time.Time { return time.Now().UTC().Truncate(time.Microsecond) }
