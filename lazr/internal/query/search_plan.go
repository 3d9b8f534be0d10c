package query

import (
	"context"
	"database/sql"
	"math"
	"slices"

	"github.com/gantry-ws/gantry/lazr/store"
)

// PutFirst returns the order in which the rows that meet a condition come first.
func PutFirst(condition Fragment) Order {
	order := Ranked(Expr("CASE WHEN ? THEN 0 ELSE 1 END", condition), false)
	order.First = Expr("?", condition)
	return order
}

// KeysOfFirst selects the primary keys of the query's first few rows, or of all for 0.
func (s Select) KeysOfFirst(ctx context.Context, db *store.DB, most int) (Fragment, error) {
	if most == 0 {
		return s.Table.keysWhere(s.conditions()...), nil
	}
	s, err := s.plannedFor(ctx, db, Window{Size: most})
	return s.firstKeys(s.keys(s.Table.hasIrregular(s.Order)), most), s.Table.failed(err)
}

func (s Select) firstKeys(order []sortKey, most int, also ...Fragment) Fragment {
	var b builder
	all := s.Table.keysWhere(append(s.conditions(), also...)...)
	b.write(all.Text)
	b.args = all.Args
	writeOrder(&b, order)
	b.write(" LIMIT ")
	b.bind(most)
	return b.fragment()
}

// plannedFor returns a query with the same rows in a window, which does not look up every match of
// a common word. It tests rows for the word, if a rarer one leaves few, or if they can be read in
// order until the window is full.
func (s Select) plannedFor(ctx context.Context, db *store.DB, window Window) (Select, error) {
	if len(s.searches) == 0 || window.Size == 0 {
		return s, nil
	}
	firsts, inOrder := s.leadingFirsts()
	if !inOrder && len(s.searches) == 1 {
		return s, nil
	}
	wanted := window.Offset + window.Size
	searches, err := s.Table.Text.testingCommon(ctx, db, s.searches, wanted)
	allCommon := !slices.ContainsFunc(searches, func(search Search) bool { return !search.RowByRow })
	if err != nil || allCommon && !inOrder {
		return s, err
	}
	if s.searches = searches; !allCommon || len(firsts) == 0 {
		return s, nil
	}
	// No index has the rows that are put first in their place, so those and the rest are read apart.
	keys, isFirst := s.keys(false), Any(firsts...)
	var firstFollows, restFollows Fragment
	if at := window.After; at != nil {
		firstFollows = after(keys, at.values)
		if !slices.Contains(at.values[:len(firsts)], any(int64(0))) { // it is among the rest
			restFollows = after(keys[len(firsts):], at.values[len(firsts):])
		}
	}
	candidates := Expr("("+s.Table.listed(s.Table.Keys)+") IN (SELECT * FROM ? AS lazr_first UNION ALL SELECT * FROM ? AS lazr_rest)",
		s.firstKeys(keys, wanted, isFirst, firstFollows), s.firstKeys(keys[len(firsts):], wanted, Not(isFirst), restFollows))
	s.Where, s.searches = []Fragment{candidates}, nil
	return s, nil
}

// leadingFirsts returns the conditions with which the order starts, and whether an index has the order that follows.
func (s Select) leadingFirsts() (firsts []Fragment, inOrder bool) {
	rest := s.Order
	for ; len(rest) > 0 && rest[0].First.Text != ""; rest = rest[1:] {
		firsts = append(firsts, rest[0].First)
	}
	// How times are spelt is learnt only as rows are read, too late for a subquery.
	bySpelling := slices.ContainsFunc(rest, func(o Order) bool { return o.Column != nil && o.Column.spelling != nil })
	switch {
	case len(rest) == 0:
		return firsts, true
	case rest[0].Column == nil, bySpelling && (len(firsts) > 0 || s.Table.hasIrregular(rest)):
		return firsts, false
	}
	return firsts, rest[0].Column.IsPK || slices.Contains(s.Table.Text.ordered, rest[0].Column.Name)
}

// testingCommon has rows tested for the phrases that so fill a window sooner than by looking up
// every match: those with m matches in n rows, where m > wanted * n / m.
func (x *TextIndex) testingCommon(ctx context.Context, db *store.DB, searches []Search, wanted int) ([]Search, error) {
	var texts float64
	most := "coalesce(max(id), 0)"
	if !x.table.SQLite { // where an edit too uses up an id; no row is smaller than this
		most = "least(" + most + ", pg_relation_size('" + x.texts + "') / 50)"
	}
	if _, err := db.Lookup(ctx, "SELECT "+most+" FROM "+x.texts, nil, &texts); err != nil {
		return nil, err
	}
	searches = slices.Clone(searches)
	for i := range searches {
		search := &searches[i]
		rows := texts / float64(max(len(search.In), 1))
		few := int(math.Sqrt(float64(wanted) * rows))
		search.RowByRow = search.RowByRow || rows <= float64(wanted) // so few that asking would cost more
		for _, phrase := range search.Phrases {
			if search.RowByRow {
				break
			}
			from, found := x.containing(phrase)
			beyond := Expr("SELECT 1 FROM "+from+" WHERE ? LIMIT 1 OFFSET ?", found, few)
			err := db.Read(ctx, beyond.Text, beyond.Args, func(rows *sql.Rows) error {
				search.RowByRow = rows.Next()
				return nil
			})
			if err != nil {
				return nil, err
			}
		}
	}
	return searches, nil
}
