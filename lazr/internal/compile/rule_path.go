package compile

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/uptrace/bun/schema"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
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

func (p *rulePath) isCaller(amongMany bool) (query.Expression, error) {
	holder, column := p.end.Table, p.column
	if column == nil && model.IsAccounts(holder) { // which a foreign key tells as well
		last := p.dropLastHop()
		holder, column = last.From, last.Own[0]
	}
	switch {
	case !holdsAccountID(column):
		return nil, errors.New("it must end at an accounts.Account, or at the Go name of a column that holds an account's id")
	case amongMany && !p.many:
		return nil, errors.New("it goes through no collection; use lazr.CallerIs")
	case p.many && !amongMany:
		return nil, errors.New("it goes through a collection; use lazr.CallerIn")
	}
	idType := codec.PlainType(column.IndirectType)
	return func(caller core.Caller) query.Fragment {
		if !caller.SignedIn() {
			return query.Never
		}
		return holder.Among(column, reflect.ValueOf(caller.ID).Convert(idType))
	}, nil
}

// isEntry compares the end of a path with entries, and a link with nil too.
func (p *rulePath) isEntry(given []any) (query.Expression, words, error) {
	var entries []reflect.Value
	var spelt []string
	matchesNull := false
	for _, constant := range given {
		switch entry := reflect.ValueOf(constant); {
		case constant != nil && entry.Type() != p.end.Pointer():
			return nil, words{}, fmt.Errorf("it leads to a %s, not a %T", p.end.Pointer(), constant)
		case constant != nil && !entry.IsNil():
			entries, spelt = append(entries, entry), append(spelt, "a certain "+p.end.Noun())
		case p.link == nil:
			return nil, words{}, errors.New("only a link can be nil; for an empty collection use lazr.Not of lazr.Through")
		default:
			matchesNull, spelt = true, append(spelt, "null")
		}
	}
	if p.link == nil {
		return func(core.Caller) query.Fragment { return p.end.Table.HasKeyOf(entries...) }, p.valueInWords(spelt), nil
	}
	last := p.dropLastHop()
	return func(core.Caller) query.Fragment {
		if matchesNull {
			return query.Any(last.Reversed().ReachedFrom(entries...), last.From.IsNull(p.link.Column))
		}
		return last.Reversed().ReachedFrom(entries...)
	}, p.valueInWords(spelt), nil
}

func (p *rulePath) hasValue(given []any) (query.Expression, words, error) {
	switch {
	case len(given) == 0:
		return func(core.Caller) query.Fragment { return query.Never }, p.valueInWords([]string{"one of none"}), nil
	case p.column == nil:
		return p.isEntry(given)
	}
	holder, column := p.end.Table, p.column
	of, err := codec.For(column.StructField.Type, "")
	if err != nil {
		return nil, words{}, err
	}
	var values []reflect.Value
	var spelt []string
	matchesNull := false
	for _, constant := range given {
		value, err := constantFor(of, constant)
		if err != nil {
			return nil, words{}, fmt.Errorf("the field cannot be %#v: %w", constant, err)
		}
		if matchesNull = matchesNull || value.IsZero(); codec.Plain(value).IsValid() { // null is read as the zero value
			values = append(values, value)
		}
		spelt = append(spelt, string(of.Append(nil, value)))
	}
	return func(core.Caller) query.Fragment {
		if matchesNull {
			return query.Any(holder.Among(column, values...), holder.IsNull(column))
		}
		return holder.Among(column, values...)
	}, p.valueInWords(spelt), nil
}

// constantFor reads a Go value as a field would its JSON, so that 3 suits any number, and a token its enum.
func constantFor(of *codec.Codec, constant any) (value reflect.Value, err error) {
	if constant != nil && !slices.Contains([]describe.Kind{describe.Text, describe.Integer, describe.Number, describe.Boolean, describe.Enum}, of.Type.Kind) {
		return value, errors.New("only text, numbers, booleans and enums are compared; use lazr.SQLRule")
	}
	encoded, err := json.Marshal(constant)
	if err != nil {
		return value, err
	}
	raw, _ := codec.ParseJSON(encoded) // it has just been written
	return of.Decode(raw)
}
