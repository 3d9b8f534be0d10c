package models

import (
	"context"
	"slices"

	"github.com/gantry-ws/gantry/lazr"
)

// Related lists the charms of the same series and another name that provide what the
// charm requires, or require what it provides. Approved ones come first.
func (c *Charm) Related(context.Context, lazr.None) (lazr.List[Charm], error) {
	return c.relatedBy(c.Provides, c.Requires), nil
}

func (c *Charm) relatedBy(provides, requires map[string]Relation) lazr.List[Charm] {
	const having = "SELECT charm_id FROM charm_terms WHERE kind = ? AND term IN (?) AND series = ?"
	return lazr.Select[Charm]().
		Where("name <> ? AND id IN ("+having+" UNION ALL "+having+")", c.Name,
			providesTerm, interfacesOf(requires), c.Series, requiresTerm, interfacesOf(provides), c.Series).
		OrderBy("-is_official", "-downloads")
}

// Related returns, by interface, the charms that provide what the revision requires,
// and those that require what it provides.
func (v *CharmView) Related(ctx context.Context) (providers, requirers map[string][]*CharmView, err error) {
	providers, requirers = map[string][]*CharmView{}, map[string][]*CharmView{}
	file := func(under map[string][]*CharmView, other *CharmView, theirs, ours map[string]Relation) {
		wanted := interfacesOf(ours)
		for _, name := range interfacesOf(theirs) {
			if slices.Contains(wanted, name) {
				under[name] = append(under[name], other)
			}
		}
	}
	for other, err := range viewEach(ctx, 0, viewCharms, v.Charm.relatedBy(v.Revision.Provides, v.Revision.Requires)) {
		if err != nil {
			return nil, nil, err
		}
		file(providers, other, other.Revision.Provides, v.Revision.Requires)
		file(requirers, other, other.Revision.Requires, v.Revision.Provides)
	}
	return providers, requirers, nil
}
