package client

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"reflect"
	"strings"

	"golang.org/x/oauth2"
)

// Config says how to reach a service. The zero value is an anonymous caller.
type Config struct {
	Credentials Credentials
	// TokenSource gives OAuth 2 access tokens, in place of Credentials. See [OAuth2Endpoint].
	TokenSource oauth2.TokenSource
	// SignHMAC signs OAuth requests with HMAC-SHA1, which keeps the token's
	// secret off the wire. Launchpad takes only the default, PLAINTEXT.
	SignHMAC bool
	// HTTPClient supplies the transport and the time limit; nil means
	// http.DefaultClient. Its CheckRedirect is not used.
	HTTPClient *http.Client
	// UserAgent names the program to the service.
	UserAgent string
}

// Client talks to one version of one service.
type Client struct {
	root      *url.URL
	http      *http.Client
	userAgent string
}

// Connect reads the root of one version of a service, such as
// "https://example.com/1.0/", into the tagged fields of service.
func Connect[Service any](ctx context.Context, root string, config Config, service *Service) (*Client, error) {
	c, err := newClient(root, config)
	if err != nil {
		return nil, err
	}
	document, err := c.get(ctx, c.root.String())
	if err != nil {
		return nil, err
	}
	var found struct {
		Type string `json:"resource_type_link"`
	}
	if json.Unmarshal(document, &found) != nil || !strings.HasSuffix(found.Type, "#service-root") {
		return nil, fmt.Errorf("%s is not the root of a web service; that URL ends in a version, such as /1.0/", c.root)
	}
	if _, err := c.resolve(found.Type); err != nil {
		return nil, fmt.Errorf("connect to the service at the address that it calls its own: %w", err)
	}
	return c, c.decode(document, reflect.ValueOf(service).Elem())
}

func newClient(root string, config Config) (*Client, error) {
	parsed, err := url.Parse(strings.TrimSuffix(root, "/") + "/")
	if err != nil || parsed.Scheme != "http" && parsed.Scheme != "https" || parsed.Host == "" ||
		parsed.User != nil || parsed.RawQuery != "" || parsed.Fragment != "" {
		return nil, errors.New("a service's address is an http or https URL with no user, query or fragment, such as https://example.com/1.0/")
	}
	httpClient := *cmp.Or(config.HTTPClient, http.DefaultClient)
	if httpClient.Transport, err = newTransport(parsed, httpClient.Transport, config); err != nil {
		return nil, err
	}
	httpClient.CheckRedirect = checkRedirect
	return &Client{root: parsed, http: &httpClient, userAgent: cmp.Or(config.UserAgent, "gantry-client")}, nil
}

// resolve makes a URL absolute, taking a path from the root whether or not it
// starts with a slash. It refuses another origin, where a request would be
// anonymous without a word.
func (c *Client) resolve(address string) (*url.URL, error) {
	if !strings.HasPrefix(address, "http://") && !strings.HasPrefix(address, "https://") {
		address = c.root.String() + strings.TrimPrefix(address, "/")
	}
	parsed, err := url.Parse(address)
	if err != nil {
		return nil, err
	}
	if origin(parsed) != origin(c.root) {
		return nil, fmt.Errorf("%s is outside the service at %s", parsed.Redacted(), c.root)
	}
	return parsed, nil
}

const (
	jsonMedia    = "application/json"
	problemMedia = "application/problem+json"
	formMedia    = "application/x-www-form-urlencoded"

	anyMedia = "*/*"
)

// request is what to send. The zero method is GET.
type request struct {
	method, url string
	header      http.Header
	body        content
}

// content is the body of a request.
type content struct {
	reader    io.Reader
	mediaType string
	size      int64 // -1 if unknown
}

func bytesContent(mediaType string, data []byte) content {
	return content{bytes.NewReader(data), mediaType, int64(len(data))}
}

// send returns a response that is a success, or the 301 which says that a PATCH
// or POST moved its entry. Anything else is an [*Error].
func (c *Client) send(ctx context.Context, r request) (*http.Response, error) {
	address, err := c.resolve(r.url)
	if err != nil {
		return nil, err
	}
	out, err := http.NewRequestWithContext(ctx, r.method, address.String(), r.body.reader)
	if err != nil {
		return nil, err
	}
	out.Header.Set("Accept", jsonMedia+", "+problemMedia)
	out.Header.Set("User-Agent", c.userAgent)
	if r.body.reader != nil {
		out.ContentLength = r.body.size
		out.Header.Set("Content-Type", r.body.mediaType)
	}
	if key, ok := ctx.Value(idempotencyKey{}).(string); ok && r.method == http.MethodPost {
		out.Header.Set("Idempotency-Key", key)
	}
	for name, values := range r.header {
		out.Header[name] = values
	}
	response, err := c.http.Do(out)
	if err != nil {
		return nil, err
	}
	if response.StatusCode/100 == 2 || c.movedEntry(response) {
		return response, nil
	}
	defer response.Body.Close()
	return nil, errorFrom(response)
}

// movedEntry tells the service's 301, which follows a change, from a proxy's,
// which drops it.
func (c *Client) movedEntry(response *http.Response) bool {
	method := response.Request.Method
	location, err := response.Location()
	return response.StatusCode == http.StatusMovedPermanently && (method == http.MethodPatch || method == http.MethodPost) &&
		err == nil && origin(location) == origin(c.root) && strings.HasPrefix(location.Path, c.root.Path)
}

// reply is a response that has been read whole.
type reply struct {
	status   int
	location string
	body     []byte
}

func (c *Client) exchange(ctx context.Context, r request) (reply, error) {
	response, err := c.send(ctx, r)
	if err != nil {
		return reply{}, err
	}
	defer response.Body.Close()
	answer := reply{status: response.StatusCode}
	if location, err := response.Location(); err == nil {
		answer.location = location.String()
	}
	if answer.body, err = io.ReadAll(response.Body); err != nil {
		return answer, fmt.Errorf("reading the reply from %s: %w", r.url, err)
	}
	return answer, nil
}

// get returns the JSON at a URL.
func (c *Client) get(ctx context.Context, address string) (json.RawMessage, error) {
	answer, err := c.exchange(ctx, request{url: address})
	if err == nil && !json.Valid(answer.body) {
		err = fmt.Errorf("the reply from %s is not JSON", address)
	}
	return answer.body, err
}

// fetch returns the value at a URL.
func fetch[T any](ctx context.Context, c *Client, address string) (value T, err error) {
	document, err := c.get(ctx, address)
	if err != nil {
		return value, err
	}
	return decodeAs[T](c, document)
}

// withQuery adds parameters to a URL's own.
func withQuery(address string, query url.Values) string {
	switch {
	case len(query) == 0:
		return address
	case strings.Contains(address, "?"):
		return address + "&" + query.Encode()
	default:
		return address + "?" + query.Encode()
	}
}
