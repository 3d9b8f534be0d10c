package apidoc

import (
	"net/http"

	"github.com/invopop/jsonschema"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// loggedTypes names those that a version's feed of changes reports.
func loggedTypes(version *describe.Version) (names []string) {
	for _, entry := range version.Entries {
		if entry.Logged && entry.Base == "" {
			names = append(names, entry.Name)
		}
	}
	return names
}

// Logged is for the page's account of the feed.
func (p *page) Logged() []string { return loggedTypes(p.Version) }

func (w openAPIWriter) addFeed() {
	types := &jsonschema.Schema{Type: "string"}
	for _, name := range loggedTypes(w.version) {
		types.Enum = append(types.Enum, name)
	}
	if types.Enum == nil {
		return
	}
	change := newObject("What became of one entry, as far as you can tell.")
	require(change, "kind", &jsonschema.Schema{
		Type: "string", Enum: []any{"created", "changed", "gone"},
		Description: "An entry that becomes visible to you is created, and one that is deleted or hidden is gone. One that moves is gone, and then created.",
	})
	require(change, "type", types)
	require(change, "entry_link", address("The entry."))
	require(change, "date", &jsonschema.Schema{Type: "string", Format: "date-time"})
	change.Properties.Set("fields", &jsonschema.Schema{Type: "array", Items: textSchema(""), Description: "Those that have changed, if that is the kind."})
	require(change, "cursor", textSchema("The place just after this change."))
	page := newObject("")
	require(page, "changes", &jsonschema.Schema{Type: "array", Items: change})
	require(page, "cursor", textSchema("What to send as after next time."))
	require(page, "more", &jsonschema.Schema{Type: "boolean", Description: "Whether to ask again at once."})

	r := w.add(http.MethodGet, "/+changes", "service-root", "changes",
		"List the changes since a cursor, oldest first.\n\nWith Accept: text/event-stream the answer goes on, and each change is an event whose id is its cursor.",
		[]describe.Failure{
			{Status: http.StatusBadRequest, Doc: "A parameter is not valid."},
			{Status: http.StatusGone, Doc: "The cursor is too old. Get the present one, then read the entries again."},
			{Status: http.StatusTooManyRequests, Doc: "You have too many streams open."},
		})
	r.Parameters = append(r.Parameters,
		parameter{Name: "after", In: "query", Schema: textSchema(""), Description: "A cursor. Without it, the answer has only the present one."},
		parameter{Name: "type", In: "query", Schema: &jsonschema.Schema{Type: "array", Items: types}, Description: "The types to report; all by default."},
		parameter{Name: "ws.size", In: "query", Schema: &jsonschema.Schema{Type: "integer", Minimum: "1", Maximum: "300"}, Description: "The most changes in a page; 75 by default."},
		parameter{Name: "Last-Event-ID", In: "header", Schema: textSchema(""), Description: "For a stream, a cursor that takes the place of after."},
	)
	// The stream is left out: beside it, a generated client's pages would have no fields.
	r.Responses["200"] = asJSON("A page of changes.", page)
}
