package bundlefile

import (
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/models/internal/source"
)

// Bounds on what inheritance can multiply a file into.
const (
	maxBundles   = 1000
	maxInherited = 32 << 20 // bytes of JSON, over all the bundles
)

// lineage resolves the bundles of a basket, each once.
type lineage struct {
	basket   *source.Node
	resolved map[string]*source.Node // nil while one is being resolved
	bytes    int
}

// readBasket leaves out the bundles that are only parents: those with no services,
// and by custom those whose name starts with an underscore.
func readBasket(documents []*source.Node) []*Bundle {
	basket := documents[0]
	if len(documents) > 1 {
		documents[1].Refuse("a basket cannot have overlays; use inherits")
	}
	if basket.Len() > maxBundles {
		basket.Refuse("a basket can have at most %d bundles", maxBundles)
		return nil
	}
	family := &lineage{basket: basket, resolved: map[string]*source.Node{}}
	var bundles []*Bundle
	services := 0
	for name, written := range basket.Entries() {
		if !written.IsMap() {
			written.Refuse("expected a bundle with services; or, for one flat bundle, put applications at the top")
		} else if node := family.resolve(name, written); !strings.HasPrefix(name, "_") && node.Get("services").Len() > 0 {
			if services += node.Get("services").Len(); services > maxServices {
				written.Refuse("a basket can have at most %d services, over all its bundles", maxServices)
				break
			}
			bundles = append(bundles, newBundle(name, node, true))
		}
	}
	if len(bundles) == 0 {
		basket.Refuse("no bundle has any services")
	}
	return bundles
}

func (l *lineage) resolve(name string, from *source.Node) *source.Node {
	node, seen := l.resolved[name]
	switch {
	case node != nil:
		return node
	case seen:
		from.Refuse("%s inherits from itself", name)
		return from.NewMap()
	case !l.basket.Get(name).IsMap():
		from.Refuse("there is no bundle %q to inherit from", name)
		return from.NewMap()
	}
	l.resolved[name] = nil
	node = normalized(l.basket.Get(name))
	parents := node.Get("inherits").OneOrMore()
	node.Remove("inherits")
	for i, parent := range parents { // an earlier parent beats a later one
		if slices.ContainsFunc(parents[:min(i, maxBundles)], func(earlier *source.Node) bool { return earlier.Text() == parent.Text() }) || l.bytes > maxInherited {
			continue
		}
		node = inherit(l.resolve(parent.Text(), parent), node)
		if l.bytes += len(node.JSON()); l.bytes > maxInherited {
			parent.Refuse("with what its bundles inherit, the basket is over the limit of %d MiB", maxInherited>>20)
		}
	}
	l.resolved[name] = node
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
