package wire

import (
	"cmp"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

// Site is where a service is published.
type Site struct {
	origin  string // empty if each request tells
	Prefix  string // an escaped path with no final slash
	proxies []netip.Prefix
}

var hostSyntax = regexp.MustCompile(`^[A-Za-z0-9._~:\[\]-]+$`)

// NewSite takes a base URL, which may be empty or only a path, and the networks
// whose forwarding headers count.
func NewSite(baseURL string, proxies []netip.Prefix) (Site, error) {
	base, err := url.Parse(baseURL)
	if err == nil && base.User == nil && base.RawQuery == "" && base.Fragment == "" {
		site := Site{Prefix: strings.TrimRight(base.EscapedPath(), "/"), proxies: proxies}
		if (base.Scheme == "http" || base.Scheme == "https") && hostSyntax.MatchString(base.Host) {
			site.origin = Origin(base.Scheme, base.Host)
			return site, nil
		}
		if base.Host == "" && (baseURL == "" || baseURL[0] == '/') {
			return site, nil
		}
	}
	return Site{}, fmt.Errorf("the base URL %q is neither like https://example.com/path nor like /path", baseURL)
}

// FixedBase returns the base URL with no final slash, or "" if its host is left to each request.
func (s Site) FixedBase() string {
	if s.origin == "" {
		return ""
	}
	return s.origin + s.Prefix
}

// IsLoopback reports whether a host's name or address is that of this machine alone.
func IsLoopback(host string) bool {
	addr, _ := netip.ParseAddr(host) // a name gives none
	return addr.IsLoopback() || strings.EqualFold(host, "localhost")
}

// Origin returns "scheme://host" as browsers and launchpadlib spell it: in lower
// case, with no default port.
func Origin(scheme, host string) string {
	defaultPort := ":80"
	if scheme == "https" {
		defaultPort = ":443"
	}
	return scheme + "://" + strings.TrimSuffix(strings.ToLower(host), defaultPort)
}

// Origin returns the origin that the client dialled.
func (s Site) Origin(r *http.Request) string {
	if s.origin != "" {
		return s.origin
	}
	scheme, host := "http", r.Host
	if r.TLS != nil {
		scheme = "https"
	}
	if len(s.proxies) > 0 && s.trusts(peer(r)) {
		if forwarded := lastListed(r, "X-Forwarded-Proto"); forwarded == "http" || forwarded == "https" {
			scheme = forwarded
		}
		host = cmp.Or(lastListed(r, "X-Forwarded-Host"), host)
	}
	if !hostSyntax.MatchString(host) { // HTTP/1.0 need not name one
		host = "localhost"
		if local, ok := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr); ok {
			host = local.String()
		}
	}
	return Origin(scheme, host)
}

// Client returns the address of the nearest hop that is not a trusted proxy.
func (s Site) Client(r *http.Request) netip.Addr {
	client := peer(r)
	for _, hop := range slices.Backward(listed(r, "X-Forwarded-For")) {
		earlier, err := netip.ParseAddr(hop)
		if err != nil || !s.trusts(client) {
			break
		}
		client = earlier.Unmap()
	}
	return client
}

// ParseNetworks reads the values of a flag, each an address or a network.
func ParseNetworks(flag string, texts []string) (networks []netip.Prefix, _ error) {
	for _, text := range texts {
		network, err := netip.ParsePrefix(text)
		if addr, addrErr := netip.ParseAddr(text); addrErr == nil {
			network, err = addr.Prefix(addr.BitLen())
		}
		if err != nil {
			return nil, fmt.Errorf("%s %q is neither an IP address nor a network such as 192.0.2.0/24", flag, text)
		}
		networks = append(networks, network)
	}
	return networks, nil
}

// NetworkOf names a client for limits. An IPv6 client has a whole /64 to itself.
func NetworkOf(client netip.Addr) netip.Prefix {
	network, _ := client.Prefix(min(64, client.BitLen())) // within range
	return network
}

// Path returns a request's escaped path within the service. The prefix is
// optional, since a proxy or a mux may have taken it off.
func (s Site) Path(r *http.Request) string {
	path := r.URL.EscapedPath()
	if rest, ok := strings.CutPrefix(path, s.Prefix); ok && (rest == "" || rest[0] == '/') {
		path = rest
	}
	return "/" + strings.TrimLeft(path, "/")
}

func (s Site) trusts(addr netip.Addr) bool {
	return slices.ContainsFunc(s.proxies, func(network netip.Prefix) bool { return network.Contains(addr) })
}

func peer(r *http.Request) netip.Addr {
	addr, _ := netip.ParseAddrPort(r.RemoteAddr) // invalid on a unix socket
	return addr.Addr().Unmap()
}

func listed(r *http.Request, header string) []string {
	return strings.Fields(strings.ReplaceAll(strings.Join(r.Header.Values(header), ","), ",", " "))
}

// lastListed returns what the nearest proxy put in a header.
func lastListed(r *http.Request, header string) string {
	if values := listed(r, header); len(values) > 0 {
		return values[len(values)-1]
	}
	return ""
}
