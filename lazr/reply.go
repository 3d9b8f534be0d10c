package lazr

import (
	"cmp"
	"net/http"
	"strconv"
	"sync"

	"github.com/gantry-ws/gantry/lazr/internal/wire"
	"github.com/gantry-ws/gantry/lazr/store"
)

// statusContentReturned answers a PATCH with the new entry. On a 200, launchpadlib
// would silently go back to the old one.
const statusContentReturned = 209

// reply is an answer, made whole before any of it is sent, and so before a write's
// transaction is committed.
type reply struct {
	status      int    // 200 if 0
	contentType string // JSON if empty
	body        []byte
	etag        string
	location    string
	// cacheControl is no-store if empty. With anything weaker, httplib2 can pair a
	// new ETag with an old body.
	cacheControl string
	policy       string // for content security; inert if empty
	file         *store.FileReader
	replayed     bool // for an Idempotency-Key
}

func nullReply() reply { return reply{body: []byte("null")} }

// locationReply has a content type though no body, since launchpadlib needs one.
func (x *exchange) locationReply(status int, to target) reply {
	return reply{status: status, contentType: "text/plain", location: x.urlOf(to)}
}

// setHeader is [http.Header.Set] for a key that is in canonical form, which saves checking that.
func setHeader(header http.Header, key, value string) { header[key] = []string{value} }

func (x *exchange) send(w http.ResponseWriter, answer reply) {
	set := func(key, value string) {
		if value != "" {
			setHeader(x.header, key, value)
		}
	}
	set("Cache-Control", cmp.Or(answer.cacheControl, "no-store"))
	if answer.file != nil {
		set("Content-Location", answer.location)
		ServeFile(w, x.r, answer.file)
		return
	}
	set("Vary", "Accept, Authorization, Cookie")
	set("Etag", answer.etag)
	if answer.etag != "" && x.method == http.MethodGet && wire.IsCurrent(x.r.Header["If-None-Match"], answer.etag) {
		w.WriteHeader(http.StatusNotModified)
		return
	}
	if answer.replayed {
		set("Idempotent-Replayed", "true")
	}
	if answer.contentType != "" {
		set("Content-Security-Policy", cmp.Or(answer.policy, inertPolicy))
	}
	set("Location", answer.location)
	set("Content-Type", cmp.Or(answer.contentType, wire.JSON))
	set("Content-Length", strconv.Itoa(len(answer.body)))
	set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(cmp.Or(answer.status, http.StatusOK))
	w.Write(answer.body)
}

// buffers holds the memory that replies are encoded into.
var buffers = sync.Pool{New: func() any { return new([]byte) }}

func takeBuffer() *[]byte { return buffers.Get().(*[]byte) }

func returnBuffer(buffer *[]byte) {
	if cap(*buffer) <= 1<<20 { // a rare huge reply is not worth keeping
		buffers.Put(buffer)
	}
}

// scratch returns the request's buffer, emptied. Pass what it grows into to keep.
func (x *exchange) scratch() []byte { return (*x.buffer)[:0] }

func (x *exchange) keep(body []byte) []byte {
	*x.buffer = body
	return body
}
