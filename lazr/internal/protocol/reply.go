package protocol

import (
	"bytes"
	"cmp"
	"context"
	"net/http"

	"github.com/gantry-ws/gantry/apidoc"
	"github.com/gantry-ws/gantry/lazr/internal/load"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
	"github.com/gantry-ws/gantry/lazr/store"
)

// statusContentReturned answers a PATCH with the new entry. On a 200, launchpadlib
// would silently go back to the old one.
const statusContentReturned = 209

// Reply is an answer, made whole before any of it is sent, and so before a write's
// transaction is committed.
type Reply struct {
	Status      int    // 200 if 0
	contentType string // JSON if empty
	Body        []byte
	etag        string
	Location    string
	// cacheControl is no-store if empty. With anything weaker, httplib2 can pair a
	// new ETag with an old body.
	cacheControl string
	policy       string // for content security; inert if empty
	file         *store.FileReader
	replayed     bool // for an Idempotency-Key
	compressible bool
}

// File returns the hosted file that is sent in place of a body, or nil.
func (answer Reply) File() *store.FileReader { return answer.file }

// reply encodes a result as the client prefers it.
func (t *task) reply(ctx context.Context, outcome result) (answer Reply, err error) {
	if outcome.shown == nil {
		outcome.shown = Reply{Body: []byte("null")}
	}
	if answer, err = outcome.shown.encode(ctx, &t.out); err != nil {
		return answer, err
	}
	answer.Status, answer.cacheControl = outcome.status, cmp.Or(outcome.cacheControl, answer.cacheControl)
	answer.compressible = t.server.Store.Strict && holdsNoSecret(outcome.shown) // an older program's middleware may read it
	switch {
	case t.method != http.MethodGet || answer.file != nil:
	case t.docs != nil && answer.contentType == "" && prefersHTML(t.query, t.header) && fitsPage(answer.Body):
		return t.asPage(ctx, answer.Body)
	case answer.Status == 0 && t.hasConditions():
		return t.conditionalReply(answer)
	}
	return answer, nil
}

// The most JSON that is made into a page, and the memory that this takes.
const (
	mostPageBytes, memoryPerPageByte   = 4 << 20, 16
	mostPageValues, memoryPerPageValue = 100_000, 600
)

func roughValues(shown []byte) int {
	return bytes.Count(shown, []byte(",")) + bytes.Count(shown, []byte("[")) + bytes.Count(shown, []byte("{"))
}

func fitsPage(shown []byte) bool {
	return len(shown) <= mostPageBytes && roughValues(shown) <= mostPageValues
}

// awaitPage takes the memory that making a page of some JSON needs.
func awaitPage(ctx context.Context, shown []byte) error {
	_, err := load.ShareOf(ctx).Take(ctx, int64(len(shown)*memoryPerPageByte+roughValues(shown)*memoryPerPageValue), false)
	return err
}

// asPage shows JSON to a browser.
func (t *task) asPage(ctx context.Context, shown []byte) (Reply, error) {
	if err := awaitPage(ctx, shown); err != nil {
		return Reply{}, err
	}
	page, err := t.docs.Page(apidoc.Resource{
		BaseURL: t.base, Version: t.version.Name, Root: t.root, User: t.caller.Name, JSON: shown,
		Path: string(t.query.Without("ws_accept").Append([]byte(t.relative))),
	})
	return Reply{contentType: wire.HTML + "; charset=utf-8", Body: page, policy: apidoc.Policy}, err
}
