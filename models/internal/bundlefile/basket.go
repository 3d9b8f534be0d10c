package bundlefile

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/gantry-ws/gantry/models/internal/source"
)

// lineage resolves the bundles of a basket, each once.
type lineage struct {
	*reader
	basket   *source.Node
	resolved map[string]*resolution // nil while one is being resolved
}

// resolution is a bundle with all that it inherits, or why that cannot be had.
type resolution struct {
	node *source.Node
	err  error
}

// readBasket skips, with a warning, each bundle that is broken or incomplete, unless all are. It
// also leaves out those that are only parents: those with no services, and by custom those whose
// name starts with an underscore.
func (r *reader) readBasket(documents []*source.Node) (bundles []*Bundle, skipped []string) {
	basket := documents[0]
	if len(documents) > 1 {
		documents[1].Refuse("a basket cannot have overlays; use inherits")
	}
	if basket.Len() > maxBundles {
		basket.Refuse("a basket can have at most %d bundles", maxBundles)
		return nil, nil
	}
	family := &lineage{reader: r, basket: basket, resolved: map[string]*resolution{}}
	var firstFault error
	for name, written := range basket.Entries() {
		var bundle *Bundle
		fault := r.report.Apart(func() { bundle = family.read(name, written) })
		switch {
		case r.overLimit != nil:
			return nil, nil
		case fault != nil:
			skipped = append(skipped, fmt.Sprintf("the bundle %.100q was skipped: %v", name, fault))
			firstFault = cmp.Or(firstFault, fault)
		case bundle != nil:
			bundles = append(bundles, bundle)
		}
	}
	if len(bundles) == 0 {
		r.report.Fail(firstFault)
		basket.Refuse("no bundle has any services")
	}
	return bundles, skipped
}

// read returns nil for a bundle that is only a parent.
func (l *lineage) read(name string, written *source.Node) *Bundle {
	if !written.IsMap() {
		written.Refuse("expected a bundle with services; or, for one flat bundle, put applications at the top")
		return nil
	}
	node := l.resolve(name, written)
	if l.report.Err() != nil || strings.HasPrefix(name, "_") || node.Get("services").Copy().Len() == 0 || !l.admit(node) {
		return nil
	}
	return newBundle(name, node, true)
}

func (l *lineage) resolve(name string, from *source.Node) *source.Node {
	found, seen := l.resolved[name]
	switch {
	case found != nil:
	case seen:
		from.Refuse("%s inherits from itself", name)
		return from.NewMap()
	case !l.basket.Get(name).IsMap():
		from.Refuse("there is no bundle %q to inherit from", name)
		return from.NewMap()
	default:
		l.resolved[name], found = nil, new(resolution)
		found.err = l.report.Apart(func() { found.node = l.withParents(normalized(l.basket.Get(name))) })
		l.resolved[name] = found
	}
	l.report.Fail(found.err)
	return found.node
}

func (l *lineage) withParents(node *source.Node) *source.Node {
	parents, merged := node.Get("inherits").OneOrMore(), map[string]bool{}
	node.Remove("inherits")
	for _, parent := range parents { // an earlier parent beats a later one
		if name := parent.Text(); !merged[name] {
			inherited := l.resolve(name, parent)
			if l.report.Err() != nil || !l.countMerge(parent, inherited, node) {
				break
			}
			node, merged[name] = inherit(inherited, node), true
		}
	}
	return node
}

// inherit merges maps deeply, the child winning, and joins the relations.
func inherit(parent, child *source.Node) *source.Node {
	merged := mergeMaps(parent, child)
	merged.Set("relations", joinRelations(parent.Get("relations"), child.Get("relations")))
	return merged
}

func mergeMaps(under, over *source.Node) *source.Node {
	merged := under.Copy()
	merged.Place = over.Place
	for name, value := range over.Entries() {
		switch inherited := under.Get(name); {
		case inherited.IsMap() && (value.IsMap() || value.IsNull()):
			merged.Set(name, mergeMaps(inherited, value))
		default:
			merged.Set(name, value)
		}
	}
	return merged
}
