package compile

import (
	"fmt"
	"maps"
	"slices"

	"github.com/gantry-ws/gantry/lazr/internal/model"
)

// strictMistake is a mistake that a released program may have. Unless the API is Strict, it is only noted.
func (c *compiler) strictMistake(s model.Subject, format string, args ...any) {
	if c.info.Strict {
		c.mistake(s, format, args...)
	} else {
		c.NotStrict = append(c.NotStrict, s.Site+": "+s.What+": "+fmt.Sprintf(format, args...))
	}
}

// bunOptions are the options of bun's field tag that the engine honours, or checks the table for.
var bunOptions = []string{
	"column", "alt", "type", "array", "hstore", "composite", "multirange", "json_use_number", "msgpack", "notnull", "nullzero",
	"default", "unique", "soft_delete", "skipupdate", "pk", "autoincrement", "identity",
}

// checkBunModel refuses what would be passed over.
func (c *compiler) checkBunModel(m *model.EntryType) {
	c.checkRelations(m)
	for _, hook := range m.Table.UncalledHooks() {
		c.strictMistake(m.Subject, "bun's hook %s is never called, since the engine writes its own queries; use lazr.Visible, BeforeSave, BeforeAppendModel or AfterScanRow", hook)
	}
	for _, column := range m.Table.Columns {
		s := m.Part("field", column.GoName)
		if !column.Storable() {
			c.strictMistake(s, `a %s cannot be stored; tag it bun:"-"`, column.IndirectType)
		}
		for _, option := range slices.Sorted(maps.Keys(column.Tag.Options)) {
			if !slices.Contains(bunOptions, option) {
				c.strictMistake(s, "the bun option %q means nothing on a column; mend or remove it", option)
			}
		}
		isWritable := func(f *model.Field) bool {
			return f.Writable && f.Mutator == nil && f.StoredIn() == column
		}
		switch {
		case !column.SkipUpdate():
		case slices.ContainsFunc(m.Fields, isWritable):
			c.strictMistake(s, "it is writable, so bun's skipupdate is passed over; remove one of them")
		default:
			m.Table.InsertOnly = append(m.Table.InsertOnly, column)
		}
	}
}

// saysWhoSees reports whether the type, or one in its path, has a rule of visibility.
func saysWhoSees(m *model.EntryType, within ...*model.EntryType) bool {
	return m.Visible != nil || !slices.Contains(within, m) && slices.ContainsFunc(m.Variables, func(variable model.PathVariable) bool {
		return slices.ContainsFunc(variable.Links, func(link *model.Field) bool { return saysWhoSees(link.Target, append(within, m)...) })
	})
}

func (c *compiler) checkAudience(m *model.EntryType) {
	if !saysWhoSees(m) {
		c.strictMistake(m.Subject, "nothing says who may see it; give it lazr.Visible, with lazr.Anyone if it is public, or a path through a type that has one")
	}
}
