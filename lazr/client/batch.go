package client

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"iter"
	"net/url"
	"slices"
	"strconv"
)

// Batch is a collection of entries that has not been read yet. It is a value:
// [Batch.From], [Batch.PageSize] and [Batch.With] return new ones.
type Batch[T Resource] struct {
	address
	start, size int
	queries     []Query
	err         error // why the operation that gives the batch cannot be called
}

func (b Batch[T]) locate() address { return b.address }

// From skips the entries before a position, which counts from 0.
func (b Batch[T]) From(start int) Batch[T] {
	b.start = start
	return b
}

// PageSize sets how many entries each request asks for. Services allow up to 300.
func (b Batch[T]) PageSize(size int) Batch[T] {
	b.size = size
	return b
}

// With filters, orders, expands or trims the entries.
func (b Batch[T]) With(queries ...Query) Batch[T] {
	b.queries = slices.Concat(b.queries, queries)
	return b
}

// page is the JSON of one page of a collection.
type page struct {
	Entries   []json.RawMessage `json:"entries"`
	Next      string            `json:"next_collection_link"`
	Total     *int              `json:"total_size"`
	TotalLink string            `json:"total_size_link"`
}

func parsePage(document []byte) (p page, err error) {
	if json.Unmarshal(document, &p) != nil || p.Entries == nil {
		return p, fmt.Errorf("the reply is not a batch of entries: %.80s", document)
	}
	return p, nil
}

func (c *Client) getPage(ctx context.Context, address string) (page, error) {
	document, err := c.get(ctx, address)
	if err != nil {
		return page{}, err
	}
	return parsePage(document)
}

func (b Batch[T]) firstAddress() (string, error) {
	if err := cmp.Or(b.err, b.check()); err != nil {
		return "", err
	}
	query := url.Values{}
	if b.start != 0 {
		query.Set("ws.start", strconv.Itoa(b.start))
	}
	if b.size != 0 {
		query.Set("ws.size", strconv.Itoa(b.size))
	}
	return refine(withQuery(b.url, query), b.queries)
}

func (b Batch[T]) firstPage(ctx context.Context) (page, error) {
	address, err := b.firstAddress()
	if err != nil {
		return page{}, err
	}
	return b.client.getPage(ctx, address)
}

// All yields every entry, and reads each page when the loop reaches it. It ends
// after yielding an error.
func (b Batch[T]) All(ctx context.Context) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		first, err := b.firstPage(ctx)
		if err == nil {
			err = walk(ctx, b.client, first, func(entry T) bool { return yield(entry, nil) })
		}
		if err != nil {
			var none T
			yield(none, err)
		}
	}
}

// Collect returns every entry at once.
func (b Batch[T]) Collect(ctx context.Context) ([]T, error) {
	first, err := b.firstPage(ctx)
	if err != nil {
		return nil, err
	}
	return collect[T](ctx, b.client, first)
}

func collect[T Resource](ctx context.Context, c *Client, first page) (entries []T, err error) {
	err = walk(ctx, c, first, func(entry T) bool {
		entries = append(entries, entry)
		return true
	})
	return entries, err
}

// walk visits the entries of a page and of those after it, until visit returns false.
func walk[T Resource](ctx context.Context, c *Client, p page, visit func(T) bool) (err error) {
	followed := map[string]bool{}
	for {
		for _, raw := range p.Entries {
			if entry, err := decodeAs[T](c, raw); err != nil || !visit(entry) {
				return err
			}
		}
		if p.Next == "" {
			return nil
		}
		if followed[p.Next] {
			return fmt.Errorf("the pages lead back to %s", p.Next)
		}
		followed[p.Next] = true
		if p, err = c.getPage(ctx, p.Next); err != nil {
			return err
		}
	}
}

// Total returns how many entries the whole collection has, whatever [Batch.From] skips.
func (b Batch[T]) Total(ctx context.Context) (int, error) {
	p, err := b.From(0).PageSize(1).firstPage(ctx)
	switch {
	case err != nil:
		return 0, err
	case p.Total != nil:
		return *p.Total, nil
	case p.TotalLink != "":
		return fetch[int](ctx, b.client, p.TotalLink)
	default:
		return 0, fmt.Errorf("%s does not give its total", b.url)
	}
}
