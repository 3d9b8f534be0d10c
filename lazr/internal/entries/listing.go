package entries

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/gantry-ws/gantry/lazr/describe"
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

const (
	// readChunk is how many rows are read at once when there may be very many.
	readChunk = 500
	// PageBytes is the size at which a page, or a chunk, ends early.
	PageBytes = 8 << 20
)

// List returns the visible entries that a lazr.List asks for.
func List(ctx context.Context, list model.Lister) (Listing, error) {
	goType, spec := model.SpecOf(list)
	m := StoreOf(ctx).Stored(goType)
	switch {
	case m == nil:
		return Listing{}, fmt.Errorf("lazr: %s is not declared as an entry or a table", goType)
	case m.Table == nil && (spec.Where != nil || spec.Passing != nil || spec.Order != nil || spec.After.IsValid()):
		return Listing{}, fmt.Errorf("lazr: %s has no table to query; return a slice", goType)
	case m.Table == nil:
		all, err := ListAll(ctx, m)
		if err != nil {
			return all, err
		}
		return all.searchedAs(ctx, spec.Searches)
	}
	selection := query.Select{Table: m.Table, Where: spec.Where}
	for _, bind := range spec.Passing {
		rule, err := bind(StoreOf(ctx).API)
		if err != nil {
			return Listing{}, fmt.Errorf("lazr: a list of %s: %w", goType, err)
		}
		selection.Where = append(slices.Clip(selection.Where), rule.SQL(viewerOf(ctx)))
	}
	for _, key := range spec.Order {
		key.Column = m.Table.Named(key.Name)
		if key.Rank.Text == "" && !slices.Contains(m.Table.Columns, key.Column) {
			return Listing{}, fmt.Errorf("lazr: %s has no column %q to sort by", goType, key.Name)
		}
		if key.Column == nil && spec.After.IsValid() {
			return Listing{}, errors.New("lazr: After cannot follow a rank")
		}
		selection.Order = append(selection.Order, key.Order)
	}
	if spec.After.IsValid() && !spec.After.IsNil() {
		var err error
		if selection, err = selection.After(ctx, StoreOf(ctx).DB, spec.After); err != nil {
			return Listing{}, err
		}
	}
	return Listing{Of: m, selection: selection}.searchedAs(ctx, spec.Searches)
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
	return rereadAsking(ctx, m, entry, nil)
}

func rereadAsking(ctx context.Context, m *model.EntryType, entry reflect.Value, r *model.Rule) (row query.Row, found bool, err error) {
	if m.Table == nil {
		return query.Row{Entry: entry}, true, nil
	}
	return listOwnRow(m, entry).ForSending().asking(ctx, r).first(ctx)
}

// Later returns a way to read an entry again, whoever may see it. It keeps only a stored one's key.
func Later(m *model.EntryType, entry reflect.Value) func(context.Context) (_ reflect.Value, exists bool, _ error) {
	if m.Table == nil {
		return func(context.Context) (reflect.Value, bool, error) { return entry, true, nil }
	}
	own := listOwnRow(m, entry)
	return func(ctx context.Context) (reflect.Value, bool, error) {
		row, exists, err := own.first(ctx)
		return row.Entry, exists, err
	}
}

// listEvenHidden is [listWhere] for the engine's own use: the rows need not be visible.
func listEvenHidden(m *model.EntryType, conditions ...query.Fragment) Listing {
	return Listing{Of: m, selection: query.Select{Table: m.Table, Where: conditions, EvenHidden: true}}
}

