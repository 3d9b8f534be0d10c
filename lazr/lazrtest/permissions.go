package lazrtest

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/gavv/httpexpect/v2"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// Permissions says what each of some callers gets from every export, for [Server.WalkPermissions].
type Permissions struct {
	Callers []*httpexpect.Expect
	// Expected has a line for each alias, collection and entry type, by its name; for each
	// "OWNER.OPERATION" and "TYPE.DELETE"; for each "TYPE.FIELD=" that can be written; and for each
	// "TYPE.FIELD" with a rule of its own. Any other field must answer as its entry does.
	Expected map[string]Expectation
	// Sample makes an entry of a type, and returns its path from the root. It is told the line that
	// is being tried, and is called again after each write that succeeds.
	Sample func(entryType, trying string) string
	// File returns the bytes to upload to an operation of a collection or a type. It may be nil.
	File func(owner string) []byte
}

// Expectation is how one export answers.
type Expectation struct {
	// Outcomes has a word for each caller, as in "401 403 ok": a status, ok for any success, or redacted.
	Outcomes string
	// Input is a field's JSON, a file's bytes or an operation's form. Each # becomes a new number.
	Input string
}

// WalkPermissions tries every export of every version as each caller. It fails the test for an
// outcome that differs, an export with no line and a line with no export, so none can be added unseen.
func (s *Server) WalkPermissions(p Permissions) {
	s.t.Helper()
	w := &walk{Server: s, Permissions: p, unused: maps.Clone(p.Expected)}
	for _, version := range s.Instance.Service.Description().Versions {
		w.version = version.Name
		for _, alias := range version.Aliases {
			w.try(alias.Name, w.expect(alias.Name).Outcomes, at(alias.Path[1:]), getting(""))
		}
		for _, collection := range version.Collections {
			w.try(collection.Name, w.expect(collection.Name).Outcomes, at(collection.Name), getting(""))
			w.tryOperations(collection.Name, collection.Operations, at(collection.Name), map[string]string{collection.CreatedBy: ""})
		}
		for _, entry := range version.Entries {
			w.tryEntry(entry)
		}
	}
	if len(w.unused) > 0 {
		s.t.Errorf("no export matches these expectations: %v", slices.Sorted(maps.Keys(w.unused)))
	}
}

type walk struct {
	*Server
	Permissions
	version string
	unused  map[string]Expectation
	serial  int
}

type (
	target func(trying string) (path string)
	sender func(client *httpexpect.Expect, path string) *httpexpect.Request
)

func at(path string) target { return func(string) string { return path } }

func getting(suffix string) sender {
	return func(client *httpexpect.Expect, path string) *httpexpect.Request { return client.GET(path + suffix) }
}

func (w *walk) fresh(input string) string {
	w.serial++
	return strings.ReplaceAll(input, "#", strconv.Itoa(w.serial))
}

func (w *walk) expect(name string) Expectation {
	want, ok := w.Expected[name]
	if !ok {
		w.t.Errorf("%s has no expectation; add one", name)
	}
	delete(w.unused, name)
	return want
}

func (w *walk) try(name, want string, next target, send sender) {
	var got []string
	path := next(name)
	for i, client := range w.Callers {
		response := send(client, "/"+w.version+"/"+path).Expect()
		body, raw := response.Body().Raw(), response.Raw() //nolint:bodyclose // read and closed by Body
		switch {
		case body == strconv.Quote(describe.Redacted):
			got = append(got, "redacted")
		case raw.StatusCode >= http.StatusBadRequest:
			got = append(got, strconv.Itoa(raw.StatusCode))
		default:
			if got = append(got, "ok"); raw.Request.Method != http.MethodGet && i+1 < len(w.Callers) {
				path = next(name)
			}
		}
	}
	if joined := strings.Join(got, " "); joined != want {
		w.t.Errorf("%s in %s: got %s, want %s", name, w.version, joined, want)
	}
}

// tryOperations is told, by their names, what follows the target's path where factories serve a plain POST.
func (w *walk) tryOperations(owner string, operations []*describe.Operation, next target, posted map[string]string) {
	for _, op := range operations {
		name := owner + "." + cmp.Or(op.Name, http.MethodDelete)
		want := w.expect(name)
		w.try(name, want.Outcomes, next, w.calling(owner, op, "", "ws.op="+op.Name+"&"+want.Input))
		if suffix, isPosted := posted[op.Name]; isPosted && op.Kind == describe.Factory {
			w.try(name, want.Outcomes, next, w.calling(owner, op, suffix, want.Input))
		}
	}
}

func (w *walk) calling(owner string, op *describe.Operation, suffix, input string) sender {
	return func(client *httpexpect.Expect, path string) *httpexpect.Request {
		form := w.fresh(input)
		switch at := slices.IndexFunc(op.Params, func(param *describe.Param) bool { return param.Type.Kind == describe.File }); {
		case op.Kind == describe.Read:
			return client.GET(path).WithQueryString(form)
		case op.Kind == describe.Destructor:
			return client.DELETE(path)
		case at >= 0 && w.File != nil:
			return client.POST(path+suffix).WithQueryString(form).WithMultipart().WithFileBytes(op.Params[at].Name, "file", w.File(owner))
		}
		return client.POST(path+suffix).WithHeader("Content-Type", "application/x-www-form-urlencoded").WithBytes([]byte(form))
	}
}

func (w *walk) tryEntry(entry *describe.Entry) {
	next := func(trying string) string { return w.Sample(entry.Name, trying) }
	shared, readable, posted := at(next(entry.Name)), w.expect(entry.Name).Outcomes, map[string]string{}
	w.try(entry.Name, readable, shared, getting(""))
	for _, field := range entry.Fields {
		name, outcomes, segment := entry.Name+"."+field.Name, readable, field.Name
		if posted[field.CreatedBy] = "/" + field.Name; field.VisibleTo != "" {
			outcomes = w.expect(name).Outcomes
		}
		if field.Type.Kind == describe.Link {
			segment = field.Key()
		}
		if w.try(name, outcomes, shared, getting("/"+segment)); !field.Writable {
			continue
		}
		want := w.expect(name + "=")
		w.try(name+"=", want.Outcomes, next, func(client *httpexpect.Expect, path string) *httpexpect.Request {
			if field.Type.Kind == describe.File {
				return client.PUT(path + "/" + field.Name).WithBytes([]byte(want.Input))
			}
			body := fmt.Sprintf("{%q: %s}", field.Key(), w.fresh(want.Input))
			return client.PATCH(path).WithHeader("Content-Type", "application/json").WithBytes([]byte(body))
		})
	}
	w.tryOperations(entry.Name, entry.Operations, next, posted)
}
