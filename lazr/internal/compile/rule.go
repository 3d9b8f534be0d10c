package compile

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// rule checks that a rule, if there is one, can be decided for a target. One that is made of terms
// is bound later, since its paths may lead through any type.
func (c *compiler) rule(s model.Subject, r *model.Rule, target reflect.Type, hasTable bool) *model.Rule {
	if r == nil {
		return nil
	}
	c.checkReceiver(s, r.Test, target)
	switch {
	case r.Term != nil:
		r = &model.Rule{Who: r.Who, Term: r.Term, Condition: func(core.Caller) query.Fragment { return query.Never }}
		c.unbound = append(c.unbound, unboundRule{s, r, target})
	case r.Who == "":
		c.mistake(s, "a rule does not say who passes it; name them, for the docs and for refusals")
	case r.Condition != nil && !hasTable:
		c.mistake(s, "the rule %q is SQL, but there is no row to test; use lazr.FuncRule or an audience", r.Who)
	}
	return r
}

type unboundRule struct {
	model.Subject
	rule   *model.Rule
	target reflect.Type
}

// bindRules compiles the terms of every rule, and refuses those that lead back to themselves.
func (c *compiler) bindRules() {
	needs := map[*model.Rule][]*model.Rule{}
	for _, u := range c.unbound {
		b := binder{api: &c.API}
		if err := b.bind(u.rule, u.target); err != nil {
			for line := range strings.SplitSeq(err.Error(), "\n") {
				c.mistake(u.Subject, "%s", line)
			}
		}
		needs[u.rule] = b.needs
	}
	for _, u := range c.unbound {
		reached := slices.Clone(needs[u.rule])
		for i := 0; i < len(reached); i++ {
			reached = append(reached, slices.DeleteFunc(slices.Clone(needs[reached[i]]), func(r *model.Rule) bool { return slices.Contains(reached, r) })...)
		}
		if slices.Contains(reached, u.rule) {
			c.mistake(u.Subject, "by lazr.CanSee or lazr.CanEdit the rule depends on itself; spell it out with lazr.Through, or use lazr.SQLRule")
		}
	}
}

// BindRule returns a rule that can be decided for a target, which may be nil.
func BindRule(api *model.API, r *model.Rule, target reflect.Type) (*model.Rule, error) {
	if r.Term == nil {
		return r, nil
	}
	bound := *r
	return &bound, (&binder{api: api}).bind(&bound, target)
}

// binder makes SQL and words of terms.
type binder struct {
	api   *model.API
	needs []*model.Rule // the rules of other types that it asks
}

func (b *binder) bind(r *model.Rule, target reflect.Type) error {
	var on *model.EntryType
	if target != nil && target.Kind() == reflect.Pointer {
		on = b.api.Stored(target.Elem())
	}
	condition, said, err := b.compile(r, on, "it")
	if err == nil {
		r.Condition, r.Who = condition, said.String()
	}
	return err
}

// compile is told what a sentence calls the entry, which may be nil.
func (b *binder) compile(r *model.Rule, on *model.EntryType, it noun) (condition query.Expression, said words, err error) {
	switch {
	case r == nil:
		return nil, said, errors.New("a rule within another is nil; set it before it is used")
	case r.Test != nil:
		return nil, said, fmt.Errorf("the lazr.FuncRule %q cannot be part of a rule that is SQL; call lazr.Require within it instead", r.Who)
	case r.Audience == 0 && (r.Term == nil || r.Term.Kind >= model.CallerIs) && (on == nil || on.Table == nil):
		return nil, said, errors.New("the rule is about an entry's row, and here there is none; use lazr.FuncRule or an audience")
	case r.Term == nil:
		condition = r.SQL
	case r.Term.Kind < model.CallerIs:
		condition, said, err = b.combination(r.Term, on, it)
	default:
		if condition, said, err = b.alongPath(r.Term, on, it); err != nil {
			err = fmt.Errorf("the rule's path %q: %w", r.Term.Path, err)
		}
	}
	if r.Who != "" {
		said = it.restate(r.Who)
	}
	return condition, said, err
}

func (b *binder) combination(term *model.Term, on *model.EntryType, it noun) (query.Expression, words, error) {
	if len(term.Rules) == 0 {
		return nil, words{}, errors.New("lazr.AnyOf or lazr.AllOf has no rules; give it some")
	}
	conditions, said := make([]query.Expression, len(term.Rules)), make([]words, len(term.Rules))
	mistakes := make([]error, len(term.Rules))
	for i, r := range term.Rules {
		conditions[i], said[i], mistakes[i] = b.compile(r, on, it)
	}
	if err := errors.Join(mistakes...); err != nil {
		return nil, words{}, err
	}
	combine, summary := query.All, allInWords(said)
	switch term.Kind {
	case model.AnyOf:
		combine, summary = query.Any, anyInWords(said)
	case model.Not:
		combine, summary = func(only ...query.Fragment) query.Fragment { return query.Not(only[0]) }, said[0].negated()
	}
	return func(caller core.Caller) query.Fragment {
		parts := make([]query.Fragment, len(conditions))
		for i, condition := range conditions {
			parts[i] = condition(caller)
		}
		return combine(parts...)
	}, summary, nil
}

