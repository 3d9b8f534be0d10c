package entries

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// Listing is a list of visible entries, ready to be read. It is the only way by
// which entries reach a client, so visibility holds on every path.
type Listing struct {
	Of *model.EntryType
	// selection has no table if the entries are held already.
	selection query.Select
	held      []query.Row
}

// readChunk is how many rows are read at once when there may be very many.
const readChunk = 500

// List returns the visible entries that a lazr.List asks for.
func List(ctx context.Context, list model.Lister) (Listing, error) {
	goType, spec := model.SpecOf(list)
	m := StoreOf(ctx).Types[goType]
	switch {
	case m == nil:
		return Listing{}, fmt.Errorf("lazr: %s is not declared as an entry", goType)
	case m.Table == nil && (spec.Where != nil || spec.Order != nil || spec.After.IsValid()):
		return Listing{}, fmt.Errorf("lazr: %s has no table to query; return a slice", goType)
	case m.Table == nil:
		return ListAll(ctx, m)
	}
	selection := query.Select{Table: m.Table, Where: spec.Where}
	for _, key := range spec.Order {
		column := m.Table.Named(key.Column)
		if key.Rank.Text == "" && !slices.Contains(m.Table.Columns, column) {
			return Listing{}, fmt.Errorf("lazr: %s has no column %q to sort by", goType, key.Column)
		}
		if column == nil && spec.After.IsValid() {
			return Listing{}, errors.New("lazr: After cannot follow a rank")
		}
		selection.Order = append(selection.Order, query.Order{Column: column, Rank: key.Rank, Descending: key.Descending})
	}
	if spec.After.IsValid() && !spec.After.IsNil() {
		var err error
		if selection, err = selection.After(ctx, StoreOf(ctx).DB, spec.After); err != nil {
			return Listing{}, err
		}
	}
	return Listing{Of: m, selection: selection}, nil
}

// ListResult takes what a method returned: a List, or a slice of entries.
func ListResult(ctx context.Context, m *model.EntryType, result any) (Listing, error) {
	if list, ok := result.(model.Lister); ok {
		return List(ctx, list)
	}
	var entries []reflect.Value
	for _, entry := range reflect.ValueOf(result).Seq2() {
		if !entry.IsNil() {
			entries = append(entries, entry)
		}
	}
	rows, err := VisibleAmong(ctx, m, entries)
	return Listing{Of: m, held: rows}, err
}

// ListAll lists every visible entry.
func ListAll(ctx context.Context, m *model.EntryType) (Listing, error) {
	if m.Table != nil {
		return listWhere(m), nil
	}
	entries, err := m.Source.Call(WithCaller(ctx, viewerOf(ctx)), nil, nil)
	if err != nil {
		return Listing{}, err
	}
	return ListResult(ctx, m, entries)
}

// listWhere lists the visible rows of the model's table that meet the conditions.
func listWhere(m *model.EntryType, conditions ...query.Fragment) Listing {
	return Listing{Of: m, selection: query.Select{Table: m.Table, Where: conditions}}
}

// Reread returns an entry, to be sent, as the caller's own write has left it, even if that
// has put it out of their sight. It is not found if the write deleted it.
func Reread(ctx context.Context, m *model.EntryType, entry reflect.Value) (row query.Row, found bool, err error) {
	if m.Table == nil {
		return query.Row{Entry: entry}, true, nil
	}
	return listOwnRow(m, entry).ForSending().first(ctx)
}

// listOwnRow lists the row of an entry, visible or not.
func listOwnRow(m *model.EntryType, entry reflect.Value) Listing {
	own := listWhere(m, m.Table.HasKeyOf(entry))
	own.selection.EvenHidden, own.selection.Unique = true, true
	return own
}

func firstOf(rows []query.Row, err error) (query.Row, bool, error) {
	if len(rows) == 0 {
		return query.Row{}, false, err
	}
	return rows[0], true, err
}

// ForSending spares reading and decoding what no method would see.
func (l Listing) ForSending() Listing {
	l.selection.ForSending = !l.Of.CallsMethodsToEncode
	return l
}

func (l Listing) first(ctx context.Context) (row query.Row, found bool, err error) {
	return firstOf(l.Rows(ctx, query.Window{Size: 1}))
}

// Rows reads a part of the list.
func (l Listing) Rows(ctx context.Context, window query.Window) ([]query.Row, error) {
	if l.selection.Table != nil {
		l.selection.Viewer = viewerOf(ctx)
		return l.selection.Rows(ctx, StoreOf(ctx).DB, window)
	}
	rows := l.held[min(window.Offset, len(l.held)):]
	if window.Size > 0 {
		rows = rows[:min(window.Size, len(rows))]
	}
	return rows, nil
}

// Count returns how many entries there are.
func (l Listing) Count(ctx context.Context) (int, error) {
	if l.selection.Table != nil {
		l.selection.Viewer = viewerOf(ctx)
		return l.selection.Count(ctx, StoreOf(ctx).DB)
	}
	return len(l.held), nil
}

// Each yields every row, holding no connection between pages.
func (l Listing) Each(ctx context.Context, yield func(query.Row) bool) error {
	for window := (query.Window{Size: readChunk}); ; {
		rows, err := l.Rows(ctx, window)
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

// Page is a part of a listing.
type Page struct {
	Rows     []query.Row
	More     bool
	NextMemo string // where the next page starts, if a query can seek to that
	IsAll    bool   // whether the listing has no other rows
}

// Page reads from a position. A memo that was issued for it takes its place.
func (l Listing) Page(ctx context.Context, start, size int, memo string) (p Page, err error) {
	window := query.Window{Offset: start, Size: size + 1} // one more tells if a page follows
	if memo != "" && l.selection.Table != nil {
		if window.After = l.selection.ParseMemo(start, memo); window.After != nil {
			window.Offset = 0
		}
	}
	if p.Rows, err = l.Rows(ctx, window); err != nil {
		return p, err
	}
	if p.More = len(p.Rows) > size; p.More {
		p.Rows = p.Rows[:size]
		if l.selection.Table != nil {
			p.NextMemo = l.selection.Memo(start+size, l.selection.CursorAt(p.Rows[size-1]))
		}
	}
	p.IsAll = !p.More && start == 0 && window.After == nil
	return p, nil
}

// ListCollection returns what a top-level collection lists.
func ListCollection(ctx context.Context, c *model.CollectionView) (Listing, error) {
	if c.Content == nil {
		return ListAll(ctx, c.Of)
	}
	result, err := c.Content.List.Call(ctx, c.Content.Receiver, nil)
	if err != nil {
		return Listing{}, err
	}
	return ListResult(ctx, c.Of, result)
}
