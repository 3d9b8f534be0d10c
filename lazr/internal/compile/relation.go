package compile

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"

	"github.com/uptrace/bun/schema"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// hopsOf returns the way that one of bun's relations takes: straight to its target, or through a join table.
func hopsOf(api *model.API, from *model.EntryType, r *schema.Relation) ([]query.Relation, error) {
	if r == nil {
		return nil, errors.New("it is no relation")
	}
	tableOf := func(t *schema.Table) (*query.Table, error) {
		if m := api.Stored(t.Type); m != nil && m.Table != nil {
			return m.Table, nil
		}
		return nil, fmt.Errorf("%s has no table here; declare it with lazr.Entry or lazr.Table", t.Type)
	}
	target, err := tableOf(r.JoinTable)
	switch {
	case err != nil:
		return nil, err
	case len(r.Condition) > 0 || r.PolymorphicField != nil:
		return nil, errors.New("a relation with join_on or polymorphic cannot be followed; use lazr.Scoped or lazr.Computed")
	}
	own, theirs := from.Table.ColumnsOf(r.BasePKs), target.ColumnsOf(r.JoinPKs)
	if r.Type != schema.ManyToManyRelation {
		return []query.Relation{{From: from.Table, Target: target, Own: own, Theirs: theirs}}, nil
	}
	join, err := tableOf(r.M2MTable)
	if err != nil {
		return nil, err
	}
	return []query.Relation{
		{From: from.Table, Target: join, Own: own, Theirs: join.ColumnsOf(r.M2MBasePKs)},
		{From: join, Target: target, Own: join.ColumnsOf(r.M2MJoinPKs), Theirs: theirs},
	}, nil
}

// linkOf returns nil unless a relation is a belongs-to that leads to its target's whole key. A table has each link once.
func (c *compiler) linkOf(m *model.EntryType, r *schema.Relation) *query.Link {
	hops, err := hopsOf(&c.API, m, r)
	if err != nil || r.Type != schema.BelongsToRelation || !r.Field.IsPtr || len(hops[0].Theirs) != len(hops[0].Target.Keys) || slices.ContainsFunc(hops[0].Theirs, func(c *query.Column) bool { return !c.IsPK }) {
		return nil
	}
	if at := slices.IndexFunc(m.Table.Links, func(link *query.Link) bool { return link.GoName == r.Field.GoName }); at >= 0 {
		return m.Table.Links[at]
	}
	link := query.NewLink(hops[0], reflect.StructField{Name: r.Field.GoName, Index: r.Field.Index})
	m.Table.Links = append(m.Table.Links, link)
	return link
}

func (c *compiler) bindRelation(m *model.EntryType, f *model.Field, r *schema.Relation) {
	const (
		notBatch = `a list of entries must be a plain bun:"rel:has-many" or bun:"m2m:TABLE"; for any other use lazr.Scoped`
		notLink  = `a link must be a plain bun:"rel:belongs-to" that joins on the primary key; for any other use lazr.Computed`
	)
	if f.Target.Table == nil && f.Target.Source == nil { // already reported
		return
	}
	f.Hops, _ = hopsOf(&c.API, m, r) // the mistakes below say what to do
	switch {
	case f.Kind == describe.Batch && f.Hops == nil:
		c.mistake(f.Subject, notBatch)
	case f.Kind == describe.Batch && r.Type == schema.ManyToManyRelation:
		f.Join = c.Stored(r.M2MTable.Type)
	case f.Kind == describe.Batch:
	case c.linkOf(m, r) != nil:
		f.Link = c.linkOf(m, r)
		f.Required = f.Required || !f.Link.Column.HoldsNull()
	default:
		c.mistake(f.Subject, notLink)
	}
}

// checkRelations finds those that bun takes, though they cannot be meant.
func (c *compiler) checkRelations(m *model.EntryType) {
	isInteger := func(f *schema.Field) bool {
		zero := reflect.Zero(codec.PlainType(f.IndirectType))
		return zero.CanInt() || zero.CanUint()
	}
	for _, name := range slices.Sorted(maps.Keys(m.Table.Schema.Relations)) {
		r, s := m.Table.Schema.Relations[name], m.Part("field", name)
		switch {
		case r.Type == schema.ManyToManyRelation:
		case !r.Field.Tag.HasOption("join") && len(r.BasePKs) == 1 && r.BasePKs[0].Name == r.JoinPKs[0].Name && slices.Equal(r.BasePKs, m.Table.Schema.PKs) && slices.Equal(r.JoinPKs, r.JoinTable.PKs):
			holder, to := m.GoType, name
			if r.Type != schema.BelongsToRelation {
				holder, to = r.JoinTable.Type, m.GoType.Name()
			}
			c.strictMistake(s, "it has no foreign key, so bun would join the two primary keys; give %s the field %s%s, or name the columns with join:", holder, to, r.JoinPKs[0].GoName)
		case !slices.EqualFunc(r.BasePKs, r.JoinPKs, func(a, b *schema.Field) bool { return isInteger(a) == isInteger(b) }):
			c.strictMistake(s, "it joins a column of integers to one of another type, as in %s and %s; give the foreign key the type of the key", r.BasePKs[0].GoName, r.JoinPKs[0].GoName)
		}
	}
}
