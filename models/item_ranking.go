package models

import (
	"context"
	"iter"
	"slices"
	"strings"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
)

// ranking is some charms or bundles in an order. The engine reads it as a list. The foreign APIs
// read only its standings, and so learn how large the rows are before they fetch any.
type ranking struct {
	where   lazr.SQL
	rank    *lazr.SQL // an integer that comes first, lowest first
	highest []string  // columns that come next, highest first; and then the newest comes first
}

func (r ranking) and(condition lazr.SQL) ranking {
	r.where = lazr.Expr("? AND ?", r.where, condition)
	return r
}

func listOf[T any](r ranking) lazr.List[T] {
	list := lazr.Select[T]().Where("?", r.where)
	if r.rank != nil {
		list = list.RankBy("?", *r.rank)
	}
	for _, column := range r.highest {
		list = list.OrderBy("-" + column)
	}
	return list.OrderBy("-id")
}

// standing is what lists of both kinds are ordered by.
type standing struct {
	of        table
	id        int64
	name      string
	community int // 0 if it is official
	downloads int
	created   bun.NullTime
}

// standings yields the first rows of some rankings in turn, or all for a limit of 0. It holds
// no connection between pages, and ends after yielding an error.
func (t table) standings(ctx context.Context, limit int, rankings ...ranking) iter.Seq2[standing, error] {
	return func(yield func(standing, error) bool) {
		const pageSize = 1000
		count := 0
		for _, r := range rankings {
			for after, more := []any(nil), true; more && (limit == 0 || count < limit); {
				size := pageSize
				if limit > 0 {
					size = min(size, limit-count)
				}
				page, last, err := t.pageOfStandings(ctx, r, after, size)
				if err != nil {
					yield(standing{}, err)
					return
				}
				if slices.ContainsFunc(page, func(s standing) bool { return !yield(s, nil) }) {
					return
				}
				after, more, count = last, len(page) == size, count+len(page)
			}
		}
	}
}

// pageOfStandings reads the rows that follow some sort keys, and returns the keys of its last.
func (t table) pageOfStandings(ctx context.Context, r ranking, after []any, size int) (page []standing, last []any, err error) {
	keys := append(slices.Clone(r.highest), "id")
	var rank []any // the argument of keys, wherever they are spelt
	if r.rank != nil {
		keys, rank = append([]string{"-?"}, keys...), []any{*r.rank}
	}
	spelt := strings.Join(keys, ", ")
	if after != nil {
		r = r.and(lazr.Expr("("+spelt+") < (?"+strings.Repeat(", ?", len(after)-1)+")", slices.Concat(rank, after)...))
	}
	row, last := standing{of: t}, make([]any, len(keys))
	into := []any{&row.id, &row.name, &row.community, &row.downloads, &row.created}
	for i := range last {
		into = append(into, &last[i])
	}
	err = eachRow(ctx, lazr.Expr("SELECT id AS item_id, name, CASE WHEN is_official THEN 0 ELSE 1 END, downloads AS item_downloads, date_created, "+spelt+
		" FROM "+string(t)+" WHERE ? ORDER BY "+strings.Join(keys, " DESC, ")+" DESC LIMIT ?", slices.Concat(rank, []any{r.where}, rank, []any{size})...),
		into, func() { page = append(page, row) })
	return page, last, err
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
