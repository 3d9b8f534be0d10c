package lazr

import (
	"context"
	"net/http"
	"reflect"
	"slices"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/query"
	"github.com/gantry-ws/gantry/lazr/internal/urlpattern"
)

// route is what a path means, as far as the declarations alone can tell.
type route struct {
	atomic bool
	start  *start   // nil for the root, and for +atomic
	values []string // of the start's variables
	hops   []*fieldView
	entry  *entryView // the type that the hops end at; nil for a collection

	// At most one of these follows.
	operation string     // by "+op/NAME"
	field     *fieldView // a scoped collection, a hosted file, or with asJSON any field
	asJSON    bool
}

const atomicSegment = "+atomic"

// route parses an escaped path from the root. If several starts fit, the one that
// needs the fewest variables wins, so a field's name beats another entry's.
func (v *view) route(path string) (best route, found bool) {
	segments, err := urlpattern.Split(path)
	if len(segments) == 0 {
		return route{}, err == nil
	}
	if len(segments) == 1 && segments[0] == atomicSegment {
		return route{atomic: true}, true
	}
	for _, start := range v.starts {
		values, matches := start.pattern.Match(segments)
		if !matches || found && start.pattern.Looseness() >= best.start.pattern.Looseness() {
			continue
		}
		candidate := route{start: start, values: values, entry: start.entry}
		if candidate.follow(v, segments[len(start.pattern):]) {
			best, found = candidate, true
		}
	}
	return best, found
}

// follow takes the segments after the start, and reports whether they all fit.
func (r *route) follow(v *view, rest []string) bool {
	for ; len(rest) > 0; rest = rest[1:] {
		if len(rest) == 2 && rest[0] == "+op" {
			r.operation = rest[1]
			return r.operation != ""
		}
		if r.entry == nil {
			return false
		}
		f := r.entry.anyField(rest[0])
		if f == nil {
			return false
		}
		if f.kind != describe.Link || rest[0] == f.key {
			r.field, r.asJSON = f, rest[0] == f.key
			return len(rest) == 1 || len(rest) == 2 && r.is(describe.File) // a file's name may follow
		}
		r.hops, r.entry = append(r.hops, f), v.entries[f.target.number]
	}
	return true
}

// is reports whether the route ends at a scoped collection or a hosted file.
func (r route) is(kind describe.Kind) bool {
	return r.field != nil && !r.asJSON && r.field.kind == kind
}

// isEntry reports whether the route ends at an entry itself.
func (r route) isEntry() bool { return r.entry != nil && r.field == nil && r.operation == "" }

// resource names what the route leads to, for logs and metrics.
func (r route) resource() string {
	switch {
	case r.atomic:
		return atomicSegment
	case r.start == nil:
		return "root"
	case r.entry == nil:
		return r.start.collection.name
	case r.field != nil:
		return r.entry.name + "." + r.field.name
	}
	return r.entry.name
}

// operations lists those that the route's target has, or may have as a subtype.
func (r route) operations() []*operationView {
	var found []*operationView
	add := func(operations map[string]*operationView) {
		for name, op := range operations {
			if r.operation == "" || r.operation == name {
				found = append(found, op)
			}
		}
	}
	switch {
	case r.start == nil || r.field != nil:
	case r.entry == nil:
		add(r.start.collection.operations)
	default:
		for _, e := range r.entry.variants() {
			add(e.operations)
		}
	}
	return found
}

// methods lists the HTTP methods that the route answers.
func (r route) methods() []string {
	if r.atomic {
		return []string{http.MethodPost}
	}
	methods := []string{http.MethodGet, http.MethodHead}
	if r.field != nil && r.field.writable {
		if r.is(describe.File) {
			return append(methods, http.MethodPut, http.MethodDelete)
		}
		if r.field.patchable() {
			return append(methods, http.MethodPut, http.MethodPatch)
		}
	}
	if r.isEntry() && slices.ContainsFunc(r.entry.variants(), func(e *entryView) bool { return e.writableFrom < len(e.fields) }) {
		methods = append(methods, http.MethodPut, http.MethodPatch)
	}
	operations := r.operations()
	has := func(kinds ...describe.OperationKind) bool {
		return slices.ContainsFunc(operations, func(op *operationView) bool { return slices.Contains(kinds, op.kind) })
	}
	switch {
	case r.operation != "" && has(describe.Write, describe.Factory):
		return []string{http.MethodPost}
	case has(describe.Write, describe.Factory), r.operation != "" && len(operations) == 0:
		methods = append(methods, http.MethodPost)
	}
	if has(describe.Destructor) {
		methods = append(methods, http.MethodDelete)
	}
	return methods
}

// takesAnonymousWrites reports whether any rule on the route's target is Anyone. For
// +atomic that is any rule in the version.
func (r route) takesAnonymousWrites(v *view) bool {
	isOpen := func(editors *rule) bool { return editors != nil && editors.audience == Anyone }
	if r.atomic {
		return slices.ContainsFunc(v.starts, func(s *start) bool { return route{start: s, entry: s.entry}.takesAnonymousWrites(v) })
	}
	if slices.ContainsFunc(r.operations(), func(op *operationView) bool { return op.kind != describe.Read && isOpen(op.allow) }) {
		return true
	}
	return r.entry != nil && slices.ContainsFunc(r.entry.model.fields, func(f *field) bool {
		return f.writable && isOpen(r.entry.model.editorsOf(f))
	})
}

// target is the entry that a route leads to.
type target struct {
	query.Row
	view *entryView // its subtype, if it has one
}

// resolve finds a route's entry. One that is only to be sent needs less read.
func (r route) resolve(ctx context.Context, forSending bool) (target, error) {
	row, found, err := r.resolveStart(ctx, forSending && len(r.hops) == 0)
	at := r.start.entry
	for _, hop := range r.hops {
		if err != nil || !found {
			break
		}
		row, found, err = hop.follow(ctx, target{row, at.of(ctx, row.Entry)})
		at = at.inVersion.entries[hop.target.number]
	}
	if err != nil || !found {
		return target{}, orNotFound(err)
	}
	resolved := target{row, at.of(ctx, row.Entry)}
	if r.field != nil && resolved.view.byKey[r.field.key] == nil {
		return target{}, errNoResource()
	}
	return resolved, nil
}

func (r route) resolveStart(ctx context.Context, forSending bool) (row query.Row, found bool, err error) {
	m := r.start.entry.model
	if r.start.alias == nil {
		return m.find(ctx, r.values, forSending)
	}
	entry, err := r.start.alias.find.call(ctx, nil, nil)
	if err != nil {
		return row, false, err
	}
	return m.ifVisible(ctx, reflect.ValueOf(entry))
}

// follow returns the entry that a link leads to, if the caller may see both.
func (f *fieldView) follow(ctx context.Context, from target) (row query.Row, found bool, err error) {
	if hidden, err := f.hiddenIn(ctx, from.Row); err != nil || hidden || from.view.byKey[f.key] == nil {
		return row, false, err
	}
	linked, err := f.valueIn(ctx, from.Entry)
	if err != nil {
		return row, false, err
	}
	return f.target.ifVisible(ctx, linked)
}

// reaches reports whether an entry's path leads back to it, in every version.
func (s *Service) reaches(m *model, entry reflect.Value) bool {
	path := string(m.appendPath(nil, entry))
	for _, v := range s.views {
		if e := v.entries[m.number]; e != nil {
			if r, ok := v.route(path); !ok || !r.isEntry() || r.start.alias != nil || r.start.entry != e || len(r.hops) > 0 {
				return false
			}
		}
	}
	return true
}
