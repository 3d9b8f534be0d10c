package front

import (
	"context"
	"math/rand/v2"
	"net/http"
	"strconv"
	"strings"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/load"
	"github.com/gantry-ws/gantry/lazr/internal/recall"
)

// Request is what is known of a request while it is served.
type Request struct {
	ID     string
	origin string // as its client sees it
	Path   string // escaped, within the service
	Served core.Served
	share  load.Share
	Clock  WorkClock
	Token  string // the public key of the accounts' token that it has, if any

	compression compression
	// Moment is the state in which that token was looked up, and so spares the reply asking again.
	Moment recall.Moment
}

type requestKey struct{}

// RequestOf returns the context's request, which is empty outside one.
func RequestOf(ctx context.Context) *Request {
	if arrived, ok := ctx.Value(requestKey{}).(*Request); ok {
		return arrived
	}
	return &Request{}
}

func (s *Server) newRequest(r *http.Request) *Request {
	return &Request{
		ID: requestID(r.Header.Get("X-Request-Id")), origin: s.Site.Origin(r), Path: s.Site.Path(r),
		Served: core.Served{Method: r.Method, Path: r.URL.EscapedPath(), Client: s.Site.Client(r), Resource: "none", Operation: OperationFor(r.Method)},
	}
}

// requestID keeps an id that a proxy or a client has given, if it is fit for a log.
func requestID(given string) string {
	const fit = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_."
	if given != "" && len(given) <= 64 && strings.Trim(given, fit) == "" {
		return given
	}
	return strconv.FormatUint(rand.Uint64()|1<<63, 36)
}

// OperationFor names an HTTP method in logs and metrics.
func OperationFor(method string) string {
	switch method {
	case http.MethodGet, http.MethodHead:
		return "get"
	case http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete, http.MethodOptions:
		return strings.ToLower(method)
	}
	return "other"
}

// BaseURL returns the service's public address with no final slash.
func BaseURL(ctx context.Context) string { return RequestOf(ctx).origin + ServerOf(ctx).Site.Prefix }

// SameOrigin is false if a browser sent a request on behalf of another origin, such
// as another port of the same host.
func SameOrigin(r *http.Request) bool {
	if site := r.Header.Get("Sec-Fetch-Site"); site != "" {
		return site == "same-origin" || site == "none"
	}
	origin := r.Header.Get("Origin")
	return origin == "" || origin == RequestOf(r.Context()).origin
}
