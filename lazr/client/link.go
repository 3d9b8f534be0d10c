package client

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"net/http"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// address is a URL that came from a service, with the client that can follow it.
type address struct {
	client *Client
	url    string
}

func (a *address) decode(c *Client, raw json.RawMessage) error {
	a.client = c
	return json.Unmarshal(raw, &a.url)
}

// URL returns the address, or "" if it is not set or is redacted.
func (a address) URL() string {
	if a.IsRedacted() {
		return ""
	}
	return a.url
}

// IsRedacted reports whether the caller may not read the address.
func (a address) IsRedacted() bool { return a.url == describe.Redacted }

// MarshalJSON writes the URL as the service did.
func (a address) MarshalJSON() ([]byte, error) {
	if a.url == "" {
		return []byte("null"), nil
	}
	return json.Marshal(a.url)
}

// check returns the reason, if any, why the address cannot be followed.
func (a address) check() error {
	switch {
	case a.url == "":
		return ErrNullLink
	case a.IsRedacted():
		return ErrRedacted
	case a.client == nil:
		return errors.New(a.url + " did not come from a service; load it through one")
	}
	return nil
}

func (a address) delete(ctx context.Context) error {
	if err := a.check(); err != nil {
		return err
	}
	_, err := a.client.exchange(ctx, request{method: http.MethodDelete, url: a.url})
	return err
}

// Link is the URL of an entry. The zero value is null. Compare links by their URLs.
type Link[T Resource] struct {
	address
	expanded string // the entry's JSON, if it came along
}

func (l Link[T]) locate() address { return l.address }

func (Link[T]) isLink() {}

func (l *Link[T]) embed(entry json.RawMessage) {
	if bytes.HasPrefix(entry, []byte("{")) {
		l.expanded = string(entry)
	}
}

// LinkTo returns a link to an entry. The service checks that it is a T.
func LinkTo[T Resource](r Resource) Link[T] { return Link[T]{address: r.locate()} }

// LinkAt returns a link to a URL, or to a path from the root with a leading
// slash. It can be sent, but not followed.
func LinkAt[T Resource](url string) Link[T] { return Link[T]{address: address{url: url}} }

// IsNull reports whether the link is not set.
func (l Link[T]) IsNull() bool { return l.url == "" }

// Get reads the entry, or returns it as it came by [Expand]. It fails with [ErrNullLink] or
// [ErrRedacted] if there is no URL to follow.
func (l Link[T]) Get(ctx context.Context) (entry T, err error) {
	if err := l.check(); err != nil {
		return entry, err
	}
	if l.expanded != "" {
		return decodeAs[T](l.client, json.RawMessage(l.expanded))
	}
	return fetch[T](ctx, l.client, l.url)
}
