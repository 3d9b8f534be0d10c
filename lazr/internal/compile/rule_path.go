package compile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/uptrace/bun/schema"

	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// rulePath is where the dotted path of a rule leads.
type rulePath struct {
	hops   []query.Relation
	many   bool             // whether it goes through a collection
	end    *model.EntryType // that the hops end at
	column *query.Column    // of that type, if the last step is a value
	link   *query.Link      // if the last step is one

	noun, holder noun   // what a sentence calls the last step, and the entry that has it
	name         string // of the last step
}

// followPath takes each step by its public name, or else its Go name.
func followPath(api *model.API, from *model.EntryType, path string, it noun) (*rulePath, error) {
	p := &rulePath{end: from, noun: it}
	for step := range strings.SplitSeq(path, ".") {
		if p.column != nil {
			return nil, fmt.Errorf("%s is a value, so nothing can follow it", p.name)
		}
		on := p.end
		index := []int(nil)
		if f := on.FieldNamed(step); f != nil {
			index = f.Index
		} else if field, found := on.GoType.FieldByName(step); found {
			index = field.Index
		}
		p.name, p.link = inWords(step), nil
		p.holder, p.noun = p.noun, p.noun.part(p.name)
		if column := on.Table.ColumnAt(index); slices.Contains(on.Table.Columns, column) {
			p.column = column
		} else if err := p.follow(api, index); err != nil {
			return nil, fmt.Errorf("%s has no stored field or relation %q%w", on.GoType, step, err)
		}
	}
	return p, nil
}

// follow takes the relation in a struct field.
func (p *rulePath) follow(api *model.API, index []int) error {
	for _, r := range p.end.Table.Schema.Relations {
		if !slices.Equal(r.Field.Index, index) {
			continue
		}
		hops, err := hopsOf(api, p.end, r)
		if err != nil {
			return fmt.Errorf(" that a rule can follow: %w", err)
		}
		if r.Type == schema.BelongsToRelation {
			p.link = query.NewLink(hops[0], r.Field.StructField)
		}
		p.hops, p.end = append(p.hops, hops...), api.Stored(r.JoinTable.Type)
		p.many = p.many || r.Type == schema.HasManyRelation || r.Type == schema.ManyToManyRelation
		return nil
	}
	return fmt.Errorf("; use the name in a lazr tag, or a Go name")
}

func (p *rulePath) dropLastHop() query.Relation {
	last := p.hops[len(p.hops)-1]
	p.hops = p.hops[:len(p.hops)-1]
	return last
}
