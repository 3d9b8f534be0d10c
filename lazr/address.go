package lazr

import (
	"context"
	"net/http"
	"net/netip"
	"net/url"
)

// BaseURL returns, during a request, the service's public address with no final slash.
func BaseURL(ctx context.Context) string { return arrivalOf(ctx).origin + serviceOf(ctx).site.Prefix }

// RequestURL returns the public URL of a request that came through a service.
func RequestURL(r *http.Request) *url.URL {
	public, err := url.Parse(BaseURL(r.Context()) + arrivalOf(r.Context()).path)
	if err != nil { // a Host header that is no host
		public = &url.URL{Path: r.URL.Path}
	}
	public.RawQuery = r.URL.RawQuery
	return public
}

// ClientAddr returns the address that a request came from, past any trusted proxies.
func ClientAddr(r *http.Request) netip.Addr { return serviceOf(r.Context()).site.Client(r) }

// SameOrigin is false if a browser sent a request on behalf of another origin, such
// as another port of the same host.
func SameOrigin(r *http.Request) bool {
	if site := r.Header.Get("Sec-Fetch-Site"); site != "" {
		return site == "same-origin" || site == "none"
	}
	origin := r.Header.Get("Origin")
	return origin == "" || origin == arrivalOf(r.Context()).origin
}
