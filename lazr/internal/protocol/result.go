package protocol

import (
	"bytes"
	"context"
	"encoding/json"
	"reflect"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/load"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
	"github.com/gantry-ws/gantry/wadl"
)

// result is what a task came to, before it is encoded.
type result struct {
	status       int     // 200 if 0
	shown        content // null if nil
	cacheControl string
	// subject is the entry that a write made, returned or changed. It has no view if there is none.
	subject entries.Target
	// lastRead, if it has a view, was read after all that the write did.
	lastRead entries.Target
}

// content is what a result shows.
type content interface {
	encode(context.Context, *encoder) (Reply, error)
}

// A reply that is ready shows itself.
func (answer Reply) encode(context.Context, *encoder) (Reply, error) { return answer, nil }

// location has a content type though no body, since launchpadlib needs one.
func location(url string) Reply { return Reply{contentType: "text/plain", Location: url} }

// valueContent is what a method returned, if that is no entry and no list of them.
type valueContent struct {
	codec *codec.Codec
	value reflect.Value
}

func (c valueContent) encode(ctx context.Context, e *encoder) (Reply, error) {
	body, err := e.appendValue(ctx, nil, c.codec, c.value)
	return Reply{Body: body}, err
}

// wadlContent describes the whole version, whichever resource was asked.
type wadlContent struct{ mediaType string }

// awaitDescribing takes the memory that writing out a version's description may need.
func awaitDescribing(ctx context.Context) error {
	const memoryPerMember = 32 << 10
	api := entries.StoreOf(ctx).API
	members := len(api.Operations)
	for _, m := range api.InOrder {
		members += 1 + len(m.Fields)
	}
	_, err := load.ShareOf(ctx).Take(ctx, int64(max(1<<20, members*memoryPerMember)), false)
	return err
}

func (c wadlContent) encode(ctx context.Context, e *encoder) (Reply, error) {
	if err := awaitDescribing(ctx); err != nil {
		return Reply{}, err
	}
	var document bytes.Buffer
	err := wadl.Write(&document, e.version.Description, e.root)
	return Reply{contentType: c.mediaType, Body: document.Bytes(), etag: wire.ETag(document.Bytes()), cacheControl: "no-cache"}, err
}

type rootContent struct{}

func (rootContent) encode(_ context.Context, e *encoder) (Reply, error) {
	links := map[string]string{"resource_type_link": e.root + "#service-root"}
	for _, coll := range e.version.Description.Collections {
		links[coll.Name+"_collection_link"] = e.root + coll.Name
	}
	for _, a := range e.version.Description.Aliases {
		links[a.Name+"_link"] = e.root + a.Path[1:]
	}
	body, err := json.Marshal(links)
	return Reply{Body: body, etag: wire.ETag(body), cacheControl: "no-cache"}, err
}

// entryContent is an entry, in some shape or as it is.
type entryContent struct {
	on      entries.Target
	shape   *shape
	asXHTML bool
	// elsewhere says that the request's URL is not the entry's, and so has no ETag.
	elsewhere bool
}

// encode gives a shape an ETag that follows all that is sent, and still serves for If-Match.
func (c entryContent) encode(ctx context.Context, e *encoder) (answer Reply, err error) {
	if c.shape == nil {
		body, tag, err := e.appendEntry(ctx, e.scratch(), c.on)
		if err != nil {
			return answer, err
		}
		answer = Reply{Body: e.keep(body), etag: `"` + string(tag) + `"`}
	} else {
		shaped, err := e.encodeShaped(ctx, c.shape, []query.Row{c.on.Row})
		if err != nil {
			return answer, err
		}
		_, writable, _ := strings.Cut(shaped[0].tag, "-")
		answer = Reply{Body: shaped[0].json, etag: `"` + string(wire.AppendHash(nil, shaped[0].json)) + "-" + writable + `"`}
	}
	switch {
	case c.elsewhere:
		answer.etag = ""
	case c.asXHTML:
		if err := awaitXHTML(ctx, answer.Body); err != nil {
			return Reply{}, err
		}
		answer = Reply{contentType: wire.XHTML, Body: wire.EntryAsXHTML(answer.Body), etag: wire.Variant(answer.etag, wire.XHTML)}
	}
	return answer, nil
}

func awaitXHTML(ctx context.Context, shown []byte) (err error) {
	if share := load.ShareOf(ctx); len(shown) > load.Small {
		_, err = share.Take(ctx, int64(len(shown))*wire.MemoryPerXHTMLByte, false)
	}
	return err
}

// fieldContent is one field. An enum's JSON is its choices, with the current one selected.
type fieldContent struct {
	on      entries.Target
	field   *model.FieldView
	asXHTML bool
}

func (c fieldContent) encode(ctx context.Context, e *encoder) (Reply, error) {
	body, err := e.appendField(ctx, nil, c.on, c.field, e.appendLink(nil, c.on.View.Type, c.on.Entry))
	switch {
	case err != nil:
		return Reply{}, err
	case c.asXHTML:
		if err := awaitXHTML(ctx, body); err != nil {
			return Reply{}, err
		}
		return Reply{contentType: wire.XHTML, etag: wire.ETag(append(body, wire.XHTML...)), Body: wire.ValueAsXHTML(body)}, nil
	case c.field.Kind == describe.Enum && string(body) != redacted:
		body = appendChoices(nil, c.field.Codec.Type.Choices, string(body))
	}
	return Reply{Body: body, etag: wire.ETag(body)}, nil
}

func appendChoices(buf []byte, choices []describe.Choice, current string) []byte {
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
