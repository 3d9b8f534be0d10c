package client

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"reflect"
)

// Target is an entry, a [Link] or a top-level collection, which operations are called on.
type Target interface {
	locate() address
}

// call is an operation with its arguments, encoded.
type call struct {
	address
	form  url.Values
	files []namedUpload
}

// newCall encodes each argument as JSON, so that text such as null or 1.10 stays
// text. args is a generated struct, or nil.
func newCall(on Target, name string, args any) (call, error) {
	c := call{address: on.locate(), form: url.Values{"ws.op": {name}}}
	if err := c.check(); err != nil {
		return c, err
	}
	return c.with(name, args)
}

func (c call) with(name string, args any) (call, error) {
	if args == nil {
		return c, nil
	}
	for field := range taggedFields(reflect.ValueOf(args)) {
		if field.optional && field.value.IsZero() {
			continue
		}
		var err error
		if upload, ok := reflect.TypeAssert[Upload](field.value); ok {
			c.files, err = append(c.files, namedUpload{field.key, upload}), upload.check()
		} else {
			c.form[field.key] = make([]string, 1)
			c.form[field.key][0], err = encodeJSON(field.value)
		}
		if err != nil {
			return c, fmt.Errorf("argument %s of %s: %w", field.key, name, err)
		}
	}
	return c, nil
}

// Read calls a read operation that returns an entry or a plain value.
func Read[Result any](ctx context.Context, on Target, name string, args any) (result Result, err error) {
	c, err := newCall(on, name, args)
	if err != nil {
		return result, err
	}
	return fetch[Result](ctx, c.client, withQuery(c.url, c.form))
}

// List returns the entries of a read operation, which is called when they are read.
func List[T Resource](on Target, name string, args any) Batch[T] {
	c, err := newCall(on, name, args)
	return Batch[T]{address: address{c.client, withQuery(c.url, c.form)}, err: err}
}

// Write calls a write or factory operation. If the target is an entry, it must
// have no unsaved changes, and it is read again afterwards. A write that changes
// its entry's URL is answered with no result, so the result is then zero.
func Write[Result any](ctx context.Context, on Target, name string, args any) (Result, error) {
	return post(ctx, on, name, args, func(c *Client, answer reply) (Result, error) {
		if answer.status == http.StatusCreated {
			return fetch[Result](ctx, c, answer.location)
		}
		return decodeAs[Result](c, answer.body)
	})
}

// WriteList is [Write] for an operation that returns entries.
func WriteList[T Resource](ctx context.Context, on Target, name string, args any) ([]T, error) {
	return post(ctx, on, name, args, func(c *Client, answer reply) ([]T, error) {
		if first, err := parsePage(answer.body); err == nil {
			return collect[T](ctx, c, first)
		}
		return decodeAs[[]T](c, answer.body) // Launchpad does not batch a write's result
	})
}

func post[Result any](ctx context.Context, on Target, name string, args any, read func(*Client, reply) (Result, error)) (result Result, err error) {
	c, err := newCall(on, name, args)
	if err != nil {
		return result, err
	}
	if err := c.checkSaved(on, name); err != nil {
		return result, err
	}
	entry, onEntry := on.(Resource)
	answer, err := c.client.exchange(ctx, request{method: http.MethodPost, url: c.url, body: c.content()})
	if err != nil {
		return result, err
	}
	if answer.status == http.StatusMovedPermanently {
		if onEntry {
			entry.entry().SelfLink = answer.location
		} else if _, onLink := on.(interface{ isLink() }); !onLink { // a collection never moves
			return result, fmt.Errorf("%s was redirected to %s, and not carried out", name, answer.location)
		}
	} else if result, err = read(c.client, answer); err != nil {
		return result, fmt.Errorf("%s was carried out, but reading its result failed: %w", name, err)
	}
	if onEntry {
		err = c.client.catchUp(ctx, entry, entry.entry().SelfLink)
	}
	return result, err
}

func (c call) checkSaved(on Target, name string) error {
	if entry, onEntry := on.(Resource); onEntry {
		if changed, err := changes(entry); err != nil || len(changed) > 0 {
			return fmt.Errorf("calling %s on %s: %w", name, c.url, ErrUnsaved)
		}
	}
	return nil
}

type idempotencyKey struct{}

// WithIdempotencyKey returns a context in which a write operation, or [Client.Atomic], is
// safe to repeat: the service carries it out once, and gives each repeat the first answer.
// Use a new key for each write. Launchpad ignores it.
func WithIdempotencyKey(ctx context.Context, key string) context.Context {
	return context.WithValue(ctx, idempotencyKey{}, key)
}

func (c call) content() content {
	if len(c.files) > 0 {
		return multipartContent(c.form, c.files)
	}
	return bytesContent(formMedia, []byte(c.form.Encode()))
}
