package protocol

import (
	"context"
	"encoding/json"
	"maps"
	"net/http"
	"slices"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/model"
)

// rights is what ws.show=rights tells a caller that they may do with a resource. A list that
// does not apply to the resource is nil, and left out.
type rights struct {
	SelfLink     string   `json:"self_link,omitzero"`
	ResourceType string   `json:"resource_type_link"`
	Collections  []string `json:"collections,omitzero"`
	Fields       []string `json:"fields,omitzero"`
	Operations   []string `json:"operations,omitzero"`
	Delete       *bool    `json:"delete,omitzero"`
	// Withheld has, by operation, the arguments that the caller may not give.
	Withheld map[string][]string `json:"withheld,omitempty"`
}

// namesResource reports whether the address is of the root, a collection or an entry, or of an operation of one.
func (at *address) namesResource() bool {
	return !at.route.Atomic && (at.route.Field == nil || at.route.Is(describe.Batch))
}

func (t *task) asksForRights() bool {
	return t.method == http.MethodGet && t.query.Get("ws_show") == "rights" && !t.callsOperation()
}

func (t *task) showRights(ctx context.Context) (_ result, err error) {
	var r rights
	switch {
	case !t.namesResource():
		err = core.Invalid("ws.show", "A field or a file has no rights of its own. Ask for its entry's.")
	case t.route.Start == nil:
		r = rights{ResourceType: "service-root", Collections: t.visibleCollections(ctx)}
	case t.route.Entry == nil:
		r.ResourceType = t.route.Start.Collection.Name
		err = r.noteCallable(ctx, t.route.Start.Collection.Operations, entries.Target{})
	default:
		r, err = t.rightsWithinEntry(ctx)
	}
	if err != nil {
		return result{}, err
	}
	r.ResourceType = t.root + "#" + r.ResourceType
	body, err := json.Marshal(r)
	return result{shown: Reply{Body: body}}, err
}

func (t *task) visibleCollections(ctx context.Context) []string {
	names := []string{}
	for _, start := range t.version.Starts {
		if c := start.Collection; c != nil && entries.MaySeeAny(ctx, c.Of) {
			names = append(names, c.Name)
		}
	}
	return names
}

// rightsWithinEntry is for an entry or one of its collections.
func (t *task) rightsWithinEntry(ctx context.Context) (r rights, err error) {
	on, err := entries.Resolve(ctx, t.route, false)
	if err != nil {
		return r, err
	}
	if f := t.route.Field; f != nil {
		if err := entries.RequireReadable(ctx, f, on); err != nil {
			return r, err
		}
		posted := map[string]*model.OperationView{}
		if f.Posted != nil {
			posted[f.Posted.Name] = f.Posted
		}
		r.ResourceType = t.version.NameOf(f.Target) + "-page-resource"
		err = r.noteCallable(ctx, posted, on)
		return r, err
	}
	if err = r.noteCallable(ctx, on.View.Operations, on); err != nil {
		return r, err
	}
	r.SelfLink, r.ResourceType, r.Delete = t.urlOf(on), on.View.Name, new(slices.Contains(r.Operations, ""))
	if *r.Delete { // the destructor has no name, and so comes first
		r.Operations = r.Operations[1:]
	}
	r.Fields, err = entries.WritableFields(ctx, on)
	return r, err
}

// noteCallable names, in order, the operations that the caller may call.
func (r *rights) noteCallable(ctx context.Context, operations map[string]*model.OperationView, on entries.Target) error {
	r.Operations, r.Withheld = []string{}, map[string][]string{}
	for _, name := range slices.Sorted(maps.Keys(operations)) {
		allowed, err := entries.MayCall(ctx, entries.Call{OperationView: operations[name], On: on})
		if err != nil {
			return err
		}
		if !allowed {
			continue
		}
		r.Operations = append(r.Operations, name)
		if withheld := entries.WithheldArguments(ctx, operations[name]); withheld != nil {
			r.Withheld[name] = withheld
		}
	}
	return nil
}
