package lazr

import (
	"bytes"
	"context"
	"encoding/json"
	"net/http"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
	"github.com/gantry-ws/gantry/wadl"
)

// negotiate picks JSON, WADL, or one of some other media types.
func (x *exchange) negotiate(others ...string) string {
	return wire.Negotiate(accepted(x.r), append([]string{wire.JSON, wire.WADL, wire.MisspeltWADL}, others...)...)
}

func isWADL(mediaType string) bool { return mediaType == wire.WADL || mediaType == wire.MisspeltWADL }

// wadlReply describes the whole version, whichever resource was asked.
func (x *exchange) wadlReply(mediaType string) (reply, error) {
	var document bytes.Buffer
	err := wadl.Write(&document, x.view.description, x.root)
	return reply{contentType: mediaType, body: document.Bytes(), etag: wire.ETag(document.Bytes()), cacheControl: "no-cache"}, err
}

func (x *exchange) getRoot() (reply, error) {
	if mediaType := x.negotiate(); isWADL(mediaType) {
		return x.wadlReply(mediaType)
	}
	links := map[string]string{"resource_type_link": x.root + "#service-root"}
	for _, coll := range x.view.description.Collections {
		links[coll.Name+"_collection_link"] = x.root + coll.Name
	}
	for _, a := range x.view.description.Aliases {
		links[a.Name+"_link"] = x.root + a.Path[1:]
	}
	body, err := json.Marshal(links)
	return reply{body: body, etag: wire.ETag(body), cacheControl: "no-cache"}, err
}

// get answers a GET that calls no operation.
func (x *exchange) get(ctx context.Context) (reply, error) {
	mediaType := x.negotiate(wire.XHTML, wire.HTML)
	if isWADL(mediaType) {
		return x.wadlReply(mediaType)
	}
	if x.route.entry == nil {
		return x.getCollection(ctx, x.route.start.collection)
	}
	t, err := x.route.resolve(ctx, x.route.field == nil)
	var answer reply
	switch f := x.route.field; {
	case err != nil:
		return answer, err
	case x.route.is(describe.Batch):
		return x.getScoped(ctx, t, f)
	case x.route.is(describe.File):
		return x.getFile(ctx, t, f)
	case f != nil && mediaType == wire.XHTML:
		answer.body, err = x.appendField(ctx, nil, t, f, x.appendLink(nil, t.view.model, t.Entry))
		answer.etag, answer.body = wire.ETag(append(answer.body, mediaType...)), wire.ValueAsXHTML(answer.body)
		answer.contentType = mediaType
	case f != nil:
		return x.fieldReply(ctx, t, f)
	case x.route.start.alias != nil && len(x.route.hops) == 0:
		answer = x.locationReply(http.StatusSeeOther, t)
		answer.location = string(x.query.Without().Append([]byte(answer.location)))
	default:
		if answer, err = x.shapedReply(ctx, t); err == nil && mediaType == wire.XHTML {
			answer = reply{contentType: mediaType, body: wire.EntryAsXHTML(answer.body), etag: wire.Variant(answer.etag, mediaType)}
		}
	}
	return answer, err
}

func (x *exchange) getCollection(ctx context.Context, coll *collectionView) (reply, error) {
	entries, err := coll.listing(ctx)
	if err != nil {
		return reply{}, err
	}
	return x.batchReply(ctx, entries, coll.name)
}

func (c *collectionView) listing(ctx context.Context) (listing, error) {
	if c.content == nil {
		return c.of.all(ctx)
	}
	result, err := c.content.list.call(ctx, c.content.receiver, nil)
	if err != nil {
		return listing{}, err
	}
	return c.of.listingFrom(ctx, result)
}

func (x *exchange) getScoped(ctx context.Context, t target, f *fieldView) (reply, error) {
	if err := f.requireReadable(ctx, t); err != nil {
		return reply{}, err
	}
	entries, err := f.listingIn(ctx, t.Entry)
	if err != nil {
		return reply{}, err
	}
	return x.batchReply(ctx, entries, x.view.nameOf(f.target)+"-page-resource")
}

func (f *fieldView) requireReadable(ctx context.Context, t target) error {
	hidden, err := f.hiddenIn(ctx, t.Row)
	if err == nil && hidden {
		return Forbidden("Only %s may read %s.", f.visible.who, f.name)
	}
	return err
}