// alongPath asks something of the end of a path, or of any one of its ends.
func (b *binder) alongPath(term *model.Term, on *model.EntryType, it noun) (query.Expression, words, error) {
	from := on
	if term.Kind == model.LinkedFrom {
		if from = b.api.Stored(term.From); from == nil || from.Table == nil {
			return nil, words{}, fmt.Errorf("%s has no table here; declare it with lazr.Entry or lazr.Table", term.From)
		}
	}
	p, err := followPath(b.api, from, term.Path, it)
	if err != nil {
		return nil, words{}, err
	}
	var atEnd query.Expression
	var said words
	switch term.Kind {
	case model.CallerIs, model.CallerIn:
		atEnd, err = p.isCaller(term.Kind == model.CallerIn)
		said.who = []string{string(p.noun)}
	case model.Agrees:
		return b.agreement(p, term.Other, on, it)
	case model.LinkedFrom:
		if p.column != nil || p.end != on {
			return nil, words{}, fmt.Errorf("it must lead from a %s to a %s", from.Noun(), on.Noun())
		}
		slices.Reverse(p.hops) // so that they lead from the entry to the rows that are asked
		for i, hop := range p.hops {
			p.hops[i] = hop.Reversed()
		}
		atEnd, said, err = b.compile(term.Rules[0], from, it.part(from.Noun()))
	case model.FieldIs:
		atEnd, said, err = p.hasValue(term.Values)
	default:
		atEnd, said, err = b.ofEntry(term, p)
	}
	return func(caller core.Caller) query.Fragment {
		condition := atEnd(caller)
		for _, hop := range slices.Backward(p.hops) {
			condition = hop.Exists(condition)
		}
		return condition
	}, said, err
}

func (b *binder) agreement(p *rulePath, path string, on *model.EntryType, it noun) (query.Expression, words, error) {
	other, err := followPath(b.api, on, path, it)
	switch {
	case err != nil:
		return nil, words{}, err
	case p.column != nil || other.column != nil || p.end != other.end || !endsAtKey(p) || !endsAtKey(other):
		return nil, words{}, fmt.Errorf("it and %q must end at links to one type", path)
	}
	condition := query.LeadOnlyTo(p.hops, other.hops)
	return func(core.Caller) query.Fragment { return condition }, words{while: string(p.noun + " is " + other.noun), unless: string(p.noun + " is not " + other.noun)}, nil
}

// endsAtKey is true of a link and of a many-to-many field, which end with a foreign key.
func endsAtKey(p *rulePath) bool {
	return slices.Equal(p.hops[len(p.hops)-1].Theirs, p.end.Table.Keys)
}

func (b *binder) ofEntry(term *model.Term, p *rulePath) (query.Expression, words, error) {
	end := p.end
	switch {
	case p.column != nil:
		return nil, words{}, errors.New("it must end at a link or a collection")
	case term.Kind == model.Through:
		return b.compile(term.Rules[0], end, p.noun)
	case term.Kind == model.CanSee:
		b.needs = append(b.needs, rulesOfSight(end)...)
		visible := func(caller core.Caller) query.Fragment { return end.Table.Visibility(caller.Viewer()) }
		return visible, words{who: []string{"whoever may see " + string(p.noun)}}, nil
	case end.Editable == nil || end.Editable.Test != nil:
		return nil, words{}, fmt.Errorf("no rule in SQL says who may edit a %s; give it a lazr.Editable that is no lazr.FuncRule", end.Noun())
	}
	b.needs = append(b.needs, end.Editable)
	return func(caller core.Caller) query.Fragment {
		if !caller.SignedIn() && end.Editable.Audience != model.Anyone {
			return query.Never
		}
		return end.Editable.SQL(caller)
	}, words{who: []string{"whoever may edit " + string(p.noun)}}, nil
}

// rulesOfSight lists a type's rule of visibility, and those of the types in its path.
func rulesOfSight(m *model.EntryType) []*model.Rule {
	rules := []*model.Rule{m.Visible}
	for _, f := range m.Fields {
		if f.Link != nil && f.Link.InURL {
			rules = append(rules, rulesOfSight(f.Target)...)
		}
	}
	return rules
}
