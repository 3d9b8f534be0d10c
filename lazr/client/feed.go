package client

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"net/http"
	"net/url"
	"strings"
	"time"
)

// Change is what became of one entry, as far as the caller can tell.
type Change struct {
	Kind      ChangeKind `json:"kind"`
	Type      string     `json:"type"`
	EntryLink string     `json:"entry_link"` // for [LinkAt]
	Date      time.Time  `json:"date"`
	Fields    []string   `json:"fields"` // those that have changed, if that is the kind
	Cursor    string     `json:"cursor"` // the place just after this change
}

// ChangeKind is the kind of a [Change]. An entry that moves is gone, and then created.
type ChangeKind string

// The kinds of change.
const (
	EntryCreated ChangeKind = "created" // or it has become visible
	EntryChanged ChangeKind = "changed"
	EntryGone    ChangeKind = "gone" // deleted, or hidden
)

const (
	feedPath    = "+changes"
	eventStream = "text/event-stream"
	// reconnectAfter is the pause before a stream is opened again.
	reconnectAfter = time.Second
)

// Cursor returns the present place in the service's feed of changes. To keep a copy of some
// entries, get a cursor, then read them, then follow [Client.Changes] from it.
func (c *Client) Cursor(ctx context.Context) (string, error) {
	document, err := c.get(ctx, feedPath)
	var present struct{ Cursor string }
	if err == nil {
		err = json.Unmarshal(document, &present)
	}
	return present.Cursor, err
}

// Changes yields the changes after a cursor, or from now on for "", and waits for more. They are of
// the named entry types, or of all. Launchpad has no such feed.
//
// A stream that ends is resumed, with no gap or repeat. If the service cannot be reached or is busy,
// that error is yielded, and going on with the loop tries again. Any other error is the last
// value: the context's, or a refusal such as [ErrCursorExpired].
func (c *Client) Changes(ctx context.Context, after string, types ...string) iter.Seq2[Change, error] {
	return func(yield func(Change, error) bool) {
		feed := &feedReader{client: c, cursor: after, types: types}
		for {
			err := feed.read(ctx, yield)
			if errors.Is(err, errStopped) {
				return
			}
			if err != nil && ctx.Err() == nil && (!yield(Change{}, err) || !mayPass(err)) {
				return
			}
			select {
			case <-ctx.Done():
				yield(Change{}, ctx.Err())
				return
			case <-time.After(reconnectAfter):
			}
		}
	}
}

// mayPass reports whether trying again could cure an error.
func mayPass(err error) bool {
	if refusal, ok := errors.AsType[*Error](err); ok {
		return refusal.Status >= http.StatusInternalServerError || refusal.Status == http.StatusTooManyRequests
	}
	_, isOfConnection := errors.AsType[*url.Error](err)
	return isOfConnection
}

var errStopped = errors.New("the loop has ended")

// feedReader keeps its place from one stream to the next.
type feedReader struct {
	client *Client
	cursor string
	types  []string
}

// read returns nil when the stream ends, however that comes about. An event that is cut short is dropped.
func (f *feedReader) read(ctx context.Context, yield func(Change, error) bool) error {
	query := url.Values{}
	if f.cursor != "" {
		query.Set("after", f.cursor)
	}
	if len(f.types) > 0 {
		query.Set("type", strings.Join(f.types, ","))
	}
	response, err := f.client.send(ctx, request{url: withQuery(feedPath, query), header: http.Header{"Accept": {eventStream + ", " + problemMedia}}})
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if mediaType := response.Header.Get("Content-Type"); !strings.HasPrefix(mediaType, eventStream) {
		return fmt.Errorf("the reply from %s is %q, and not a stream of events", feedPath, mediaType)
	}
	id, data := f.cursor, ""
	for lines := bufio.NewScanner(response.Body); lines.Scan(); {
		switch name, value, _ := strings.Cut(lines.Text(), ":"); {
		case name == "id":
			id = strings.TrimSpace(value)
		case name == "data":
			data += value
		case lines.Text() != "":
		case data == "":
			f.cursor = id
		default:
			var change Change
			if err := json.Unmarshal([]byte(data), &change); err != nil {
				return fmt.Errorf("an event from %s is not a change: %w", feedPath, err)
			}
			if f.cursor, data = id, ""; !yield(change, nil) {
				return errStopped
			}
		}
	}
	return nil
}
