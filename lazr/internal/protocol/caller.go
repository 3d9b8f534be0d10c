package protocol

import (
	"net/http"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// readCaller also refuses what no entry of the type would answer, and what the
// credential can never do, before any body is read or lock taken.
func (at *address) readCaller(r Request) (core.Caller, error) {
	maxBody := at.server.Limits.Body
	if at.method == http.MethodPut && at.route.Is(describe.File) || at.method == http.MethodPost && wire.MediaType(at.contentType) == wire.Multipart {
		maxBody = at.server.Limits.Upload
	}
	caller, err := r.Identify(maxBody)
	if err != nil {
		return caller, err
	}
	if allowed := methodsOf(at.route); !slices.Contains(allowed, at.method) {
		return caller, notAllowed(allowed...)
	}
	if at.method != http.MethodGet {
		if !caller.SignedIn() && !takesAnonymousWrites(at.route, at.version) {
			return caller, entries.ErrSignIn()
		}
		if err := entries.RequireWrite(entries.Unconfined(caller)); err != nil {
			return caller, err
		}
	}
	if at.route.Start == nil || at.callsOperation() { // which has scopes of its own
		return caller, nil
	}
	return caller, entries.RequireScope(caller, nil)
}

// notAllowed refuses any method but its own.
func notAllowed(methods ...string) error {
	list := strings.Join(methods, ", ")
	return advised{core.Errorf(http.StatusMethodNotAllowed, "This resource answers only %s.", list), http.Header{"Allow": {list}}}
}

// methodsOf lists the HTTP methods that the route answers.
func methodsOf(r model.Route) []string {
	if r.Atomic {
		return []string{http.MethodPost}
	}
	methods := []string{http.MethodGet, http.MethodHead}
	switch {
	case r.Is(describe.File) && r.Field.Writable:
		return append(methods, http.MethodPut, http.MethodDelete)
	case r.Field != nil && r.Field.Patchable():
		methods = append(methods, http.MethodPut, http.MethodPatch)
	}
	if r.IsEntry() && slices.ContainsFunc(r.Entry.Variants(), func(e *model.EntryView) bool { return e.WritableFrom < len(e.Fields) }) {
		methods = append(methods, http.MethodPut, http.MethodPatch)
	}
	operations := r.Operations()
	has := func(kinds ...describe.OperationKind) bool {
		return slices.ContainsFunc(operations, func(op *model.OperationView) bool { return slices.Contains(kinds, op.Kind) })
	}
	switch {
	case r.Operation != "" && has(describe.Write, describe.Factory):
		return []string{http.MethodPost}
	case has(describe.Write, describe.Factory), r.Operation != "" && len(operations) == 0:
		methods = append(methods, http.MethodPost)
	}
	if has(describe.Destructor) {
		methods = append(methods, http.MethodDelete)
	}
	return methods
}

// takesAnonymousWrites reports whether any rule on the route's target is Anyone. For
// +atomic that is any rule in the version.
func takesAnonymousWrites(r model.Route, v *model.Version) bool {
	isOpen := func(editors *model.Rule) bool { return editors != nil && editors.Audience == model.Anyone }
	if r.Atomic {
		return slices.ContainsFunc(v.Starts, func(s *model.Start) bool { return takesAnonymousWrites(model.Route{Start: s, Entry: s.Entry}, v) })
	}
	if slices.ContainsFunc(r.Operations(), func(op *model.OperationView) bool { return op.Kind != describe.Read && isOpen(op.Allow) }) {
		return true
	}
	return r.Entry != nil && slices.ContainsFunc(r.Entry.Type.Fields, func(f *model.Field) bool {
		return f.Writable && isOpen(r.Entry.Type.EditorsOf(f))
	})
}
