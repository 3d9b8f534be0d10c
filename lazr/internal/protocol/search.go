package protocol

import (
	"context"
	"net/http"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/model"
)

// searched applies ws.search, which is read as any text argument is. One that is blank or null keeps every entry.
func (d *decoder) searched(ctx context.Context, l entries.Listing) (entries.Listing, error) {
	given, _ := d.query.Named("ws_search").Texts(ctx, 0) // a query has no files
	if len(given) == 0 {
		return l, nil
	}
	value, err := codec.FromForm(&describe.Type{Kind: describe.Text, Nullable: true}, given, codec.BoundsOf(d.server.Limits))
	words, _ := value.(string)
	switch texts := l.Of.TextsIn(d.version); {
	case err != nil:
		return l, core.Invalid("ws.search", "%v", err)
	case words == "":
		return l, nil
	case len(texts) == 0:
		return l, core.Invalid("ws.search", "The type %s has no searchable field.", d.version.NameOf(l.Of))
	default:
		return l.Searched(ctx, model.SearchSpec{Words: words}, texts, "ws.search")
	}
}

// readSearchOperation turns ws.op=ws_search&text=TEXT, which WADL offers for launchpadlib, into ws.search=TEXT.
func (at *address) readSearchOperation() error {
	if at.method != http.MethodGet || at.query.Get("ws_op") != "ws_search" {
		return nil
	}
	if c := at.route.Start; !at.route.Is(describe.Batch) && (c == nil || c.Collection == nil || c.Collection.Operations["ws_search"] != nil) {
		return nil
	}
	texts := at.query.Named("text")
	if texts == nil {
		return core.Invalid("text", "%v", codec.ErrMissing)
	}
	at.query = at.query.Without("ws_op", "text")
	for _, text := range texts {
		at.query = at.query.With("ws_search", text.Text)
	}
	return nil
}
