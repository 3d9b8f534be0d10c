package lazr

import (
	"context"
	"encoding/json"
	"reflect"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/query"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

const (
	redacted     = `"` + describe.Redacted + `"`
	entryOpening = `{"self_link":"`
	etagOpening  = `,"http_etag":"\"`
	etagClosing  = `\""}`
)

// targetOf pairs a row with its type in the request's version.
func (x *exchange) targetOf(ctx context.Context, m *model, row query.Row) target {
	return target{row, x.view.entries[m.number].of(ctx, row.Entry)}
}

// appendLink appends an entry's URL, which needs no escaping in JSON.
func (x *exchange) appendLink(buf []byte, m *model, entry reflect.Value) []byte {
	return m.appendPath(append(buf, x.root...), entry)
}

func (x *exchange) urlOf(t target) string { return string(x.appendLink(nil, t.view.model, t.Entry)) }

// appendEntry appends an entry's JSON. The tag that it returns, without quotes, is
// a hash of the read-only half and one of the writable half. Both are taken over
// what is sent, so a hidden value cannot show through them.
func (x *exchange) appendEntry(ctx context.Context, buf []byte, t target) (grown, tag []byte, err error) {
	from := len(buf) + len(entryOpening)
	buf, self := x.appendHead(ctx, buf, t, true)
	if buf, err = x.appendFields(ctx, buf, t, t.view.fields[:t.view.writableFrom], self); err != nil {
		return nil, nil, err
	}
	writableFrom := len(buf)
	if buf, err = x.appendFields(ctx, buf, t, t.view.fields[t.view.writableFrom:], self); err != nil {
		return nil, nil, err
	}
	readOnly, writable := buf[from:writableFrom], buf[writableFrom:]
	buf = append(buf, etagOpening...)
	tagFrom := len(buf)
	buf = wire.AppendHash(append(wire.AppendHash(buf, readOnly), '-'), writable)
	return append(buf, etagClosing...), buf[tagFrom:], nil
}

// appendTrimmed appends some keys of an entry, with the tag of all of it.
func (x *exchange) appendTrimmed(ctx context.Context, buf []byte, t target, kept map[string]bool, tag []byte) ([]byte, error) {
	buf, self := x.appendHead(ctx, buf, t, kept["web_link"])
	fields := slices.DeleteFunc(slices.Clone(t.view.fields), func(f *fieldView) bool { return !kept[f.key] })
	buf, err := x.appendFields(ctx, buf, t, fields, self)
	return append(append(append(buf, etagOpening...), tag...), etagClosing...), err
}

// appendHead opens an entry's JSON, and also returns its URL.
func (x *exchange) appendHead(ctx context.Context, buf []byte, t target, withWebLink bool) (grown, self []byte) {
	from := len(buf) + len(entryOpening)
	buf = x.appendLink(append(buf, entryOpening...), t.view.model, t.Entry)
	self = buf[from:len(buf):len(buf)]
	buf = append(buf, `","resource_type_link":"`...)
	buf = append(append(append(append(buf, x.root...), '#'), t.view.name...), '"')
	if withWebLink && t.view.model.webLink != "" {
		buf = codec.AppendString(append(buf, `,"web_link":`...), t.view.model.webLinkOf(ctx, t.Entry))
	}
	return buf, self
}

func (x *exchange) appendFields(ctx context.Context, buf []byte, t target, fields []*fieldView, self []byte) ([]byte, error) {
	for _, f := range fields {
		var err error
		if buf, err = x.appendField(ctx, append(buf, f.prefix...), t, f, self); err != nil {
			return nil, err
		}
	}
	return buf, nil
}

// appendField appends what the caller may read of a field. Self is the entry's URL.
func (x *exchange) appendField(ctx context.Context, buf []byte, t target, f *fieldView, self []byte) ([]byte, error) {
	if hidden, err := f.hiddenIn(ctx, t.Row); err != nil || hidden {
		return append(buf, redacted...), err
	}
	switch f.kind {
	case describe.Batch, describe.File:
		return append(append(append(append(append(buf, '"'), self...), '/'), f.name...), '"'), nil
	case describe.Link:
		linked, hidden, err := f.linkIn(ctx, t.Entry)
		switch {
		case err != nil || hidden:
			return append(buf, redacted...), err
		case linked.IsNil():
			return append(buf, "null"...), nil
		}
		return append(x.appendLink(append(buf, '"'), f.target, linked), '"'), nil
	}
	if f.undecoded > 0 && t.Stored != nil {
		return f.appendStored(buf, t.Entry, t.Stored[f.undecoded-1])
	}
	value, err := f.valueIn(ctx, t.Entry)
	if err != nil {
		return nil, err
	}
	if f.column != nil { // which can only have read plain JSON
		return f.codec.Append(buf, value), nil
	}
	return x.appendValue(ctx, buf, f.codec, value)
}

// appendValue appends what a method gave. An entry within an interface is sent as it is anywhere
// else, or redacted if the caller may not see it. Within such an entry, a further one is only its URL.
func (x *exchange) appendValue(ctx context.Context, buf []byte, c *codec.Codec, value reflect.Value) ([]byte, error) {
	value, err := c.Replace(value, codec.Replacer{Wants: x.service.isEntry, With: func(entry reflect.Value) (json.RawMessage, error) {
		m := x.service.models[entry.Type().Elem()]
		row, found, err := m.ifVisible(ctx, entry)
		switch {
		case err != nil || !found || x.view.entries[m.number] == nil:
			return json.RawMessage(redacted), err
		case x.embedding:
			return append(x.appendLink([]byte{'"'}, m, row.Entry), '"'), nil
		}
		x.embedding = true
		defer func() { x.embedding = false }()
		encoded, _, err := x.appendEntry(ctx, nil, x.targetOf(ctx, m, row))
		return encoded, err
	}})
	if err != nil {
		return nil, err
	}
	return c.Append(buf, value), nil
}

// appendStored appends a JSON column that has not been decoded. It is "" for NULL.
func (f *field) appendStored(buf []byte, entry reflect.Value, stored string) ([]byte, error) {
	if grown, copied := f.codec.AppendStored(buf, stored); copied {
		return grown, nil
	}
	if stored != "" {
		if err := f.column.Scan(entry.Elem(), stored); err != nil {
			return nil, err
		}
	}
	return f.codec.Append(buf, entry.Elem().FieldByIndex(f.index)), nil
}

func (m *model) webLinkOf(ctx context.Context, entry reflect.Value) string {
	link := m.webLink
	for _, variable := range m.variables {
		link = strings.ReplaceAll(link, "{"+variable.name+"}", string(variable.appendIn(nil, entry)))
	}
	if strings.HasPrefix(link, "/") {
		return BaseURL(ctx) + link
	}
	return link
}

// entryReply answers with an entry.
func (x *exchange) entryReply(ctx context.Context, t target) (reply, error) {
	body, tag, err := x.appendEntry(ctx, x.scratch(), t)
	return reply{body: x.keep(body), etag: `"` + string(tag) + `"`}, err
}

// shapedReply is entryReply in the shape that the query asks for. Its ETag follows all
// that is sent, and still serves for If-Match.
func (x *exchange) shapedReply(ctx context.Context, t target) (reply, error) {
	s, err := x.requestedShape(t.view.model)
	if err != nil {
		return reply{}, err
	}
	if s == nil {
		return x.entryReply(ctx, t)
	}
	entries, err := x.encodeShaped(ctx, s, []query.Row{t.Row})
	if err != nil {
		return reply{}, err
	}
	_, writable, _ := strings.Cut(entries[0].tag, "-")
	return reply{body: entries[0].json, etag: `"` + string(wire.AppendHash(nil, entries[0].json)) + "-" + writable + `"`}, nil
}

// fieldReply answers with one field's JSON. An enum's is its choices, with the
// current one selected.
func (x *exchange) fieldReply(ctx context.Context, t target, f *fieldView) (reply, error) {
	body, err := x.appendField(ctx, nil, t, f, x.appendLink(nil, t.view.model, t.Entry))
	if err == nil && f.kind == describe.Enum && string(body) != redacted {
		body = appendChoices(nil, f.codec.Type.Choices, string(body))
	}
	return reply{body: body, etag: wire.ETag(body)}, err
}

func appendChoices(buf []byte, choices []Choice, current string) []byte {
	separator := byte('[')
	for _, choice := range choices {
		title := codec.AppendString(nil, choice.Title)
		buf = codec.AppendString(append(append(buf, separator), `{"token":`...), choice.Token)
		buf = append(append(buf, `,"title":`...), title...)
		if string(title) == current {
			buf = append(buf, `,"selected":true`...)
		}
		buf, separator = append(buf, '}'), ','
	}
	return append(buf, ']')
}
