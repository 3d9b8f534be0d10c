package compile

import (
	"slices"

	"github.com/gantry-ws/gantry/lazr/internal/model"
)

// compileTargets gives the targets of webhooks their members, and notes which types they hear of.
func (c *compiler) compileTargets(api *Declarations) {
	for _, d := range api.declared(OnEntry | OnExtension) {
		m := c.Types[d.GoType]
		if d.Target == nil || m == nil {
			continue
		}
		switch s := (model.Subject{Site: d.Site, What: m.What}); {
		case !c.IsEntry(d.Target.GoType):
			c.mistake(s, "webhooks.Target needs its part; add webhooks.Part() to the app with its With method")
		case m.Table == nil:
			c.mistake(s, "webhooks.Target needs a table, and the type has none; remove it, or any lazr.Source")
		case m.Editable == nil:
			c.mistake(s, "webhooks are for a target's editors, and it has none; give the type lazr.Editable")
		case slices.Contains(m.HeardBy, m):
			c.mistake(s, "webhooks.Target is given twice; keep one")
		case slices.ContainsFunc(m.Fields, func(f *model.Field) bool { return f.Writable && slices.Contains(m.Table.Keys, f.StoredIn()) }):
			c.mistake(s, "webhooks follow their target by its primary key, which is writable; give the type a key that never changes")
		default:
			c.compileMembers(m, nil, d.Target, s)
			if listed := m.FieldNamed("webhooks"); listed != nil {
				listed.ListedFor = "those who may edit the " + m.Noun()
			}
			for _, heard := range c.InOrder {
				if heard.Table != nil && heard.Table.LeadsTo(m.Table) {
					heard.HeardBy = append(heard.HeardBy, m)
				}
			}
		}
	}
}
