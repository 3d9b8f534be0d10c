package models

import (
	"context"
	"iter"
	"slices"

	"github.com/gantry-ws/gantry/lazr"
)

// Related lists the charms of the same series and another name that provide what the
// charm requires, or require what it provides. Approved ones come first.
func (c *Charm) Related(context.Context, lazr.None) (lazr.List[Charm], error) {
	return listOf[Charm](c.relatedBy(c.Provides, c.Requires)), nil
}

func (c *Charm) relatedBy(provides, requires map[string]Relation) ranking {
	const having = "SELECT charm_id FROM charm_terms WHERE kind = ? AND term IN (?) AND series = ?"
	return byStanding(lazr.Expr("name <> ? AND id IN ("+having+" UNION ALL "+having+")", c.Name,
		providesTerm, interfacesOf(requires), c.Series, requiresTerm, interfacesOf(provides), c.Series))
}

// RelatedCharm is a charm that another can be related to.
type RelatedCharm struct {
	*CharmView
	// The interfaces that it provides to the other, and those that it requires of it.
	Provided, Required []string
}

// EachRelated yields the charms that the revision can be related to, in the order of [Charm.Related]
// and in flat memory. It ends after yielding an error.
func (v *CharmView) EachRelated(ctx context.Context) iter.Seq2[RelatedCharm, error] {
	provides, requires := interfacesOf(v.Revision.Provides), interfacesOf(v.Revision.Requires)
	shared := func(theirs map[string]Relation, ours []string) []string {
		return slices.DeleteFunc(interfacesOf(theirs), func(name string) bool { return !slices.Contains(ours, name) })
	}
	return func(yield func(RelatedCharm, error) bool) {
		for item, err := range viewEach(ctx, charmTable.standings(ctx, 0, v.Charm.relatedBy(v.Revision.Provides, v.Revision.Requires))) {
			related := RelatedCharm{CharmView: item.Charm}
			if err == nil {
				related.Provided, related.Required = shared(item.Charm.Revision.Provides, requires), shared(item.Charm.Revision.Requires, provides)
			}
			if !yield(related, err) {
				return
			}
		}
	}
}

// Related returns, by interface, the charms that provide what the revision requires,
// and those that require what it provides. Unlike [CharmView.EachRelated], it holds them all.
func (v *CharmView) Related(ctx context.Context) (providers, requirers map[string][]*CharmView, err error) {
	providers, requirers = map[string][]*CharmView{}, map[string][]*CharmView{}
	for other, err := range v.EachRelated(ctx) {
		if err != nil {
			return nil, nil, err
		}
		for _, name := range other.Provided {
			providers[name] = append(providers[name], other.CharmView)
		}
		for _, name := range other.Required {
			requirers[name] = append(requirers[name], other.CharmView)
		}
	}
	return providers, requirers, nil
}
