package lazr

import (
	"context"
	"net/http"
	"net/netip"
	"net/url"

	"github.com/gantry-ws/gantry/lazr/internal/front"
)

// BaseURL returns, during a request, the service's public address with no final slash.
func BaseURL(ctx context.Context) string { return front.BaseURL(ctx) }

// RequestURL returns the public URL of a request that came through a service.
func RequestURL(r *http.Request) *url.URL {
	public, err := url.Parse(BaseURL(r.Context()) + front.RequestOf(r.Context()).Path)
	if err != nil { // a Host header that is no host
		public = &url.URL{Path: r.URL.Path}
	}
	public.RawQuery = r.URL.RawQuery
	return public
}

// ClientAddr returns the address that a request came from, past any trusted proxies.
func ClientAddr(r *http.Request) netip.Addr { return front.ServerOf(r.Context()).Site.Client(r) }

// SameOrigin is false if a browser sent a request on behalf of another origin, such
// as another port of the same host.
func SameOrigin(r *http.Request) bool { return front.SameOrigin(r) }

// RequestID returns the id that the context's request has in X-Request-Id, or "" outside one.
func RequestID(ctx context.Context) string { return front.RequestOf(ctx).ID }
