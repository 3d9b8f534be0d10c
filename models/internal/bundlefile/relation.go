package bundlefile

import (
	"strings"

	"github.com/gantry-ws/gantry/models/internal/source"
)

// asPairs reads relations written as [a, b], as [a, [b, c]], or as {a: {consumes: [b]}}.
func asPairs(relations *source.Node) *source.Node {
	var pairs []*source.Node
	add := func(one *source.Node, others []*source.Node) {
		for _, other := range others {
			if one.Text() == "" || other.Text() == "" || max(len(one.Text()), len(other.Text())) > maxName {
				other.Refuse("each end of a relation must name a service, in at most %d bytes", maxName)
				return
			}
			pairs = append(pairs, one.NewList(one.NewText(one.Text()), other.NewText(other.Text())))
		}
	}
	if relations.IsMap() {
		for name, node := range relations.Entries() {
			add(node.NewText(name), node.Get("consumes").OneOrMore())
		}
		return relations.NewList(pairs...)
	}
	for _, relation := range relations.Items() {
		if ends := relation.Items(); len(ends) == 2 && !ends[1].IsNull() {
			add(ends[0], ends[1].OneOrMore())
		} else {
			relation.Refuse("a relation has two ends, as in [wiki, mysql]")
		}
	}
	return relations.NewList(pairs...)
}

// joinRelations joins lists of pairs, dropping repeats whichever way round they are.
func joinRelations(lists ...*source.Node) *source.Node {
	var pairs []*source.Node
	seen := map[[2]string]bool{}
	for _, list := range lists {
		for _, pair := range list.Items() {
			a, b := pair.Items()[0].Text(), pair.Items()[1].Text()
			if key := [2]string{min(a, b), max(a, b)}; !seen[key] {
				pairs, seen[key] = append(pairs, pair), true
			}
		}
	}
	return lists[0].NewList(pairs...)
}

// serviceOf returns the service of an end such as "mysql:db".
func serviceOf(end *source.Node) string {
	service, _, _ := strings.Cut(end.Text(), ":")
	return service
}
