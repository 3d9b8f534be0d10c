package entries

import (
	"context"
	"reflect"
	"slices"

	"github.com/gantry-ws/gantry/lazr/internal/inspect"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
	"github.com/gantry-ws/gantry/lazr/internal/urlpattern"
)

// Target is the entry that a route leads to.
type Target struct {
	query.Row
	View *model.EntryView // its subtype, if it has one
}

// Resolve finds a route's entry. One that is only to be sent needs less read.
func Resolve(ctx context.Context, r model.Route, forSending bool) (Target, error) {
	if forSending {
		return resolve(ctx, r, Listing.ForSending)
	}
	return resolve(ctx, r, nil)
}

// resolve has a say, unless read is nil, in how an entry is read if the route names it directly.
func resolve(ctx context.Context, r model.Route, read func(Listing) Listing) (Target, error) {
	if len(r.Hops) > 0 {
		read = nil
	}
	row, found, err := resolveStart(ctx, r, read)
	at := r.Start.Entry
	for _, hop := range r.Hops {
		if err != nil || !found {
			break
		}
		row, found, err = followLink(ctx, hop, Target{row, at.Of(ctx, row.Entry)})
		at = at.Version.Entries[hop.Target.Number]
	}
	if err != nil || !found {
		return Target{}, OrNotFound(err)
	}
	resolved := Target{row, at.Of(ctx, row.Entry)}
	if r.Field != nil && resolved.View.ByKey[r.Field.Key] == nil {
		return Target{}, ErrNoResource()
	}
	return resolved, nil
}

func resolveStart(ctx context.Context, r model.Route, read func(Listing) Listing) (row query.Row, found bool, err error) {
	m := r.Start.Entry.Type
	if r.Start.Alias == nil {
		return findByPath(ctx, m, r.Values, read)
	}
	entry, err := r.Start.Alias.Find.Call(ctx, nil, nil)
	if err != nil {
		return row, false, err
	}
	return IfVisible(ctx, m, reflect.ValueOf(entry))
}

// followLink returns the entry that a link leads to, if the caller may see both.
func followLink(ctx context.Context, f *model.FieldView, from Target) (row query.Row, found bool, err error) {
	if hidden, err := IsHidden(ctx, f.Field, from.Row); err != nil || hidden || from.View.ByKey[f.Key] == nil {
		return row, false, err
	}
	linked, err := f.ValueIn(ctx, from.Entry)
	if err != nil {
		return row, false, err
	}
	return IfVisible(ctx, f.Target, linked)
}

// findByPath returns the visible entry whose path has these values.
func findByPath(ctx context.Context, m *model.EntryType, values []string, read func(Listing) Listing) (row query.Row, found bool, err error) {
	if m.Find != nil {
		row.Entry, found, err = m.Find(ctx, values)
		return row, found, err
	}
	if m.Table == nil {
		return findInSource(ctx, m, values)
	}
	parsed := make([]reflect.Value, len(values))
	for i, text := range values {
		if parsed[i], err = m.Variables[i].Parse(text); !parsed[i].IsValid() {
			return row, false, err
		}
	}
	match := listWhere(m, pathConditions(m.Table, m.Variables, parsed, 0)...)
	if match.selection.Unique = true; read != nil {
		match = read(match)
	}
	row, found, err = match.first(ctx)
	if kind := inspect.KindOf(err); kind == inspect.Misfit || kind == inspect.OutOfRange {
		return row, false, nil
	}
	return row, found, err
}

// StatementAt is [Listing.Statement] for the entry that a route leads to, but for the values in its path.
func StatementAt(ctx context.Context, r model.Route) (_ query.Fragment, isWhole bool) {
	if m := r.Start.Entry.Type; r.Start.Alias == nil && len(r.Hops) == 0 && m.Find == nil {
		return listWhere(m).Statement(ctx)
	}
	return query.Fragment{}, false
}

// pathConditions compares the variables that the table holds, and asks each link
// once about all that lie beyond it.
func pathConditions(table *query.Table, variables []model.PathVariable, values []reflect.Value, depth int) []query.Fragment {
	var conditions []query.Fragment
	for i, variable := range variables {
		if len(variable.Links) == depth {
			conditions = append(conditions, table.Among(variable.Column, values[i]))
		}
	}
	for _, link := range table.Links {
		var beyond []model.PathVariable
		var theirValues []reflect.Value
		for i, variable := range variables {
			if len(variable.Links) > depth && variable.Links[depth].Link == link {
				beyond, theirValues = append(beyond, variable), append(theirValues, values[i])
			}
		}
		if len(beyond) > 0 {
			conditions = append(conditions, link.ToAny(pathConditions(link.Target, beyond, theirValues, depth+1), beyond[0].Links[depth].Target.IsNamedBy(beyond, depth+1)))
		}
	}
	return conditions
}

func findInSource(ctx context.Context, m *model.EntryType, values []string) (row query.Row, found bool, err error) {
	all, err := ListAll(ctx, m)
	path := m.Pattern.Append(nil, func(buf []byte, position int) []byte { return urlpattern.AppendEscaped(buf, values[position]) })
	at := slices.IndexFunc(all.held, func(row query.Row) bool { return string(m.AppendPath(nil, row.Entry)) == string(path) })
	if at < 0 {
		return row, false, err
	}
	return all.held[at], true, nil
}
