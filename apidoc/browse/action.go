package browse

import (
	"slices"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// isPlainFactory reports whether an operation serves a plain POST to the collection, or to one of the entry's.
func (on *resource) isPlainFactory(op *describe.Operation) bool {
	serves := func(f *describe.Field) bool { return f.CreatedBy == op.Name }
	return op.Kind == describe.Factory && (op.Name == on.createdBy || on.of != nil && slices.ContainsFunc(on.of.Fields, serves))
}

// labelOf is an operation's own name, unless it is a plain factory.
func (on *resource) labelOf(op *describe.Operation) string {
	if on.isPlainFactory(op) {
		return "New " + words(op.Result.Of)
	}
	return heading(op.Name)
}

// operationLinks offers those of some operations that the caller may call.
func (v *visit) operationLinks(on *resource, operations []*describe.Operation) (links []link) {
	var creation []link
	for _, op := range operations {
		offer := link{Text: on.labelOf(op), Href: v.href(operationPath(on.path, op.Name))}
		switch {
		case !slices.Contains(on.Operations, op.Name):
		case op.Kind == describe.Factory && on.listed != nil && (op.Name == on.createdBy || on.createdBy == "" && creation == nil):
			creation = []link{{Text: offer.Text, Href: offer.Href, Class: "primary"}}
		default:
			links = append(links, offer)
		}
	}
	return append(links, creation...)
}

// collectionActions offers the operations of an entry that add to or take from one of its collections.
func (v *visit) collectionActions(on *resource, f *describe.Field) (actions []link) {
	for _, op := range on.operations {
		if text := v.actionOn(on, f, op); text != "" && slices.Contains(on.Operations, op.Name) {
			actions = append(actions, link{Text: text, Href: v.href(operationPath(on.path, op.Name))})
		}
	}
	return actions
}

const removal = "Remove"

// actionOn says what an operation does to a collection of its entry. It is empty if that is nothing.
func (v *visit) actionOn(on *resource, f *describe.Field, op *describe.Operation) string {
	holdsSame := func(other *describe.Field) bool {
		return other != f && other.Type.Kind == describe.Batch && other.Type.Of == f.Type.Of
	}
	switch {
	case op.Kind == describe.Factory && (op.Name == f.CreatedBy || op.Result.Of == f.Type.Of && !slices.ContainsFunc(on.of.Fields, holdsSame)):
		return on.labelOf(op)
	case f.Writable && words(op.Name) == "add to "+words(f.Name):
		return "Add"
	case f.Writable && words(op.Name) == "remove from "+words(f.Name):
		return removal
	}
	return ""
}
