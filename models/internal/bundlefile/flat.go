package bundlefile

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/models/internal/source"
)

// isFlat tells one bundle from a basket, which may have a bundle named "services".
func isFlat(document *source.Node) bool {
	for _, key := range []string{"services", "applications"} {
		if node := document.Get(key); node.Exists() {
			// A service named "services" has a charm; a bundle's services do not.
			return !node.IsMap() || !node.Get("services").IsMap() || node.Get("services").Get("charm").IsScalar()
		}
	}
	return false
}

func (r *reader) readFlat(documents []*source.Node, basketName string) *Bundle {
	if len(documents) > 1+maxOverlays {
		documents[1+maxOverlays].Refuse("a bundle can have at most %d overlays", maxOverlays)
		return nil
	}
	node := normalized(documents[0])
	for _, service := range node.Get("services").Entries() {
		if service.IsNull() {
			service.Refuse("the application has no body; only an overlay can remove one")
		}
	}
	for _, overlay := range documents[1:] {
		if overlay = normalized(overlay); !r.countMerge(overlay, node, overlay) {
			return nil
		}
		node = overlaid(node, overlay)
	}
	if node.Get("services").Len() == 0 {
		documents[0].Get("applications").Or(documents[0].Get("services")).Refuse("the bundle has no applications")
	}
	node.Remove("variables") // it only holds anchors
	if !r.admit(node) {
		return nil
	}
	return newBundle(cmp.Or(strings.TrimSpace(node.Get("name").Text()), basketName), node, false)
}

// normalized returns a copy with its applications under "services", and its
// relations as pairs.
func normalized(written *source.Node) *source.Node {
	node := written.Copy()
	if applications := node.Get("applications"); applications.Exists() {
		if node.Get("services").Exists() {
			applications.Refuse("a bundle cannot have both services and applications")
		}
		node.Set("services", applications)
		node.Remove("applications")
	}
	node.Set("relations", joinRelations(asPairs(node.Get("relations"))))
	return node
}

func overlaid(base, overlay *source.Node) *source.Node {
	merged, services, removed := base.Copy(), base.Get("services").Copy(), map[string]bool{}
	for key, value := range overlay.Entries() {
		merged.Set(key, value)
	}
	for name, service := range overlay.Get("services").Entries() {
		if service.IsNull() {
			removed[name] = true
		} else {
			services.Set(name, overlaidService(services.Get(name), service))
		}
	}
	services.Remove(slices.Collect(maps.Keys(removed))...)
	var kept []*source.Node
	for _, pair := range joinRelations(base.Get("relations"), overlay.Get("relations")).Items() {
		if !removed[serviceOf(pair.Items()[0])] && !removed[serviceOf(pair.Items()[1])] {
			kept = append(kept, pair)
		}
	}
	merged.Set("services", services)
	merged.Set("relations", base.NewList(kept...))
	return merged
}

// overlaidService merges maps by key, where a null removes the key, and replaces the rest.
func overlaidService(base, overlay *source.Node) *source.Node {
	if !base.Exists() {
		return overlay
	}
	merged := base.Copy()
	var removed []string
	for key, value := range overlay.Entries() {
		switch {
		case value.IsNull():
			removed = append(removed, key)
		case value.IsMap() && base.Get(key).IsMap():
			merged.Set(key, overlaidService(base.Get(key), value))
		default:
			merged.Set(key, value)
		}
	}
	merged.Remove(removed...)
	return merged
}
