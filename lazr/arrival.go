package lazr

import (
	"context"
	"math/rand/v2"
	"net/http"
	"net/netip"
	"strconv"
	"strings"
	"sync/atomic"
	"time"
)

// Served is a request that has been answered, as logs and metrics want it. It holds no secret.
type Served struct {
	Method string
	Path   string // escaped, and without the query, where a credential may be
	Client netip.Addr
	Caller string // the account's name, if any

	// Resource is an entry type, a collection, "TYPE.FIELD" or a mount. Operation is an
	// operation's name, or else the method in lower case. Clients cannot invent either.
	Resource, Operation string

	Status   int
	Bytes    int64 // of the answer's body
	Duration time.Duration
}

// arrival is one request's way through a service.
type arrival struct {
	id     string
	origin string // as its client sees it
	path   string // escaped, within the service
	served Served
	clock  workClock
	// changed says that the request may have had an effect, and so is not safe to repeat.
	changed atomic.Bool
}

type arrivalKey struct{}

func arrivalOf(ctx context.Context) *arrival {
	if arrived, ok := ctx.Value(arrivalKey{}).(*arrival); ok {
		return arrived
	}
	return &arrival{}
}

func (s *Service) newArrival(r *http.Request) *arrival {
	return &arrival{
		id: requestID(r.Header.Get("X-Request-Id")), origin: s.site.Origin(r), path: s.site.Path(r),
		served: Served{Method: r.Method, Path: r.URL.EscapedPath(), Client: s.site.Client(r), Resource: "none", Operation: operationFor(r.Method)},
	}
}

// RequestID returns the id that the context's request has in X-Request-Id, or "" outside one.
func RequestID(ctx context.Context) string { return arrivalOf(ctx).id }

// requestID keeps an id that a proxy or a client has given, if it is fit for a log.
func requestID(given string) string {
	const fit = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_."
	if given != "" && len(given) <= 64 && strings.Trim(given, fit) == "" {
		return given
	}
	return strconv.FormatUint(rand.Uint64()|1<<63, 36)
}

func operationFor(method string) string {
	switch method {
	case http.MethodGet, http.MethodHead:
		return "get"
	case http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete, http.MethodOptions:
		return strings.ToLower(method)
	}
	return "other"
}
