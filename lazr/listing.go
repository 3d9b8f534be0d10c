package lazr

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"

	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// listing is a list of visible entries, ready to be read. It is the only way by
// which entries reach a client, so visibility holds on every path.
type listing struct {
	model *model
	// selection has no table if the entries are held already.
	selection query.Select
	held      []query.Row
}

// readChunk is how many rows are read at once when there may be very many.
const readChunk = 500

func listingOf(ctx context.Context, list lister) (listing, error) {
	goType, spec := list.listed()
	m := serviceOf(ctx).models[goType]
	switch {
	case m == nil:
		return listing{}, fmt.Errorf("lazr: %s is not declared as an entry", goType)
	case m.table == nil && (spec.where != nil || spec.order != nil || spec.after.IsValid()):
		return listing{}, fmt.Errorf("lazr: %s has no table to query; return a slice", goType)
	case m.table == nil:
		return m.all(ctx)
	}
	selection := query.Select{Table: m.table, Where: spec.where}
	for _, key := range spec.order {
		column := m.table.Named(key.column)
		if key.rank.Text == "" && !slices.Contains(m.table.Columns, column) {
			return listing{}, fmt.Errorf("lazr: %s has no column %q to sort by", goType, key.column)
		}
		if column == nil && spec.after.IsValid() {
			return listing{}, errors.New("lazr: After cannot follow a rank")
		}
		selection.Order = append(selection.Order, query.Order{Column: column, Rank: key.rank, Descending: key.descending})
	}
	if spec.after.IsValid() && !spec.after.IsNil() {
		var err error
		if selection, err = selection.After(ctx, serviceOf(ctx).db, spec.after); err != nil {
			return listing{}, err
		}
	}
	return listing{model: m, selection: selection}, nil
}

// listingFrom takes what a method returned: a List, or a slice of entries.
func (m *model) listingFrom(ctx context.Context, result any) (listing, error) {
	if list, ok := result.(lister); ok {
		return listingOf(ctx, list)
	}
	var entries []reflect.Value
	for _, entry := range reflect.ValueOf(result).Seq2() {
		if !entry.IsNil() {
			entries = append(entries, entry)
		}
	}
	rows, err := m.visibleAmong(ctx, entries)
	return listing{model: m, held: rows}, err
}

// all lists every visible entry.
func (m *model) all(ctx context.Context) (listing, error) {
	if m.table != nil {
		return m.where(), nil
	}
	entries, err := m.source.call(withCaller(ctx, CallerOf(ctx).Viewer()), nil, nil)
	if err != nil {
		return listing{}, err
	}
	return m.listingFrom(ctx, entries)
}

// where lists the visible rows of the model's table that meet the conditions.
func (m *model) where(conditions ...query.Fragment) listing {
	return listing{model: m, selection: query.Select{Table: m.table, Where: conditions}}
}

// visibleAmong keeps the visible ones of some entries, in order. Stored entries
// are read afresh, since nothing says how fully they were loaded.
func (m *model) visibleAmong(ctx context.Context, entries []reflect.Value) ([]query.Row, error) {
	if m.table == nil {
		return m.passingVisible(ctx, entries, nil)
	}
	var visible []query.Row
	for chunk := range slices.Chunk(entries, readChunk) {
		rows, err := m.where(m.table.HasKeyOf(chunk...)).rows(ctx, query.Window{})
		if err != nil {
			return nil, err
		}
		byKey := map[string]query.Row{}
		for _, row := range rows {
			byKey[m.identityOf(row.Entry)] = row
		}
		for _, entry := range chunk {
			if row, ok := byKey[m.identityOf(entry)]; ok {
				visible = append(visible, row)
			}
		}
	}
	return visible, nil
}

