package protocol

import (
	"cmp"
	"errors"
	"io/fs"
	"maps"
	"net/http"
	"strconv"
	"strings"
	"sync"

	"github.com/gantry-ws/gantry/apidoc"
	"github.com/gantry-ws/gantry/apidoc/browse"
	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/front"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// MountVersions serves each version at "/VERSION/", again for signed-in browsers at
// "/api/VERSION/", and the docs. Authenticate is told whether a cookie counts.
func MountVersions(s *front.Server, authenticate func(r *http.Request, byCookie bool) (core.Caller, error)) {
	docs, hot := apidoc.New(s.Store.Description), newHotReplies()
	s.Home = func(w http.ResponseWriter, r *http.Request) error { return serveDocs(docs, w, r) }
	s.Mount(apidoc.Path, front.Mount{Serve: s.Home, Compress: s.Store.Strict})
	for _, v := range s.Store.Versions {
		for prefix, cookies := range map[string]bool{"/": false, "/api/": true} {
			h := &handler{NewEndpoint(s, v, prefix+v.Name), docs, hot, authenticate, cookies}
			s.Route(h.path+"/", h.serve)
		}
	}
}

// serveDocs serves the reference pages, and leads to them from the base URL.
func serveDocs(docs *apidoc.Site, w http.ResponseWriter, r *http.Request) error {
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		return advising(w, notAllowed(http.MethodGet, http.MethodHead))
	}
	if browse.ServeAsset(w, r) {
		return nil
	}
	if err := awaitDescribing(r.Context()); err != nil {
		return err
	}
	err := docs.Serve(w, r, front.BaseURL(r.Context()))
	if errors.Is(err, fs.ErrNotExist) {
		return entries.ErrNoResource()
	}
	return err
}

// advising sets the headers that go with a refusal.
func advising(w http.ResponseWriter, err error) error {
	if refusal, ok := err.(advised); ok { //nolint:errorlint // a wrapped one is a step's
		maps.Copy(w.Header(), refusal.advice)
	}
	return err
}

// handler is the way in by HTTP.
type handler struct {
	*Endpoint
	docs         *apidoc.Site
	hot          *hotReplies
	authenticate func(r *http.Request, byCookie bool) (core.Caller, error)
	cookies      bool // whether browsers are known by their cookie here
}

// incoming is one request to a handler.
type incoming struct {
	*handler
	w       http.ResponseWriter
	r       *http.Request // with its caller, once that is known
	counted bool
}

func (h *handler) serve(w http.ResponseWriter, r *http.Request) {
	if !h.cookies && allowCrossOrigin(w, r) || h.serveBeside(w, r) {
		return
	}
	in, buffer := &incoming{handler: h, w: w, r: r}, buffers.Get().(*[]byte)
	defer returnBuffer(buffer)
	asked, at, err := in.read(buffer)
	if h.cookies && asksForPage(r, at) {
		h.servePage(w, r)
		return
	}
	var answer Reply
	if err == nil {
		answer, err = at.answer(r.Context(), asked)
	}
	if !in.counted { // a refusal counts too
		err = cmp.Or(h.server.Admit(w, r, core.Caller{}), err)
	}
	if err != nil {
		front.WriteError(w, in.r, advising(w, err))
		return
	}
	answer.send(w, in.r)
}

// read takes a request as far as its address.
func (in *incoming) read(buffer *[]byte) (Request, *address, error) {
	r := in.r
	rest, below := strings.CutPrefix(r.URL.EscapedPath(), in.path)
	if err := in.server.CheckHead(r); err != nil || !below {
		return Request{}, nil, entries.OrNotFound(err)
	}
	asked := Request{
		BaseURL: front.BaseURL(r.Context()), Method: r.Method, Path: strings.TrimPrefix(rest, "/"), Query: r.URL.RawQuery, Header: r.Header,
		Identify: in.identify, served: &front.RequestOf(r.Context()).Served, buffer: buffer, hot: in.hot, docs: in.docs,
	}
	if r.ContentLength != 0 || r.Body != http.NoBody {
		asked.Body = in
	}
	at, err := in.readAddress(asked)
	return asked, at, err
}

// identify limits the body first, since a signature may cover it.
func (in *incoming) identify(maxBody int64) (core.Caller, error) {
	if in.r.ContentLength > maxBody {
		return core.Caller{}, wire.TooLarge(maxBody)
	}
	if in.r.Body != http.NoBody {
		in.r.Body = http.MaxBytesReader(in.w, in.r.Body, maxBody)
	}
	caller, err := in.authenticate(in.r, in.cookies)
	if err != nil {
		return core.Caller{}, err
	}
	in.r, in.counted = in.r.WithContext(entries.WithCaller(in.r.Context(), caller)), true
	return caller, in.server.Admit(in.w, in.r, caller)
}

// Read reads the body as the authenticator has left it.
func (in *incoming) Read(p []byte) (int, error) { return in.r.Body.Read(p) }

// allowCrossOrigin lets pages of any origin call with a token, never with cookies.
// It reports whether the request was a preflight, which it has then answered.
func allowCrossOrigin(w http.ResponseWriter, r *http.Request) bool {
	header := w.Header()
	front.SetHeader(header, "Access-Control-Allow-Origin", "*")
	if r.Method != http.MethodOptions || r.Header.Get("Access-Control-Request-Method") == "" {
		front.SetHeader(header, "Access-Control-Expose-Headers", "*")
		return false
	}
	header.Set("Access-Control-Allow-Methods", "GET, HEAD, POST, PUT, PATCH, DELETE")
	header.Set("Access-Control-Allow-Headers", "Authorization, *") // the wildcard leaves Authorization out
	header.Set("Access-Control-Max-Age", "86400")
	w.WriteHeader(http.StatusNoContent)
	return true
}

func (answer Reply) send(w http.ResponseWriter, r *http.Request) {
	header := w.Header()
	set := func(key, value string) {
		if value != "" {
			front.SetHeader(header, key, value)
		}
	}
	set("Cache-Control", cmp.Or(answer.cacheControl, "no-store"))
	if answer.file != nil {
		set("Content-Location", answer.Location)
		front.ServeFile(w, r, answer.file)
		return
	}
	if answer.compressible {
		front.Compress(r)
	}
	set("Vary", "Accept, Authorization, Cookie, Prefer")
	set("Etag", answer.etag)
	if answer.Status == http.StatusNotModified {
		w.WriteHeader(http.StatusNotModified)
		return
	}
	if answer.replayed {
		set("Idempotent-Replayed", "true")
	}
	if answer.Status == http.StatusAccepted && prefersAsync(r.Header) {
		set("Preference-Applied", respondAsync)
	}
	if answer.contentType != "" {
		set("Content-Security-Policy", cmp.Or(answer.policy, front.InertPolicy))
	}
	set("Location", answer.Location)
	set("Content-Type", cmp.Or(answer.contentType, wire.JSON))
	set("Content-Length", strconv.Itoa(len(answer.Body)))
	set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(cmp.Or(answer.Status, http.StatusOK))
	w.Write(answer.Body)
}

// buffers holds the memory that replies are encoded into.
var buffers = sync.Pool{New: func() any { return new([]byte) }}

func returnBuffer(buffer *[]byte) {
	if cap(*buffer) <= 1<<20 { // a rare huge reply is not worth keeping
		buffers.Put(buffer)
	}
}