// listOwnRow lists the row of an entry, visible or not, if it meets any conditions.
func listOwnRow(m *model.EntryType, entry reflect.Value, conditions ...query.Fragment) Listing {
	own := listEvenHidden(m, append([]query.Fragment{m.Table.HasKeyOf(entry)}, conditions...)...)
	own.selection.Unique = true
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

// asking has each row say whether it meets a rule's condition. One that does not is for the rule to refuse.
func (l Listing) asking(ctx context.Context, r *model.Rule) Listing {
	l.selection.Asked = conditionOf(ctx, r)
	return l
}

// Sparing leaves out the large values of some fields, if the entries are only for sending.
func (l Listing) Sparing(fields []*model.FieldView) Listing {
	for _, f := range fields {
		if f.Kind != describe.Link && f.Column != nil && len(l.Of.Subtypes) == 0 {
			l.selection.Spared = append(slices.Clip(l.selection.Spared), f.Column)
		}
	}
	return l
}

func (l Listing) first(ctx context.Context) (row query.Row, found bool, err error) {
	return firstOf(l.Rows(ctx, 1))
}

// Rows reads the first few rows, or all for 0.
func (l Listing) Rows(ctx context.Context, most int) ([]query.Row, error) {
	found, err := l.Read(ctx, query.Window{Size: most})
	return found.Rows, err
}

// Read reads a part of the list.
func (l Listing) Read(ctx context.Context, window query.Window) (query.Found, error) {
	if l.selection.Table != nil {
		l.selection.Viewer = viewerOf(ctx)
		return l.selection.Rows(ctx, StoreOf(ctx).DB, window)
	}
	rows := l.held[min(window.Offset, len(l.held)):]
	if window.Size > 0 {
		rows = rows[:min(window.Size, len(rows))]
	}
	return query.Found{Rows: rows}, nil
}

// Count returns how many entries there are.
func (l Listing) Count(ctx context.Context) (int, error) {
	if l.selection.Table != nil {
		l.selection.Viewer = viewerOf(ctx)
		return l.selection.Count(ctx, StoreOf(ctx).DB)
	}
	return len(l.held), nil
}

// CountUnlessLarge returns -1 in place of a total that is dear to count.
func (l Listing) CountUnlessLarge(ctx context.Context) (int, error) {
	if l.selection.Table != nil {
		l.selection.Viewer = viewerOf(ctx)
		return l.selection.CountUnlessLarge(ctx, StoreOf(ctx).DB)
	}
	return len(l.held), nil
}

// Statement returns the query from which alone the entries follow as they are sent. There is none if a method has a say.
func (l Listing) Statement(ctx context.Context) (_ query.Fragment, isWhole bool) {
	if l.selection.Table == nil || l.Of.CallsMethodsToEncode || l.Of.HasOwnMarshaler || len(l.Of.Subtypes) > 0 {
		return query.Fragment{}, false
	}
	l.selection.Viewer = viewerOf(ctx)
	return l.selection.Statement()
}

// Each yields every row, holding no connection between pages.
func (l Listing) Each(ctx context.Context, yield func(query.Row) bool) error {
	for window := (query.Window{Size: readChunk, Bytes: PageBytes}); ; {
		found, err := l.Read(ctx, window)
		if err != nil {
			return err
		}
		more := found.Cut || len(found.Rows) == readChunk
		// The position is taken first, since the consumer may change the entry.
		if more && l.selection.Table != nil {
			window.After = l.selection.CursorAt(found.Rows[len(found.Rows)-1])
		} else {
			window.Offset += readChunk
		}
		stopped := slices.ContainsFunc(found.Rows, func(row query.Row) bool { return !yield(row) })
		if found.Release(ctx); stopped || !more {
			return nil
		}
	}
}

// Page is a part of a listing.
type Page struct {
	Start    int
	Rows     []query.Row
	More     bool
	NextMemo string // where the next page starts, if a query can seek to that
	IsAll    bool   // whether the listing has no other rows

	selection query.Select
}

// Page reads from a position. A memo that was issued for it takes its place.
func (l Listing) Page(ctx context.Context, start, size int, memo string) (Page, error) {
	window := query.Window{Offset: start, Size: size + 1, Bytes: PageBytes} // one more tells if a page follows
	if memo != "" && l.selection.Table != nil {
		if window.After = l.selection.ParseMemo(start, memo); window.After != nil {
			window.Offset = 0
		}
	}
	found, err := l.Read(ctx, window)
	p := Page{Start: start, Rows: found.Rows, IsAll: start == 0 && window.After == nil, selection: l.selection}
	if found.Cut || len(p.Rows) > size {
		p = p.EndedAt(min(size, len(p.Rows)))
	}
	return p, err
}

// EndedAt returns the page with only its first few rows, at least one, and more to follow.
func (p Page) EndedAt(count int) Page {
	p.Rows, p.More, p.IsAll = p.Rows[:count], true, false
	if p.selection.Table != nil {
		p.NextMemo = p.selection.Memo(p.Start+count, p.selection.CursorAt(p.Rows[count-1]))
	}
	return p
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