// passingVisible keeps the entries of a source that pass its rule, and whose paths go only through
// visible ones. The paths of the types that it is within have been asked about already.
func (m *model) passingVisible(ctx context.Context, entries []reflect.Value, within []*model) (visible []query.Row, err error) {
	for _, variable := range m.variables {
		for depth := range variable.links {
			if err == nil && !slices.Contains(within, m) {
				entries, err = leadingToVisible(ctx, entries, variable.links[:depth+1], append(within, m))
			}
		}
	}
	for _, entry := range entries {
		allowed := m.visible == nil
		if !allowed && err == nil {
			allowed, err = m.visible.allows(ctx, CallerOf(ctx).Viewer(), entry.Interface())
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
func leadingToVisible(ctx context.Context, entries []reflect.Value, links []*field, within []*model) ([]reflect.Value, error) {
	target := links[len(links)-1].target
	if target.table != nil && !target.table.Restricted(ctx) {
		return entries, nil
	}
	ends := map[string]reflect.Value{}
	for _, entry := range entries {
		if end := followed(entry, links); end.IsValid() {
			ends[target.identityOf(end)] = end
		}
	}
	var rows []query.Row
	var err error
	if target.table != nil {
		rows, err = target.visibleAmong(ctx, slices.Collect(maps.Values(ends)))
	} else {
		rows, err = target.passingVisible(ctx, slices.Collect(maps.Values(ends)), within)
	}
	visible := map[string]bool{}
	for _, row := range rows {
		visible[target.identityOf(row.Entry)] = true
	}
	return slices.DeleteFunc(slices.Clone(entries), func(entry reflect.Value) bool {
		end := followed(entry, links)
		return !end.IsValid() || !visible[target.identityOf(end)]
	}), err
}

// ifVisible returns an entry that a method gave, unless it is nil or hidden.
func (m *model) ifVisible(ctx context.Context, entry reflect.Value) (row query.Row, found bool, err error) {
	if entry.IsNil() {
		return row, false, nil
	}
	return firstOf(m.visibleAmong(ctx, []reflect.Value{entry}))
}

// reread returns an entry, to be sent, as the caller's own write has left it, even if that
// has put it out of their sight. It is not found if the write deleted it.
func (m *model) reread(ctx context.Context, entry reflect.Value) (row query.Row, found bool, err error) {
	if m.table == nil {
		return query.Row{Entry: entry}, true, nil
	}
	return m.own(entry).forSending().first(ctx)
}

// own lists the row of an entry, visible or not.
func (m *model) own(entry reflect.Value) listing {
	own := m.where(m.table.HasKeyOf(entry))
	own.selection.EvenHidden, own.selection.Unique = true, true
	return own
}

func firstOf(rows []query.Row, err error) (query.Row, bool, error) {
	if len(rows) == 0 {
		return query.Row{}, false, err
	}
	return rows[0], true, err
}

// forSending spares reading and decoding what no method would see.
func (l listing) forSending() listing {
	l.selection.ForSending = !l.model.callsMethodsToEncode
	return l
}

func (l listing) first(ctx context.Context) (row query.Row, found bool, err error) {
	return firstOf(l.rows(ctx, query.Window{Size: 1}))
}

func (l listing) rows(ctx context.Context, window query.Window) ([]query.Row, error) {
	if l.selection.Table != nil {
		return l.selection.Rows(ctx, serviceOf(ctx).db, window)
	}
	rows := l.held[min(window.Offset, len(l.held)):]
	if window.Size > 0 {
		rows = rows[:min(window.Size, len(rows))]
	}
	return rows, nil
}

func (l listing) count(ctx context.Context) (int, error) {
	if l.selection.Table != nil {
		return l.selection.Count(ctx, serviceOf(ctx).db)
	}
	return len(l.held), nil
}

func (l listing) each(ctx context.Context, yield func(query.Row) bool) error {
	for window := (query.Window{Size: readChunk}); ; {
		rows, err := l.rows(ctx, window)
		if err != nil {
			return err
		}
		more := len(rows) == readChunk
		// The position is taken first, since the consumer may change the entry.
		if more && l.selection.Table != nil {
			window.After = l.selection.CursorAt(rows[readChunk-1])
		} else {
			window.Offset += readChunk
		}
		if slices.ContainsFunc(rows, func(row query.Row) bool { return !yield(row) }) || !more {
			return nil
		}
	}
}
