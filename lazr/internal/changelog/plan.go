package changelog

import (
	"fmt"
	"maps"
	"reflect"
	"slices"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/compile"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// plan is what the log has to keep and to watch. It is made at start-up, and only read afterwards.
type plan struct {
	subjects  map[string]*subject // by their types' first names
	tables    map[*query.Table]*table
	named     map[string]*query.Table
	relations []query.Relation // each from the row that has the foreign key
}

// sight is some conditions about who sees a table's rows, which are to be asked of rows that have since changed.
type sight struct {
	table      *query.Table
	conditions func(viewer core.Caller) []query.Fragment
	words      query.Words // empty if no condition looks at a row
	reach      []*edge
}

// edge leads from a row to others that some conditions read.
type edge struct {
	query.Relation
	many bool
	next []*edge
}

// subject is a logged type. Its conditions are its own visibility, then that of each guarded field.
type subject struct {
	*sight
	m       *model.EntryType
	guarded []*model.Field
	// witnesses is for the links and many-to-many fields whose other ends can be hidden. A change to
	// one is told only to those who see an end that came or went.
	witnesses map[*model.Field]*sight
}

// table is what a write to one means for the log. Those that mean nothing have none.
type table struct {
	subject    *subject        // if it is logged
	kept       []*query.Column // in its images
	watched    []*query.Column // a write to which needs the row as it was
	keeper     query.Keeper
	dependants []dependant
	holders    []holder
	referrers  []query.Relation // by which the database may delete or change the rows of other such tables
}

// dependant is a logged type whose paths or rules lead, link by link, to some columns of a table.
type dependant struct {
	subject *subject
	links   []query.Relation
	columns []*query.Column
}

// holder is a logged type that has a table's rows as the members of a field, or as what its rule reads.
type holder struct {
	subject *subject
	link    query.Relation // from the table's row
	field   *model.Field   // nil if it is only for a rule
}

func newPlan(api *model.API) (*plan, error) {
	p := &plan{subjects: map[string]*subject{}, tables: map[*query.Table]*table{}, named: map[string]*query.Table{}, relations: compile.Relations(api)}
	for _, m := range slices.Concat(api.InOrder, api.Plain) {
		if m.Table != nil {
			p.named[m.Table.Schema.Name] = m.Table
		}
	}
	for _, m := range api.InOrder {
		if m.IsRecorded() {
			if err := p.addSubject(m); err != nil {
				return nil, fmt.Errorf("%s: %s: %w", m.Site, m.What, err)
			}
		}
	}
	p.addReferrers()
	for t, planned := range p.tables {
		planned.keeper = t.Keeper(slices.DeleteFunc(slices.Clone(t.Columns), func(c *query.Column) bool { return !slices.Contains(planned.kept, c) }))
	}
	return p, nil
}

// of returns a table's part of the plan, which it starts with what leads to and from its rows.
func (p *plan) of(t *query.Table) *table {
	if p.tables[t] == nil {
		planned := &table{kept: slices.Concat(t.Keys, t.URLColumns)}
		for _, r := range p.relations {
			if r.From == t {
				planned.kept = append(planned.kept, r.Own...)
			}
			if r.Target == t {
				planned.kept = append(planned.kept, r.Theirs...)
			}
		}
		p.tables[t] = planned
	}
	return p.tables[t]
}

func (p *plan) watch(t *query.Table, columns ...*query.Column) {
	planned := p.of(t)
	planned.watched, planned.kept = append(planned.watched, columns...), append(planned.kept, columns...)
}

func (p *plan) addSubject(m *model.EntryType) (err error) {
	s := &subject{m: m, witnesses: map[*model.Field]*sight{}}
	s.guarded = slices.DeleteFunc(slices.Clone(m.Fields), func(f *model.Field) bool { return f.Visible == nil || f.Visible.Test != nil })
	s.sight, err = p.newSight(m.Table, func(viewer core.Caller) []query.Fragment {
		conditions := []query.Fragment{m.Table.Visibility(viewer)}
		for _, f := range s.guarded {
			conditions = append(conditions, f.Visible.SQL(viewer))
		}
		return conditions
	})
	if err != nil {
		return err
	}
	p.subjects[m.Life.Name()], p.of(m.Table).subject = s, s
	p.watch(m.Table, slices.Concat(pathColumns(m.Table), s.words.Columns(m.Table))...)
	p.dependOnPath(s, m.Table, nil)
	p.dependOnRules(s, s.reach, nil)
	for _, f := range m.Fields {
		if err := p.addField(s, f); err != nil {
			return err
		}
	}
	return nil
}

// pathColumns are those that decide whether a row is there, and under which key and path.
func pathColumns(t *query.Table) []*query.Column {
	columns := slices.Concat(t.Keys, t.URLColumns)
	for _, link := range t.Links {
		if link.InURL {
			columns = append(columns, link.Own...)
		}
	}
	if t.Deleted != nil {
		columns = append(columns, t.Deleted)
	}
	return columns
}

func (p *plan) depend(s *subject, links []query.Relation, columns []*query.Column) {
	end := links[len(links)-1].Target
	p.watch(end, columns...)
	p.of(end).dependants = append(p.of(end).dependants, dependant{s, links, columns})
}

func (p *plan) dependOnPath(s *subject, from *query.Table, way []query.Relation) {
	for _, link := range from.Links {
		if link.InURL {
			links := append(slices.Clip(way), link.Relation)
			p.depend(s, links, pathColumns(link.Target))
			p.dependOnPath(s, link.Target, links)
		}
	}
}

// dependOnRules leaves out the collections of other rows, such as a team's members: one of those
// can decide about any number of entries, and changes often.
func (p *plan) dependOnRules(s *subject, edges []*edge, way []query.Relation) {
	for _, e := range edges {
		if !e.many {
			links := append(slices.Clip(way), e.Relation)
			p.depend(s, links, s.words.Columns(e.Target))
			p.dependOnRules(s, e.next, links)
		} else if way == nil {
			p.watch(e.Target, slices.Concat(e.Theirs, s.words.Columns(e.Target))...)
			p.of(e.Target).holders = append(p.of(e.Target).holders, holder{s, e.Reversed(), nil})
		}
	}
}

func (p *plan) addField(s *subject, f *model.Field) (err error) {
	var witness *sight
	switch {
	case f.Link != nil:
		witness, err = p.newSight(f.Link.Target, func(viewer core.Caller) []query.Fragment {
			return []query.Fragment{f.Link.Target.Visibility(viewer)}
		})
	case f.Join != nil:
		join := f.Join.Table
		p.watch(join, slices.Concat(f.Hops[0].Theirs, f.Hops[1].Own, pathColumns(join))...)
		p.of(join).holders = append(p.of(join).holders, holder{s, f.Hops[0].Reversed(), f})
		witness, err = p.newSight(join, func(viewer core.Caller) []query.Fragment {
			member := f.Target.Table.Visibility(viewer)
			if member.Text != "" {
				member = f.Hops[1].Exists(member)
			}
			return []query.Fragment{query.All(join.Visibility(viewer), member)}
		})
	}
	if err == nil && witness != nil && slices.ContainsFunc(sampleViewers(), func(viewer core.Caller) bool { return witness.conditions(viewer)[0].Text != "" }) {
		if s.witnesses[f] = witness; f.Link != nil {
			p.watch(s.table, f.Link.Own...)
		}
	}
	return err
}

// sampleViewers stand for all, in learning which tables and columns a rule reads.
func sampleViewers() []core.Caller {
	return []core.Caller{{}, {ID: 1, Name: "someone", Private: true}, {ID: 1, Name: "someone", Private: true, Write: true}, {ID: 1, Name: "someone", Private: true, Write: true, Admin: true}}
}

func (p *plan) newSight(t *query.Table, conditions func(core.Caller) []query.Fragment) (*sight, error) {
	s := &sight{table: t, conditions: conditions, words: query.Words{}}
	for _, viewer := range sampleViewers() {
		maps.Copy(s.words, query.WordsIn(conditions(viewer)...))
	}
	if len(s.words) == 0 {
		return s, nil
	}
	var err error
	s.reach, err = p.reachFrom(s.words, t, nil)
	return s, err
}

// reachFrom has the columns that some words name kept, and follows each relation to a table that they name.
func (p *plan) reachFrom(words query.Words, t *query.Table, way []query.Relation) (edges []*edge, err error) {
	if err := p.keepNamed(words, t); err != nil {
		return nil, err
	}
	for _, r := range p.relations {
		wasTaken := slices.ContainsFunc(way, func(taken query.Relation) bool { return slices.Equal(taken.Own, r.Own) })
		// An account's model has few of its columns. If a rule names others, accounts are read as they are at the time.
		isKeepable := !model.IsAccounts(r.Target) || words.Unmapped(r.Target) == nil
		if r.From == t && words.Name(r.Target) && !wasTaken && isKeepable {
			e := &edge{Relation: r}
			if e.next, err = p.reachFrom(words, r.Target, append(slices.Clip(way), r)); err != nil {
				return nil, err
			}
			edges = append(edges, e)
		}
		leadsBack := r.From == t || slices.ContainsFunc(way, func(taken query.Relation) bool { return taken.From == r.From })
		if r.Target == t && words.Name(r.From) && !leadsBack && (way == nil || !model.IsAccounts(t)) {
			if err := p.keepNamed(words, r.From); err != nil {
				return nil, err
			}
			edges = append(edges, &edge{Relation: r.Reversed(), many: true})
		}
	}
	return edges, nil
}

// keepNamed also keeps every boolean, which is what a later rule is most likely to ask about.
func (p *plan) keepNamed(words query.Words, t *query.Table) error {
	if unmapped := words.Unmapped(t); len(unmapped) > 0 {
		return fmt.Errorf("its rules name the column %s of %s, which changes.Logged cannot keep; give %s a field for it", unmapped[0], t.Schema.Name, t.Schema.Type)
	}
	planned := p.of(t)
	planned.kept = append(planned.kept, words.Columns(t)...)
	for _, c := range t.Columns {
		if c.IndirectType.Kind() == reflect.Bool {
			planned.kept = append(planned.kept, c)
		}
	}
	return nil
}

// addReferrers finds the foreign keys by which a deletion can reach a row that matters.
func (p *plan) addReferrers() {
	added := make([]bool, len(p.relations))
	for again := true; again; {
		again = false
		for i, r := range p.relations {
			from := p.tables[r.From]
			matters := from != nil && (from.subject != nil || from.dependants != nil || from.holders != nil || from.referrers != nil)
			if matters && !added[i] && r.GivesWay() {
				added[i], again, p.of(r.Target).referrers = true, true, append(p.of(r.Target).referrers, r)
			}
		}
	}
}

const cascade = "CASCADE"
