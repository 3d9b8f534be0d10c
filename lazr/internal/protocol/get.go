package protocol

import (
	"cmp"
	"context"
	"net/http"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// negotiate picks JSON, WADL, or one of some other media types.
func negotiate(params wire.Params, header http.Header, others ...string) string {
	accept := cmp.Or(params.Get("ws_accept"), strings.Join(header["Accept"], ","))
	offers := append(make([]string, 0, 5), wire.JSON, wire.WADL, wire.MisspeltWADL) // with room for the others, on the stack
	return wire.Negotiate(accept, append(offers, others...)...)
}

func prefersHTML(params wire.Params, header http.Header) bool {
	return negotiate(params, header, wire.XHTML, wire.HTML) == wire.HTML
}

// get answers a GET that calls no operation.
func (t *task) get(ctx context.Context) (result, error) {
	var mediaType string
	if t.route.Start == nil {
		mediaType = negotiate(t.query, t.header)
	} else {
		mediaType = negotiate(t.query, t.header, wire.XHTML, wire.HTML)
	}
	switch {
	case mediaType == wire.WADL || mediaType == wire.MisspeltWADL:
		return result{shown: wadlContent{mediaType}}, nil
	case t.route.Start == nil:
		return result{shown: rootContent{}}, nil
	case t.route.Entry == nil:
		listed, err := entries.ListCollection(ctx, t.route.Start.Collection)
		if err != nil {
			return result{}, err
		}
		return t.readBatch(ctx, listed, t.route.Start.Collection.Name)
	case t.route.Field == nil && mediaType != wire.XHTML:
		return t.recalled(ctx, func() (query.Fragment, bool) { return entries.StatementAt(ctx, t.route) }, func() (result, error) { return t.getEntry(ctx, mediaType) })
	}
	return t.getEntry(ctx, mediaType)
}

// getEntry answers for an entry, or for one of its fields.
func (t *task) getEntry(ctx context.Context, mediaType string) (result, error) {
	f := t.route.Field
	on, err := entries.Resolve(ctx, t.route, f == nil || t.route.Is(describe.File) && f.Column != nil)
	switch {
	case err != nil:
		return result{}, err
	case t.route.Is(describe.Batch):
		return t.getScoped(ctx, on, f)
	case t.route.Is(describe.File):
		return t.getFile(ctx, on, f)
	case f != nil:
		return result{shown: fieldContent{on, f, mediaType == wire.XHTML}}, nil
	case t.route.Start.Alias != nil && len(t.route.Hops) == 0:
		return result{status: http.StatusSeeOther, shown: location(string(t.query.Without().Append([]byte(t.urlOf(on)))))}, nil
	}
	s, err := t.requestedShape(on.View.Type)
	return result{shown: entryContent{on: on, shape: s, asXHTML: mediaType == wire.XHTML}}, err
}

func (t *task) getScoped(ctx context.Context, on entries.Target, f *model.FieldView) (result, error) {
	if err := entries.RequireReadable(ctx, f, on); err != nil {
		return result{}, err
	}
	listed, err := entries.ListScoped(ctx, f.Field, on.Entry)
	if err != nil {
		return result{}, err
	}
	return t.readBatch(ctx, listed, t.version.NameOf(f.Target)+"-page-resource")
}
