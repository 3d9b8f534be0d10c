package apidoc

import (
	"net/http"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// This file holds what both the pages and OpenAPI work out from a description.

// family returns an entry type and its subtypes.
func family(version *describe.Version, name string) []*describe.Entry {
	return slices.DeleteFunc(slices.Clone(version.Entries), func(e *describe.Entry) bool { return e.Name != name && (e.Base != name || name == "") })
}

// patchable returns the fields that PATCH can set.
func patchable(entry *describe.Entry) []*describe.Field {
	return slices.DeleteFunc(slices.Clone(entry.Fields), func(f *describe.Field) bool { return !f.Writable || f.Type.Kind == describe.File })
}

// asPatched returns the key and the type by which PATCH sets a field.
func asPatched(f *describe.Field) (string, *describe.Type) {
	if f.Type.Kind == describe.Batch {
		return f.Name, &describe.Type{Kind: describe.List, Elem: &describe.Type{Kind: describe.Link, Of: f.Type.Of}}
	}
	return f.Key(), f.Type
}

// operationNamed returns nil if there is none, or no name.
func operationNamed(operations []*describe.Operation, name string) *describe.Operation {
	if at := slices.IndexFunc(operations, func(op *describe.Operation) bool { return op.Name == name }); at >= 0 && name != "" {
		return operations[at]
	}
	return nil
}

// ownMembers returns the fields and operations that a subtype adds to its base, or all
// those of a type with no base.
func ownMembers(version *describe.Version, entry *describe.Entry) ([]*describe.Field, []*describe.Operation) {
	base := version.Entry(entry.Base)
	if base == nil {
		return entry.Fields, entry.Operations
	}
	fields := slices.DeleteFunc(slices.Clone(entry.Fields), func(f *describe.Field) bool {
		return slices.ContainsFunc(base.Fields, func(inherited *describe.Field) bool { return inherited.Name == f.Name })
	})
	operations := slices.DeleteFunc(slices.Clone(entry.Operations), func(op *describe.Operation) bool {
		return slices.ContainsFunc(base.Operations, func(inherited *describe.Operation) bool { return inherited.Name == op.Name })
	})
	return fields, operations
}

func methodOf(op *describe.Operation) string {
	switch op.Kind {
	case describe.Read:
		return http.MethodGet
	case describe.Destructor:
		return http.MethodDelete
	default:
		return http.MethodPost
	}
}

func takesFile(op *describe.Operation) bool {
	return slices.ContainsFunc(op.Params, func(p *describe.Param) bool { return p.Type.Kind == describe.File })
}

func summary(doc string) string {
	first, _, _ := strings.Cut(strings.TrimSpace(doc), "\n\n")
	return first
}

// access is what decides the refusals that a request can meet.
type access struct {
	hasInput bool
	who      string // empty for anyone
	onEntry  bool
	writes   bool
}

func accessOf(op *describe.Operation, onEntry bool) access {
	isBatch := op.Result != nil && op.Result.Kind == describe.Batch
	return access{len(op.Params) > 0 || isBatch, op.Allowed, onEntry, op.Kind != describe.Read}
}

// failures lists the usual refusals with some particular ones, by status.
func (a access) failures(particular ...describe.Failure) []describe.Failure {
	var all []describe.Failure
	add := func(applies bool, status int, doc string) {
		if applies {
			all = append(all, describe.Failure{Status: status, Doc: doc})
		}
	}
	guarded := a.who != "" && a.who != "anyone"
	add(a.hasInput, http.StatusBadRequest, "Something sent is missing or not valid.")
	add(guarded, http.StatusUnauthorized, "You are not signed in.")
	add(guarded, http.StatusForbidden, "You may not do this, or your token may not.")
	add(a.onEntry, http.StatusNotFound, "The entry does not exist, or you may not see it.")
	add(a.onEntry && a.writes, http.StatusPreconditionFailed, "The entry no longer matches If-Match.")
	for _, failure := range particular {
		if at := slices.IndexFunc(all, func(f describe.Failure) bool { return f.Status == failure.Status }); at >= 0 {
			all[at].Doc += " " + failure.Doc
		} else {
			all = append(all, failure)
		}
	}
	slices.SortFunc(all, func(a, b describe.Failure) int { return a.Status - b.Status })
	return all
}

// editorsOf says who may write some field of an entry.
func editorsOf(entry *describe.Entry, field *describe.Field) string {
	if field.EditableBy != "" && (entry.EditableBy == "" || field.Type.Kind == describe.File) {
		return field.EditableBy
	}
	return entry.EditableBy
}

// operationID names an operation, as an anchor and as OpenAPI's operationId.
func operationID(owner string, op *describe.Operation) string {
	if op.Kind == describe.Destructor {
		return owner + "-delete"
	}
	return owner + "-op-" + op.Name
}
