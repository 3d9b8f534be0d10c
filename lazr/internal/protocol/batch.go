package protocol

import (
	"bytes"
	"context"
	"errors"
	"strconv"

	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/load"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
	"github.com/gantry-ws/gantry/lazr/internal/urlpattern"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

const (
	defaultBatchSize = 75
	maxBatchSize     = 300
)

// batch is one page of a listing, as a result shows it. An operation's has no resource type.
type batch struct {
	entries.Page
	size         int // 0 if it has to be whole
	total        int // -1 if it is linked and not counted
	of           *model.EntryType
	shape        *shape
	resourceType string
}

// readBatch reads the page that the query asks for: one query for the rows, and at most one more for the total.
func (t *task) readBatch(ctx context.Context, listed entries.Listing, resourceType string) (result, error) {
	listed, err := t.in.filterAndSort(ctx, listed)
	if err != nil {
		return result{}, err
	}
	if t.asksForGroups() {
		return t.readGroups(ctx, listed)
	}
	if t.query.Get("ws_show") == "total_size" {
		total, err := listed.Count(ctx)
		return result{shown: Reply{Body: []byte(strconv.Itoa(total))}}, err
	}
	return t.recalled(ctx, func() (query.Fragment, bool) { return listed.Statement(ctx) }, func() (result, error) { return t.readPage(ctx, listed, resourceType) })
}

func (t *task) readPage(ctx context.Context, listed entries.Listing, resourceType string) (result, error) {
	b, err := requestedBatch(t.query)
	if err != nil {
		return result{}, err
	}
	b.of, b.resourceType = listed.Of, resourceType
	if b.shape, err = t.requestedShape(b.of); err != nil {
		return result{}, err
	}
	asked, described := t.query.Get("ws_total"), t.version.Description
	switch b.Page, err = listed.ForSending().Sparing(b.shape.unwanted()).Page(ctx, b.Start, b.size, t.query.Get("memo")); {
	case err != nil:
	case b.More && resourceType == "" && described.TotalSizeLink && asked != "count":
		b.total = -1
	case b.IsAll:
		b.total = len(b.Rows)
	case asked == "link" || described.LargeTotalLink && asked != "count":
		b.total, err = listed.CountUnlessLarge(ctx)
	default:
		b.total, err = listed.Count(ctx)
	}
	return result{shown: b}, err
}

func requestedBatch(params wire.Params) (batch, error) {
	var found entries.Faults
	number := func(name string) int {
		text := params.Get("ws_" + name)
		n, err := strconv.ParseInt(text, 10, 32)
		if errors.Is(err, strconv.ErrRange) {
			found.Add("ws."+name, "The number is out of range.")
			return 0
		}
		if err != nil && text != "" {
			found.Add("ws."+name, `Expected a whole number, got "`+codec.Excerpt(text)+`".`)
		}
		return int(n)
	}
	b := batch{Page: entries.Page{Start: number("start")}, size: number("size")}
	if b.Start < 0 {
		found.Add("ws.start", "Must be at least 0.")
	}
	if b.size > maxBatchSize {
		found.Add("ws.size", `Maximum for "ws.size" parameter is `+strconv.Itoa(maxBatchSize)+".")
	}
	if total := params.Get("ws_total"); total != "" && total != "count" && total != "link" {
		found.Add("ws.total", `Expected "count" or "link", got "`+codec.Excerpt(total)+`".`)
	}
	if b.size < 1 {
		b.size = defaultBatchSize
	}
	return b, found.Err()
}

// readWholeBatch gives a write all its entries: it cannot be asked for more.
func (t *task) readWholeBatch(ctx context.Context, listed entries.Listing) (result, error) {
	listed, err := t.in.filterAndSort(ctx, listed)
	b := batch{of: listed.Of}
	if err == nil {
		b.shape, err = t.requestedShape(b.of)
	}
	if err == nil {
		b.Rows, err = listed.ForSending().Sparing(b.shape.unwanted()).Rows(ctx, 0)
	}
	b.total = len(b.Rows)
	return result{shown: b}, err
}

// encode ends the page early if its entries, as they are sent, come to too much.
func (b batch) encode(ctx context.Context, e *encoder) (Reply, error) {
	share := load.ShareOf(ctx)
	for held := share.Held(); ; share.Keep(held) {
		buf, fitting, err := e.appendEntries(ctx, b.opening(e), b)
		switch {
		case err != nil:
			return Reply{}, err
		case fitting == len(b.Rows):
			return Reply{Body: e.keep(closeList(buf, "]}"))}, nil
		}
		b.Page = b.EndedAt(fitting)
	}
}

// closeList ends an array or an object in which each item has been followed by a comma.
func closeList(buf []byte, closing string) []byte {
	return append(bytes.TrimSuffix(buf, []byte(",")), closing...)
}

func (b batch) opening(e *encoder) []byte {
	buf := strconv.AppendInt(append(e.scratch(), `{"start":`...), int64(b.Start), 10)
	buf = strconv.AppendInt(append(buf, `,"ws_start":`...), int64(b.Start), 10)
	if b.total >= 0 {
		buf = strconv.AppendInt(append(buf, `,"total_size":`...), int64(b.total), 10)
	}
	if b.resourceType != "" {
		buf = append(buf, `,"resource_type_link":"`+e.root+"#"+b.resourceType+`"`...)
	}
	return append(e.appendPageLinks(buf, b), `,"entries":[`...)
}

// appendEntries follows each entry with a comma. If they do not all fit, it says how many to try.
func (e *encoder) appendEntries(ctx context.Context, buf []byte, b batch) (_ []byte, fitting int, err error) {
	mayEnd := b.size > 0 && len(b.Rows) > 1
	if b.shape != nil {
		if mayEnd {
			e.room = 2 * entries.PageBytes // what is embedded counts more than once
			defer func() { e.room = 0 }()
		}
		shaped, err := e.encodeShaped(ctx, b.shape, b.Rows)
		if errors.Is(err, errNoRoom) {
			return nil, len(b.Rows) / 2, nil
		}
		for _, entry := range shaped {
			buf = append(append(buf, entry.json...), ',')
		}
		return buf, len(b.Rows), err
	}
	for i, row := range b.Rows {
		if mayEnd && i > 0 && len(buf) > entries.PageBytes {
			return nil, i, nil
		}
		if buf, _, err = e.appendEntry(ctx, buf, e.targetOf(ctx, b.of, row)); err != nil {
			return nil, 0, err
		}
		buf = append(buf, ',')
	}
	return buf, len(b.Rows), nil
}

// appendPageLinks leaves out the links that do not apply: a null breaks clients.
func (e *encoder) appendPageLinks(buf []byte, b batch) []byte {
	others := e.query.Without("ws_start", "ws_size", "ws_show", "memo")
	link := func(key string, params wire.Params) {
		buf = append(append(append(append(buf, `,"`...), key...), `":"`...), e.root...)
		buf = append(params.Append(urlpattern.AppendNormal(buf, e.relative)), '"')
	}
	pageAt := func(start int) wire.Params {
		return others.With("ws_start", strconv.Itoa(start)).With("ws_size", strconv.Itoa(b.size))
	}
	if b.total < 0 {
		link("total_size_link", others.With("ws_show", "total_size"))
	}
	if b.More {
		next := pageAt(b.Start + len(b.Rows))
		if b.NextMemo != "" {
			next = next.With("memo", b.NextMemo)
		}
		link("next_collection_link", next)
	}
	if b.Start > 0 {
		link("prev_collection_link", pageAt(max(0, b.Start-b.size)))
	}
	return buf
}
