package model

import (
	"reflect"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/urlpattern"
)

// Route is what a path means, as far as the declarations alone can tell.
type Route struct {
	Atomic bool
	Start  *Start   // nil for the root, and for +atomic
	Values []string // of the start's variables
	Hops   []*FieldView
	Entry  *EntryView // the type that the hops end at; nil for a collection

	// At most one of these follows.
	Operation string     // by "+op/NAME"
	Field     *FieldView // a scoped collection, a hosted file, or with asJSON any field
	asJSON    bool
}

// AtomicSegment is the path that takes several writes at once.
const AtomicSegment = "+atomic"

// Route parses an escaped path from the root. If several starts fit, the one that
// needs the fewest variables wins, so a field's name beats another entry's.
func (v *Version) Route(path string) (best Route, found bool) {
	segments, err := urlpattern.Split(path)
	if len(segments) == 0 {
		return Route{}, err == nil
	}
	if len(segments) == 1 && segments[0] == AtomicSegment {
		return Route{Atomic: true}, true
	}
	for _, start := range v.Starts {
		values, matches := start.Pattern.Match(segments)
		if !matches || found && start.Pattern.Looseness() >= best.Start.Pattern.Looseness() {
			continue
		}
		candidate := Route{Start: start, Values: values, Entry: start.Entry}
		if candidate.follow(v, segments[len(start.Pattern):]) {
			best, found = candidate, true
		}
	}
	return best, found
}

// follow takes the segments after the start, and reports whether they all fit.
func (r *Route) follow(v *Version, rest []string) bool {
	for ; len(rest) > 0; rest = rest[1:] {
		if len(rest) == 2 && rest[0] == "+op" {
			r.Operation = rest[1]
			return r.Operation != ""
		}
		if r.Entry == nil {
			return false
		}
		f := r.Entry.AnyField(rest[0])
		if f == nil {
			return false
		}
		if f.Kind != describe.Link || rest[0] == f.Key {
			r.Field, r.asJSON = f, rest[0] == f.Key
			return len(rest) == 1 || len(rest) == 2 && r.Is(describe.File) // a file's name may follow
		}
		r.Hops, r.Entry = append(r.Hops, f), v.Entries[f.Target.Number]
	}
	return true
}

// Is reports whether the route ends at a scoped collection or a hosted file.
func (r Route) Is(kind describe.Kind) bool {
	return r.Field != nil && !r.asJSON && r.Field.Kind == kind
}

// IsEntry reports whether the route ends at an entry itself.
func (r Route) IsEntry() bool { return r.Entry != nil && r.Field == nil && r.Operation == "" }

// Resource names what the route leads to, for logs and metrics.
func (r Route) Resource() string {
	switch {
	case r.Atomic:
		return AtomicSegment
	case r.Start == nil:
		return "root"
	case r.Entry == nil:
		return r.Start.Collection.Name
	case r.Field != nil:
		return r.Entry.Name + "." + r.Field.Name
	}
	return r.Entry.Name
}

// Posted returns the factory that serves a plain POST to the collection that the route ends at, or nil.
func (r Route) Posted() *OperationView {
	switch {
	case r.Is(describe.Batch):
		return r.Field.Posted
	case r.Start != nil && r.Entry == nil && r.Operation == "":
		return r.Start.Collection.Posted
	}
	return nil
}

// Operations lists those that the route's target has, or may have as a subtype.
func (r Route) Operations() []*OperationView {
	var found []*OperationView
	add := func(operations map[string]*OperationView) {
		for name, op := range operations {
			if r.Operation == "" || r.Operation == name {
				found = append(found, op)
			}
		}
	}
	switch {
	case r.Is(describe.Batch) && r.Posted() != nil:
		return []*OperationView{r.Posted()}
	case r.Start == nil || r.Field != nil:
	case r.Entry == nil:
		add(r.Start.Collection.Operations)
	default:
		for _, e := range r.Entry.Variants() {
			add(e.Operations)
		}
	}
	return found
}

// Reaches reports whether an entry's path leads back to it, in every version.
func (a *API) Reaches(m *EntryType, entry reflect.Value) bool {
	path := string(m.AppendPath(nil, entry))
	for _, v := range a.Versions {
		if e := v.Entries[m.Number]; e != nil {
			if r, ok := v.Route(path); !ok || !r.IsEntry() || r.Start.Alias != nil || r.Start.Entry != e || len(r.Hops) > 0 {
				return false
			}
		}
	}
	return true
}
