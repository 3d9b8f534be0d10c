package compile

import (
	"maps"
	"slices"

	"github.com/uptrace/bun/schema"

	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// NewOption returns a lazr.Option for an optional package, which gives its name with the package's.
var NewOption func(name string, places Place, apply func(*Declaration)) any

// compileLogged marks a type whose changes are logged, and gives it its history.
func (c *compiler) compileLogged(m *model.EntryType, d *Declaration, s model.Subject) {
	switch {
	case d.Logged == nil:
	case m.Source != nil:
		c.mistake(s, "changes.Logged needs a table, and the type has a lazr.Source; remove one of them")
	case m.Logged:
		c.mistake(s, "changes.Logged is given twice; keep one")
	case !c.IsEntry(d.Logged.Method.Out.Elem().Elem()):
		c.mistake(s, "changes.Logged needs the change log; add changes.Part() to the app with its With method")
	default:
		m.Logged = true
		c.compileComputed(m, nil, d.Logged, s.Part("field", d.Logged.Name))
		if history := m.FieldNamed(d.Logged.Name); history != nil && (m.Editable == nil || m.Editable.Audience != model.Anyone) {
			history.ListedFor = "those who may edit the " + m.Noun()
		}
	}
}

// Relations lists every belongs-to relation between the stored types, published or not. One that
// is declared only at its other end, as has-many, is there too.
func Relations(api *model.API) (all []query.Relation) {
	add := func(r query.Relation) {
		if !slices.ContainsFunc(all, func(other query.Relation) bool {
			return slices.Equal(other.Own, r.Own) && slices.Equal(other.Theirs, r.Theirs)
		}) {
			all = append(all, r)
		}
	}
	for _, m := range api.WithTables() {
		relations := m.Table.Schema.Relations
		for _, name := range slices.Sorted(maps.Keys(relations)) {
			switch hops, err := hopsOf(api, m, relations[name]); {
			case err != nil: // nothing follows it
			case relations[name].Type == schema.BelongsToRelation:
				add(hops[0])
			default:
				add(hops[0].Reversed())
			}
		}
	}
	return all
}
