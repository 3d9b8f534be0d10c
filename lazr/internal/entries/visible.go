package entries

import (
	"context"
	"maps"
	"reflect"
	"slices"

	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// VisibleAmong keeps the visible ones of some entries, in order. Stored entries
// are read afresh, since nothing says how fully they were loaded.
func VisibleAmong(ctx context.Context, m *model.EntryType, entries []reflect.Value) ([]query.Row, error) {
	return VisibleAmongBy(ctx, m, entries, func(chunk Listing) ([]query.Row, error) { return chunk.Rows(ctx, 0) })
}

// VisibleAmongBy is [VisibleAmong] with a say in how stored entries are read.
func VisibleAmongBy(ctx context.Context, m *model.EntryType, entries []reflect.Value, read func(Listing) ([]query.Row, error)) ([]query.Row, error) {
	if m.Table == nil {
		return passingVisible(ctx, m, entries, nil)
	}
	var visible []query.Row
	for chunk := range slices.Chunk(entries, readChunk) {
		listed := listWhere(m, m.Table.HasKeyOf(chunk...))
		listed.selection.Unique = len(chunk) == 1
		rows, err := read(listed)
		if err != nil {
			return nil, err
		}
		byKey := map[string]query.Row{}
		for _, row := range rows {
			byKey[m.IdentityOf(row.Entry)] = row
		}
		for _, entry := range chunk {
			if row, ok := byKey[m.IdentityOf(entry)]; ok {
				visible = append(visible, row)
			}
		}
	}
	return visible, nil
}

// narrowedByQuery reads the held entries again, to keep those that only the database can pick.
func (l Listing) narrowedByQuery(ctx context.Context, narrow func(Listing) (Listing, error)) (_ Listing, err error) {
	entries := make([]reflect.Value, len(l.held))
	for i, row := range l.held {
		entries[i] = row.Entry
	}
	l.held, err = VisibleAmongBy(ctx, l.Of, entries, func(chunk Listing) ([]query.Row, error) {
		chunk, err := narrow(chunk)
		if err != nil {
			return nil, err
		}
		return chunk.Rows(ctx, 0)
	})
	return l, err
}

// passingVisible keeps the entries of a source that pass its rule, and whose paths go only through
// visible ones. The paths of the types that it is within have been asked about already.
func passingVisible(ctx context.Context, m *model.EntryType, entries []reflect.Value, within []*model.EntryType) (visible []query.Row, err error) {
	for _, variable := range m.Variables {
		for depth := range variable.Links {
			if err == nil && !slices.Contains(within, m) {
				entries, err = leadingToVisible(ctx, entries, variable.Links[:depth+1], append(within, m))
			}
		}
	}
	for _, entry := range entries {
		allowed := m.Visible == nil
		if !allowed && err == nil {
			allowed, err = passesRule(ctx, m.Visible, viewerOf(ctx), entry.Interface())
		}
		if allowed {
			visible = append(visible, query.Row{Entry: entry})
		}
	}
	if err != nil {
		return nil, err
	}
	return visible, nil
}

// leadingToVisible keeps the entries from which some links lead to a visible one.
func leadingToVisible(ctx context.Context, entries []reflect.Value, links []*model.Field, within []*model.EntryType) ([]reflect.Value, error) {
	target := links[len(links)-1].Target
	if target.Table != nil && !target.Table.Restricted(viewerOf(ctx)) {
		return entries, nil
	}
	ends := map[string]reflect.Value{}
	for _, entry := range entries {
		if end := model.Followed(entry, links); end.IsValid() {
			ends[target.IdentityOf(end)] = end
		}
	}
	var rows []query.Row
	var err error
	if target.Table != nil {
		rows, err = VisibleAmong(ctx, target, slices.Collect(maps.Values(ends)))
	} else {
		rows, err = passingVisible(ctx, target, slices.Collect(maps.Values(ends)), within)
	}
	visible := map[string]bool{}
	for _, row := range rows {
		visible[target.IdentityOf(row.Entry)] = true
	}
	return slices.DeleteFunc(slices.Clone(entries), func(entry reflect.Value) bool {
		end := model.Followed(entry, links)
		return !end.IsValid() || !visible[target.IdentityOf(end)]
	}), err
}

// IfVisible returns an entry that a method gave, unless it is nil or hidden.
func IfVisible(ctx context.Context, m *model.EntryType, entry reflect.Value) (row query.Row, found bool, err error) {
	if entry.IsNil() {
		return row, false, nil
	}
	return firstOf(VisibleAmong(ctx, m, []reflect.Value{entry}))
}
