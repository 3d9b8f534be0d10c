package client

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"strings"
)

// Entry is what every entry has. A generated struct embeds it, with a "types"
// tag that lists the types of entry which the struct can hold.
type Entry struct {
	// SelfLink is the entry's URL.
	SelfLink string
	// WebLink is the URL of the entry's page for people, if it has one.
	WebLink string
	// TypeName is the entry's own type, which may be a subtype of the struct's.
	TypeName string
	// ETag identifies the state that was read. Saving sends it as If-Match, so
	// clearing it makes the next save overwrite the changes of others.
	ETag string

	client   *Client
	document map[string]json.RawMessage // as it was read
	saved    map[string]string          // each field's JSON, to tell what has changed
}

// Resource is a pointer to a generated struct that embeds [Entry].
type Resource interface {
	Target
	entry() *Entry
}

func (e *Entry) entry() *Entry { return e }

func (e *Entry) locate() address { return address{client: e.client, url: e.SelfLink} }

// IsRedacted reports whether the caller may not read the field with a JSON key,
// such as "email" or "owner_link".
func (e *Entry) IsRedacted(key string) bool { return isRedacted(e.document[key]) }

func (c *Client) decodeEntry(raw json.RawMessage, into Resource) error {
	var document map[string]json.RawMessage
	if json.Unmarshal(raw, &document) != nil || document["self_link"] == nil {
		return errors.New("the reply is not an entry")
	}
	return c.fill(into, document)
}

// fill replaces all of an entry, or on failure none of it.
func (c *Client) fill(into Resource, document map[string]json.RawMessage) error {
	text := func(key string) string {
		value, _ := decodeAs[string](c, document[key]) // anything else counts as absent
		return value
	}
	_, typeName, _ := strings.Cut(text("resource_type_link"), "#")
	fresh := reflect.New(reflect.TypeOf(into).Elem())
	for field := range taggedFields(fresh.Elem()) {
		raw := document[field.key]
		if isRedacted(raw) && !holdsRedacted(field.value) {
			continue
		}
		if err := c.decode(raw, field.value); err != nil {
			return fmt.Errorf("reading %s of %s: %w", field.key, text("self_link"), err)
		}
		if link, ok := field.value.Addr().Interface().(interface{ embed(json.RawMessage) }); ok {
			link.embed(document[strings.TrimSuffix(field.key, "_link")])
		}
	}
	saved, err := snapshot(fresh.Elem())
	if err != nil {
		return err
	}
	reflect.ValueOf(into).Elem().Set(fresh.Elem())
	*into.entry() = Entry{text("self_link"), text("web_link"), typeName, text("http_etag"), c, document, saved}
	return nil
}

// holdsRedacted reports whether a field is given the redacted marker: one of our
// types, which know it, or plain text, which someone may have set to it.
func holdsRedacted(field reflect.Value) bool {
	switch field.Addr().Interface().(type) {
	case decoder, *string, **string:
		return true
	default:
		return false
	}
}

func snapshot(entry reflect.Value) (_ map[string]string, err error) {
	fields := map[string]string{}
	for field := range taggedFields(entry) {
		if fields[field.key], err = encodeJSON(field.value); err != nil {
			return nil, fmt.Errorf("%s: %w", field.key, err)
		}
	}
	return fields, nil
}

// changes returns the fields that differ from what was read.
func changes(r Resource) (map[string]json.RawMessage, error) {
	now, err := snapshot(reflect.ValueOf(r).Elem())
	changed := map[string]json.RawMessage{}
	for key, value := range now {
		if value != r.entry().saved[key] {
			changed[key] = json.RawMessage(value)
		}
	}
	return changed, err
}

