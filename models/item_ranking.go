package models

import (
	"context"
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
)

// ranking is some charms or bundles in an order. The engine reads it as a list. The foreign APIs
// read only its standings, and so learn how large the rows are before they fetch any.
type ranking struct {
	where   lazr.SQL
	words   []word     // that must all be found
	first   []lazr.SQL // conditions for coming first, each within the next
	highest []string   // columns that come next, highest first; and then the newest comes first
}

// word is found in searchable text, or else by meeting any of some conditions.
type word struct {
	text   string
	orElse []lazr.SQL
}

func (r ranking) and(condition lazr.SQL) ranking {
	r.where = lazr.Expr("? AND ?", r.where, condition)
	return r
}

func listOf[T any](r ranking) lazr.List[T] {
	list := lazr.Select[T]().Where("?", r.where)
	for _, w := range r.words {
		list = list.Containing([]string{w.text}, w.orElse...)
	}
	for _, condition := range r.first {
		list = list.PutFirst("?", condition)
	}
	for _, column := range r.highest {
		list = list.OrderBy("-" + column)
	}
	return list.OrderBy("-id")
}

// table names one whose rows are ranked and downloaded. The table of its downloads is named after it.
type table string

const (
	charmTable   table = "charms"
	bundleTable  table = "bundles"
	packageTable table = "packages"
)

// standing is what lists of both kinds are ordered by.
type standing struct {
	of        table
	id        int64
	name      string
	community int // 0 if it is official
	downloads int
	created   bun.NullTime

	// Its place in the ranking that gave it.
	rank int
	keys []any
}

// standings yields the first rows of a ranking, or all for a limit of 0. It holds no connection
// between pages, and ends after yielding an error.
func (t table) standings(ctx context.Context, limit int, r ranking) iter.Seq2[standing, error] {
	return func(yield func(standing, error) bool) {
		const pageSize = 1000
		for rest, count := r, 0; limit == 0 || count < limit; {
			size := pageSize
			if limit > 0 {
				size = min(size, limit-count)
			}
			page, err := t.pageOfStandings(ctx, rest, size)
			if err != nil {
				yield(standing{}, err)
				return
			}
			if slices.ContainsFunc(page, func(s standing) bool { return !yield(s, nil) }) || len(page) < size {
				return
			}
			last := page[size-1]
			if rest.first == nil { // all that are put first have gone by
				last.rank = len(r.first)
			}
			rest, count = r.after(last), count+size
		}
	}
}

// rank is the position of the first of the conditions for coming first that a row meets, or else their number.
func (r ranking) rank() lazr.SQL {
	rank := lazr.Expr(strconv.Itoa(len(r.first)))
	for i, condition := range slices.Backward(r.first) {
		rank = lazr.Expr("CASE WHEN ? THEN "+strconv.Itoa(i)+" ELSE ? END", condition, rank)
	}
	return rank
}

// after keeps the rows that follow one.
func (r ranking) after(last standing) ranking {
	follows := lazr.Expr("("+r.keys(", ")+") < (?)", last.keys)
	if last.rank < len(r.first) {
		return r.and(lazr.Expr("? > ? OR ? = ? AND ?", r.rank(), last.rank, r.rank(), last.rank, follows))
	}
	// An index has the order of the rest.
	r = r.and(lazr.Expr("? AND ? = ?", follows, r.rank(), last.rank))
	r.first = nil
	return r
}

// keys joins the columns that order rows of one rank.
func (r ranking) keys(separator string) string {
	return strings.Join(append(slices.Clone(r.highest), "id"), separator)
}

func (t table) pageOfStandings(ctx context.Context, r ranking, size int) (page []standing, err error) {
	where, order := r.where, ""
	if r.first != nil {
		order = "item_rank, "
	}
	if r.words != nil {
		firstIDs := listOf[Charm](r).Keys
		if t == bundleTable {
			firstIDs = listOf[Bundle](r).Keys
		}
		if where, err = firstIDs(ctx, size); err != nil {
			return nil, err
		}
		where = lazr.Expr("id IN ?", where)
	}
	row, keys := standing{of: t}, make([]any, len(r.highest)+1)
	into := []any{&row.id, &row.name, &row.community, &row.downloads, &row.created, &row.rank}
	for i := range keys {
		into = append(into, &keys[i])
	}
	err = eachRow(ctx, lazr.Expr("SELECT id AS item_id, name, CASE WHEN is_official THEN 0 ELSE 1 END, downloads AS item_downloads, date_created, ? AS item_rank, "+r.keys(", ")+
		" FROM "+string(t)+" WHERE ? ORDER BY "+order+r.keys(" DESC, ")+" DESC LIMIT ?", r.rank(), where, size), into, func() {
		row.keys = slices.Clone(keys)
		page = append(page, row)
	})
	return page, err
}

// eachRow calls a function once each row of a query has been scanned into some places.
func eachRow(ctx context.Context, query lazr.SQL, into []any, scanned func()) error {
	rows, err := lazr.Query(ctx, query)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := rows.Scan(into...); err != nil {
			return err
		}
		scanned()
	}
	return rows.Err()
}
