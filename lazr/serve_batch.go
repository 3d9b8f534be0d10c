package lazr

import (
	"bytes"
	"context"
	"errors"
	"strconv"

	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/query"
	"github.com/gantry-ws/gantry/lazr/internal/urlpattern"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

const (
	defaultBatchSize = 75
	maxBatchSize     = 300
)

// batch is one page of a listing.
type batch struct {
	start, size int
	rows        []query.Row
	more        bool
	total       int // -1 if it is linked and not counted
	nextMemo    string
}

// batchReply answers with the page that the query asks for. An operation's batch
// has no resource type.
func (x *exchange) batchReply(ctx context.Context, entries listing, resourceType string) (reply, error) {
	entries, err := x.refined(ctx, entries)
	if err != nil {
		return reply{}, err
	}
	if x.query.Get("ws_show") == "total_size" {
		total, err := entries.count(ctx)
		return reply{body: strconv.AppendInt(nil, int64(total), 10)}, err
	}
	page, err := requestedBatch(x.query)
	if err != nil {
		return reply{}, err
	}
	linkTotal := resourceType == "" && x.view.description.TotalSizeLink
	if err := page.read(ctx, entries.forSending(), x.query.Get("memo"), linkTotal); err != nil {
		return reply{}, err
	}
	return x.encodeBatch(ctx, page, entries.model, resourceType)
}

// refined applies the query's filters and order, and reports the faults of both.
func (x *exchange) refined(ctx context.Context, entries listing) (listing, error) {
	entries, badFilter := x.filtered(ctx, entries)
	entries, badOrder := x.ordered(ctx, entries)
	return entries, errors.Join(badFilter, badOrder)
}

func requestedBatch(params wire.Params) (batch, error) {
	var found faults
	number := func(name string) int {
		text := params.Get("ws_" + name)
		n, err := strconv.ParseInt(text, 10, 32)
		if errors.Is(err, strconv.ErrRange) {
			found.add("ws."+name, "The number is out of range.")
			return 0
		}
		if err != nil && text != "" {
			found.add("ws."+name, `Expected a whole number, got "`+codec.Excerpt(text)+`".`)
		}
		return int(n)
	}
	page := batch{start: number("start"), size: number("size")}
	if page.start < 0 {
		found.add("ws.start", "Must be at least 0.")
	}
	if page.size > maxBatchSize {
		found.add("ws.size", `Maximum for "ws.size" parameter is `+strconv.Itoa(maxBatchSize)+".")
	}
	if page.size < 1 {
		page.size = defaultBatchSize
	}
	return page, found.err()
}

// read takes one query for the rows, and at most one more for the total.
func (b *batch) read(ctx context.Context, entries listing, memo string, linkTotal bool) (err error) {
	selection := entries.selection
	window := query.Window{Offset: b.start, Size: b.size + 1} // one more tells if a page follows
	if memo != "" && selection.Table != nil {
		if window.After = selection.ParseMemo(b.start, memo); window.After != nil {
			window.Offset = 0
		}
	}
	if b.rows, err = entries.rows(ctx, window); err != nil {
		return err
	}
	if b.more = len(b.rows) > b.size; b.more {
		b.rows = b.rows[:b.size]
		if selection.Table != nil {
			b.nextMemo = selection.Memo(b.start+b.size, selection.CursorAt(b.rows[b.size-1]))
		}
	}
	switch {
	case b.more && linkTotal:
		b.total = -1
	case !b.more && b.start == 0 && window.After == nil:
		b.total = len(b.rows)
	default:
		b.total, err = entries.count(ctx)
	}
	return err
}

// wholeBatchReply answers a write with all its entries: it cannot be asked for more.
func (x *exchange) wholeBatchReply(ctx context.Context, entries listing) (reply, error) {
	entries, err := x.refined(ctx, entries)
	if err != nil {
		return reply{}, err
	}
	rows, err := entries.forSending().rows(ctx, query.Window{})
	if err != nil {
		return reply{}, err
	}
	return x.encodeBatch(ctx, batch{rows: rows, total: len(rows)}, entries.model, "")
}

func (x *exchange) encodeBatch(ctx context.Context, page batch, of *model, resourceType string) (reply, error) {
	buf := strconv.AppendInt(append(x.scratch(), `{"start":`...), int64(page.start), 10)
	buf = strconv.AppendInt(append(buf, `,"ws_start":`...), int64(page.start), 10)
	if page.total >= 0 {
		buf = strconv.AppendInt(append(buf, `,"total_size":`...), int64(page.total), 10)
	}
	if resourceType != "" {
		buf = append(buf, `,"resource_type_link":"`+x.root+"#"+resourceType+`"`...)
	}
	buf, err := x.appendEntries(ctx, append(x.appendPageLinks(buf, page), `,"entries":[`...), of, page.rows)
	if err != nil {
		return reply{}, err
	}
	return reply{body: x.keep(append(bytes.TrimSuffix(buf, []byte(",")), "]}"...))}, nil
}

// appendEntries follows each entry with a comma.
func (x *exchange) appendEntries(ctx context.Context, buf []byte, of *model, rows []query.Row) ([]byte, error) {
	s, err := x.requestedShape(of)
	if err != nil {
		return nil, err
	}
	if s != nil {
		entries, err := x.encodeShaped(ctx, s, rows)
		for _, entry := range entries {
			buf = append(append(buf, entry.json...), ',')
		}
		return buf, err
	}
	for _, row := range rows {
		if buf, _, err = x.appendEntry(ctx, buf, x.targetOf(ctx, of, row)); err != nil {
			return nil, err
		}
		buf = append(buf, ',')
	}
	return buf, nil
}

// appendPageLinks leaves out the links that do not apply: a null breaks clients.
func (x *exchange) appendPageLinks(buf []byte, page batch) []byte {
	others := x.query.Without("ws_start", "ws_size", "ws_show", "memo")
	link := func(key string, params wire.Params) {
		buf = append(append(append(append(buf, `,"`...), key...), `":"`...), x.root...)
		buf = append(params.Append(urlpattern.AppendNormal(buf, x.relative)), '"')
	}
	pageAt := func(start int) wire.Params {
		return others.With("ws_start", strconv.Itoa(start)).With("ws_size", strconv.Itoa(page.size))
	}
	if page.total < 0 {
		link("total_size_link", others.With("ws_show", "total_size"))
	}
	if page.more {
		next := pageAt(page.start + page.size)
		if page.nextMemo != "" {
			next = next.With("memo", page.nextMemo)
		}
		link("next_collection_link", next)
	}
	if page.start > 0 {
		link("prev_collection_link", pageAt(max(0, page.start-page.size)))
	}
	return buf
}
