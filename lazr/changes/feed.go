package changes

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/changelog"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/front"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

const (
	feedName    = "+changes"
	eventStream = "text/event-stream"

	defaultPage, largestPage = 75, 300
	// mostExamined bounds the work of a page whose caller is told little.
	mostExamined = 1000
)

// feed serves one instance's log.
type feed struct {
	log       *changelog.Log
	listeners *listeners
}

// reading is one request for the feed.
type reading struct {
	*feed
	front.Root
	caller lazr.Caller
	types  []string // by their first names; nil for all
	at     changelog.Mark
	size   int
}

// change is one as it is sent.
type change struct {
	Kind      changelog.Kind `json:"kind"`
	Type      string         `json:"type"`
	EntryLink string         `json:"entry_link"`
	Date      time.Time      `json:"date"`
	Fields    []string       `json:"fields,omitempty"`
	Cursor    string         `json:"cursor"`
}

type page struct {
	Changes []*change `json:"changes"`
	Cursor  string    `json:"cursor"`
	More    bool      `json:"more"`
}

// ServeUnder implements [front.Sibling].
func (f *feed) ServeUnder(w http.ResponseWriter, r *http.Request, root front.Root) error {
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		w.Header().Set("Allow", "GET, HEAD")
		return lazr.Errorf(http.StatusMethodNotAllowed, "This resource answers only GET, HEAD.")
	}
	in := &reading{feed: f, Root: root, caller: lazr.CallerOf(r.Context()), size: defaultPage}
	if err := entries.RequireScope(in.caller, nil); err != nil {
		return err
	}
	params, err := wire.ParseParams(r.URL.RawQuery)
	if err != nil {
		return err
	}
	if err := errors.Join(in.readTypes(params), in.readSize(params), in.checkNames(r, params)); err != nil {
		return err
	}
	isStream := prefersStream(r, params.Get("ws_accept"))
	// A browser that reconnects sends the header, with the URL that it first asked for.
	switch resumed := r.Header.Get("Last-Event-ID"); {
	case isStream && resumed != "":
		err = in.resume(r.Context(), "Last-Event-ID", resumed)
	case params.Named("after") != nil:
		err = in.resume(r.Context(), "after", params.Get("after"))
	default:
		in.size = 0
		in.at, err = f.log.Head(r.Context())
	}
	if err != nil {
		return err
	}
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Vary", "Accept, Authorization, Cookie")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	if isStream {
		return explained(in.stream(w, r))
	}
	return explained(in.sendPage(r.Context(), w))
}

func prefersStream(r *http.Request, override string) bool {
	return wire.Negotiate(cmp.Or(override, strings.Join(r.Header["Accept"], ",")), wire.JSON, eventStream) == eventStream
}

// Refuse has a browser that is reconnecting try again after an outage. Any status but 200 would make it give up.
func (*feed) Refuse(w http.ResponseWriter, r *http.Request, err error) {
	refusal := front.AsError(r.Context(), err)
	if refusal.Status != http.StatusServiceUnavailable || r.Header.Get("Last-Event-ID") == "" || !prefersStream(r, "") {
		front.WriteError(w, r, refusal)
		return
	}
	w.Header().Set("Content-Type", eventStream)
	w.Header().Set("Cache-Control", "no-store")
	w.Write([]byte(": The feed is unavailable for now.\nretry: 5000\n\n"))
}

func (in *reading) readTypes(params wire.Params) error {
	byName := map[string]string{}
	var names []string
	for _, m := range in.log.Types() {
		if m.Life.In(in.Version.Number) {
			byName[in.Version.NameOf(m)], names = m.Life.Name(), append(names, in.Version.NameOf(m))
		}
	}
	for _, param := range params.Named("type") {
		for name := range strings.SplitSeq(param.Text, ",") {
			if byName[name] == "" {
				return lazr.Invalid("type", "The feed has no type %q. It has: %s.", codec.Excerpt(name), cmp.Or(strings.Join(names, ", "), "none"))
			}
			in.types = append(in.types, byName[name])
		}
	}
	return nil
}

func (in *reading) readSize(params wire.Params) (err error) {
	if params.Named("ws_size") != nil {
		if in.size, err = strconv.Atoi(params.Get("ws_size")); err != nil || in.size < 1 || in.size > largestPage {
			return lazr.Invalid("ws.size", "Expected a whole number from 1 to %d, got %q.", largestPage, codec.Excerpt(params.Get("ws_size")))
		}
	}
	return nil
}

// checkNames refuses an unknown parameter, if the version or the client is strict.
func (in *reading) checkNames(r *http.Request, params wire.Params) error {
	unknown := params.Without("after", "type", "ws_size", "ws_accept", "_")
	if len(unknown) == 0 || !in.Version.StrictArguments && !wire.Prefers(r.Header["Prefer"], "handling", "strict") {
		return nil
	}
	return lazr.Invalid(codec.Excerpt(unknown[0].Name), "No such parameter. The feed takes after, type and ws.size.")
}

func (in *reading) resume(ctx context.Context, name, cursor string) (err error) {
	if in.at, err = in.log.Resume(ctx, cursor); errors.Is(err, changelog.ErrNotCursor) {
		return lazr.Invalid(name, "Expected a cursor from this feed, got %q. Leave it out to get the present one.", codec.Excerpt(cursor))
	}
	return explained(err)
}

// explained tells a client what to do about a cursor that is too old.
func explained(err error) error {
	if !errors.Is(err, changelog.ErrLost) {
		return err
	}
	return (&lazr.Error{Status: http.StatusGone, Code: "cursor_expired", Message: "The changes since this cursor cannot all be told: it is too old, " +
		"or the service has been restored or its rules have changed. Get the present cursor, then read the entries again."}).Because(err)
}

// pass moves past a change, and returns what the caller is told of it, or nil.
func (in *reading) pass(ctx context.Context, c *changelog.Change) (sent *change, err error) {
	var told *changelog.Told
	if c.IsLogged() && (in.types == nil || slices.Contains(in.types, c.Entry.Type)) {
		if told, err = c.Tell(ctx, in.caller, in.Version); err != nil {
			return nil, err
		}
	}
	if in.at = c.Mark(); told == nil {
		return nil, nil
	}
	return &change{told.Kind, told.Type, in.URL + told.Path, c.Date, told.Fields, in.log.Cursor(in.at)}, nil
}

func (in *reading) sendPage(ctx context.Context, w http.ResponseWriter) error {
	p := page{Changes: []*change{}, More: in.size > 0}
	for examined := 0; p.More && len(p.Changes) < in.size && examined < mostExamined; {
		found, err := in.log.Read(ctx, in.at.Position, in.size+1) // one more tells if there are more
		if err != nil {
			return err
		}
		for p.More = len(found) > in.size; len(found) > 0 && len(p.Changes) < in.size; found, examined = found[1:], examined+1 {
			sent, err := in.pass(ctx, found[0])
			if err != nil {
				return err
			} else if sent != nil {
				p.Changes = append(p.Changes, sent)
			}
		}
		p.More = p.More || len(found) > 0
	}
	p.Cursor = in.log.Cursor(in.at)
	body, err := json.Marshal(p)
	if err == nil {
		w.Header().Set("Content-Type", wire.JSON)
		w.Header().Set("Content-Length", strconv.Itoa(len(body)))
		w.Write(body)
	}
	return err
}