// Load reads the entry at a URL, or at a path from the service's root. It fails
// if the entry is of another type.
func Load[T Resource](ctx context.Context, c *Client, address string, queries ...Query) (none T, err error) {
	if address, err = refine(address, queries); err != nil {
		return none, err
	}
	found, err := fetch[*Entry](ctx, c, address)
	if err == nil && found == nil {
		err = fmt.Errorf("%s is not an entry", address)
	}
	if err != nil {
		return none, err
	}
	return convert[T](found)
}

// Find reads the entry whose path is a pattern, such as "/books/{id}", with its
// variables set to values.
func Find[T Resource](ctx context.Context, c *Client, pattern string, values []string, queries ...Query) (T, error) {
	var path string
	for _, value := range values {
		if value == "" || value == "." || value == ".." {
			var none T
			return none, fmt.Errorf("no entry is named %q: %w", value, ErrNotFound)
		}
		before, rest, _ := strings.Cut(pattern, "{")
		_, pattern, _ = strings.Cut(rest, "}")
		path += before + url.PathEscape(value)
	}
	return Load[T](ctx, c, path+pattern, queries...)
}

// As returns an entry as another struct that can hold it, such as a person that
// is a team as a team. The result is a copy of what was last read, with no
// unsaved changes.
func As[T Resource](r Resource) (T, bool) {
	converted, err := convert[T](r.entry())
	return converted, err == nil
}

func convert[T Resource](e *Entry) (converted T, err error) {
	structure := reflect.TypeFor[T]().Elem()
	embedded, _ := structure.FieldByName("Entry")
	if !slices.Contains(strings.Fields(embedded.Tag.Get("types")), e.TypeName) {
		return converted, fmt.Errorf("%s is an entry of type %s, which a %s cannot hold", e.SelfLink, e.TypeName, structure.Name())
	}
	fresh, _ := reflect.TypeAssert[T](reflect.New(structure))
	if err := e.client.fill(fresh, e.document); err != nil {
		return converted, err
	}
	return fresh, nil
}

// Refresh reads an entry again, and drops its unsaved changes.
func Refresh(ctx context.Context, r Resource) error {
	at := r.locate()
	if err := at.check(); err != nil {
		return err
	}
	return at.client.reread(ctx, r, at.url)
}

func (c *Client) reread(ctx context.Context, r Resource, address string) error {
	document, err := c.get(ctx, address)
	if err != nil {
		return err
	}
	return c.decodeEntry(document, r)
}

// catchUp reads an entry again after a change, which may have deleted or hidden it.
func (c *Client) catchUp(ctx context.Context, r Resource, address string) error {
	if err := c.reread(ctx, r, address); err != nil && !errors.Is(err, ErrNotFound) {
		return fmt.Errorf("the change was made, but reading the entry again failed: %w", err)
	}
	return nil
}

// Save sends the fields that have changed, if any, and leaves the entry as the
// service then has it. It fails with [ErrStale] if someone else has changed the
// entry since it was read. After a refusal the entry keeps its changes.
func Save(ctx context.Context, r Resource) error {
	e := r.entry()
	if err := e.locate().check(); err != nil {
		return err
	}
	changed, err := changes(r)
	if err != nil || len(changed) == 0 {
		return err
	}
	body, err := json.Marshal(changed)
	if err != nil {
		return err
	}
	patch := request{method: http.MethodPatch, url: e.SelfLink, body: bytesContent(jsonMedia, body)}
	if e.ETag != "" {
		patch.header = http.Header{"If-Match": {e.ETag}}
	}
	answer, err := e.client.exchange(ctx, patch)
	if err != nil {
		return err
	}
	e.saved, _ = snapshot(reflect.ValueOf(r).Elem()) // it has just been encoded
	switch {
	case answer.status == http.StatusMovedPermanently:
		e.SelfLink = answer.location
	case !isNull(answer.body):
		return e.client.decodeEntry(answer.body, r)
	}
	return e.client.catchUp(ctx, r, e.SelfLink)
}

// Delete deletes an entry.
func Delete(ctx context.Context, r Resource) error { return r.locate().delete(ctx) }
