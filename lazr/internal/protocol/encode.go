package protocol

import (
	"context"
	"encoding/json"
	"errors"
	"reflect"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

const (
	redacted     = `"` + describe.Redacted + `"`
	entryOpening = `{"self_link":"`
	etagOpening  = `,"http_etag":"\"`
	etagClosing  = `\""}`
)

// encoder writes entries as a version shows them.
type encoder struct {
	*address
	buffer    *[]byte
	room      int64 // how many more bytes a shaped page may read and write; 0 for any number
	embedding bool  // whether an entry is being encoded within a plain value
}

// errNoRoom has a page tried again with fewer entries.
var errNoRoom = errors.New("the page is too large")

func (e *encoder) use(bytes int) error {
	if e.room == 0 {
		return nil
	}
	if e.room -= int64(bytes); e.room <= 0 {
		return errNoRoom
	}
	return nil
}

// scratch returns the buffer, emptied. Pass what it grows into to keep.
func (e *encoder) scratch() []byte { return (*e.buffer)[:0] }

func (e *encoder) keep(body []byte) []byte {
	*e.buffer = body
	return body
}

// appendEntry appends an entry's JSON. The tag that it returns, without quotes, is
// a hash of the read-only half and one of the writable half. Both are taken over
// what is sent, so a hidden value cannot show through them.
func (e *encoder) appendEntry(ctx context.Context, buf []byte, t entries.Target) (grown, tag []byte, err error) {
	from := len(buf) + len(entryOpening)
	buf, self := e.appendHead(buf, t, true)
	if buf, err = e.appendFields(ctx, buf, t, t.View.Fields[:t.View.WritableFrom], self); err != nil {
		return nil, nil, err
	}
	writableFrom := len(buf)
	if buf, err = e.appendFields(ctx, buf, t, t.View.Fields[t.View.WritableFrom:], self); err != nil {
		return nil, nil, err
	}
	readOnly, writable := buf[from:writableFrom], buf[writableFrom:]
	buf = append(buf, etagOpening...)
	tagFrom := len(buf)
	buf = wire.AppendHash(append(wire.AppendHash(buf, readOnly), '-'), writable)
	return append(buf, etagClosing...), buf[tagFrom:], nil
}

// appendTrimmed appends some keys of an entry, with the tag of all of it.
func (e *encoder) appendTrimmed(ctx context.Context, buf []byte, t entries.Target, kept map[string]bool, tag []byte) ([]byte, error) {
	buf, self := e.appendHead(buf, t, kept["web_link"])
	fields := slices.DeleteFunc(slices.Clone(t.View.Fields), func(f *model.FieldView) bool { return !kept[f.Key] })
	buf, err := e.appendFields(ctx, buf, t, fields, self)
	return append(append(append(buf, etagOpening...), tag...), etagClosing...), err
}

// appendHead opens an entry's JSON, and also returns its URL.
func (e *encoder) appendHead(buf []byte, t entries.Target, withWebLink bool) (grown, self []byte) {
	from := len(buf) + len(entryOpening)
	buf = e.appendLink(append(buf, entryOpening...), t.View.Type, t.Entry)
	self = buf[from:len(buf):len(buf)]
	buf = append(buf, `","resource_type_link":"`...)
	buf = append(append(append(append(buf, e.root...), '#'), t.View.Name...), '"')
	if withWebLink && t.View.Type.WebLink != "" {
		buf = codec.AppendString(append(buf, `,"web_link":`...), webLinkOf(t.View.Type, e.base, t.Entry))
	}
	return buf, self
}

func (e *encoder) appendFields(ctx context.Context, buf []byte, t entries.Target, fields []*model.FieldView, self []byte) ([]byte, error) {
	for _, f := range fields {
		var err error
		if buf, err = e.appendField(ctx, append(buf, f.Prefix...), t, f, self); err != nil {
			return nil, err
		}
	}
	return buf, nil
}

// appendField appends what the caller may read of a field. Self is the entry's URL.
func (e *encoder) appendField(ctx context.Context, buf []byte, t entries.Target, f *model.FieldView, self []byte) ([]byte, error) {
	if hidden, err := entries.IsHidden(ctx, f.Field, t.Row); err != nil || hidden {
		return append(buf, redacted...), err
	}
	switch f.Kind {
	case describe.Batch, describe.File:
		return append(append(append(append(append(buf, '"'), self...), '/'), f.Name...), '"'), nil
	case describe.Link:
		linked, hidden, err := entries.LinkIn(ctx, f.Field, t.Entry)
		return e.appendLinkValue(buf, f.Field, linked, hidden || err != nil), err
	}
	if f.Undecoded > 0 && t.Stored != nil {
		return appendStored(f.Field, buf, t.Entry, t.Stored[f.Undecoded-1])
	}
	value, err := f.ValueIn(ctx, t.Entry)
	if err != nil {
		return nil, err
	}
	if f.Column != nil { // which can only have read plain JSON
		return f.Codec.Append(buf, value), nil
	}
	return e.appendValue(ctx, buf, f.Codec, value)
}

func (e *encoder) appendLinkValue(buf []byte, f *model.Field, linked reflect.Value, hidden bool) []byte {
	switch {
	case hidden:
		return append(buf, redacted...)
	case linked.IsNil():
		return append(buf, "null"...)
	}
	return append(e.appendLink(append(buf, '"'), f.Target, linked), '"')
}

// appendValue appends what a method gave. An entry within an interface is sent as it is anywhere
// else, or redacted if the caller may not see it. Within such an entry, a further one is only its URL.
func (e *encoder) appendValue(ctx context.Context, buf []byte, c *codec.Codec, value reflect.Value) ([]byte, error) {
	value, err := c.Replace(value, codec.Replacer{Wants: entries.StoreOf(ctx).IsEntry, With: func(entry reflect.Value) (json.RawMessage, error) {
		m := entries.StoreOf(ctx).Types[entry.Type().Elem()]
		row, found, err := entries.IfVisible(ctx, m, entry)
		switch {
		case err != nil || !found || e.version.Entries[m.Number] == nil:
			return json.RawMessage(redacted), err
		case e.embedding:
			return append(e.appendLink([]byte{'"'}, m, row.Entry), '"'), nil
		}
		e.embedding = true
		defer func() { e.embedding = false }()
		encoded, _, err := e.appendEntry(ctx, nil, e.targetOf(ctx, m, row))
		return encoded, err
	}})
	if err != nil {
		return nil, err
	}
	return c.Append(buf, value), nil
}

// appendStored appends a JSON column that has not been decoded. It is "" for NULL.
func appendStored(f *model.Field, buf []byte, entry reflect.Value, stored string) ([]byte, error) {
	if grown, copied := f.Codec.AppendStored(buf, stored); copied {
		return grown, nil
	}
	if stored != "" {
		if err := f.Column.Scan(entry.Elem(), stored); err != nil {
			return nil, err
		}
	}
	return f.Codec.Append(buf, entry.Elem().FieldByIndex(f.Index)), nil
}

func webLinkOf(m *model.EntryType, base string, entry reflect.Value) string {
	link := m.WebLink
	for _, variable := range m.Variables {
		link = strings.ReplaceAll(link, "{"+variable.Name+"}", string(variable.AppendIn(nil, entry)))
	}
	if strings.HasPrefix(link, "/") {
		return base + link
	}
	return link
}
