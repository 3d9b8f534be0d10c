package lazr

import (
	"fmt"
	"maps"
	"slices"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// strictMistake is a mistake that a released program may have. Unless the API is Strict, it is only noted.
func (c *compiler) strictMistake(s subject, format string, args ...any) {
	if c.info.Strict {
		c.mistake(s, format, args...)
	} else {
		c.notStrict = append(c.notStrict, s.site+": "+s.what+": "+fmt.Sprintf(format, args...))
	}
}

// bunOptions are the options of bun's field tag that the engine honours, or checks the table for.
var bunOptions = []string{
	"column", "alt", "type", "array", "hstore", "composite", "multirange", "json_use_number", "msgpack", "notnull", "nullzero",
	"default", "unique", "soft_delete", "skipupdate", "pk", "autoincrement", "identity",
}

// checkBunModel refuses what would be passed over.
func (c *compiler) checkBunModel(m *model) {
	for _, hook := range m.table.UncalledHooks() {
		c.strictMistake(m.subject, "bun's hook %s is never called, since the engine writes its own queries; use lazr.Visible, BeforeSave, BeforeAppendModel or AfterScanRow", hook)
	}
	for _, column := range m.table.Columns {
		s := m.part("field", column.GoName)
		if !column.Storable() {
			c.strictMistake(s, `a %s cannot be stored; tag it bun:"-"`, column.IndirectType)
		}
		for _, option := range slices.Sorted(maps.Keys(column.Tag.Options)) {
			if !slices.Contains(bunOptions, option) {
				c.strictMistake(s, "the bun option %q means nothing on a column; mend or remove it", option)
			}
		}
		isWritable := func(f *field) bool {
			return f.writable && f.mutator == nil && (f.column == column || f.link != nil && f.link.Column == column)
		}
		switch {
		case !column.SkipUpdate():
		case slices.ContainsFunc(m.fields, isWritable):
			c.strictMistake(s, "it is writable, so bun's skipupdate is passed over; remove one of them")
		default:
			m.table.InsertOnly = append(m.table.InsertOnly, column)
		}
	}
}

// saysWhoSees reports whether the type, or one in its path, has a rule of visibility.
func (m *model) saysWhoSees(within ...*model) bool {
	return m.visible != nil || !slices.Contains(within, m) && slices.ContainsFunc(m.variables, func(variable pathVariable) bool {
		return slices.ContainsFunc(variable.links, func(link *field) bool { return link.target.saysWhoSees(append(within, m)...) })
	})
}

func (c *compiler) checkAudience(m *model) {
	if !m.saysWhoSees() {
		c.strictMistake(m.subject, "nothing says who may see it; give it lazr.Visible, with lazr.Anyone if it is public, or a path through a type that has one")
	}
}

// holding compiles what must hold after a write to an entry type, which is nil for a collection.
func (c *compiler) holding(s subject, d *declaration, on *model, otherwise holding) holding {
	switch {
	case d.afterwards == nil && !d.handsOver:
		return otherwise
	case d.afterwards != nil && d.handsOver:
		c.mistake(s, "it has both lazr.Afterwards and lazr.HandsOver; keep one")
	case on == nil:
		c.mistake(s, "a collection's write has no entry for lazr.Afterwards or lazr.HandsOver to be about; remove it")
		return otherwise
	}
	return holding{c.entryRule(s, on, d.afterwards), true}
}

// again is what must hold after a write that a rule allowed, unless a declaration says otherwise.
func (c *compiler) again(name string, r *rule) holding {
	switch {
	case r == nil || r.audience != 0: // which no write can change
	case c.info.Strict:
		return holding{rule: r}
	case !slices.Contains(c.unheld, name):
		c.unheld = append(c.unheld, name)
	}
	return holding{}
}

func (c *compiler) holdField(m *model, f *field, d *declaration) {
	f.after = holding{rule: m.after.rule}
	if f.editable != nil {
		f.after = c.again(m.life.name()+"."+f.life.name(), f.editable)
	}
	if f.after = c.holding(f.subject, d, m, f.after); f.after.declared && !f.writable {
		c.mistake(f.subject, "it has lazr.Afterwards or lazr.HandsOver but is read-only; remove that")
	}
}

func (c *compiler) holdOperation(op *operation, d *declaration, on *model) {
	if op.kind != describe.Write && op.kind != describe.Factory {
		return
	}
	var receiver holding
	switch {
	case on == nil || d.handsOver:
	case d.allow == nil:
		receiver.rule = on.after.rule
	default:
		receiver = c.again(on.life.name()+"."+op.life.name(), op.allow)
	}
	if op.kind == describe.Write {
		op.after = c.holding(op.subject, d, on, receiver).rule
	} else if op.after = receiver.rule; op.result != nil && op.result.target != nil {
		c.holdFactory(op, d, op.result.target)
	}
	if op.outsideTransaction && (op.afterMaking != nil && op.afterMaking.audience == 0 || op.kind == describe.Write && op.after != nil) {
		refuse := c.strictMistake
		if d.afterwards != nil {
			refuse = c.mistake
		}
		refuse(op.subject, "with lazr.NoTransaction it cannot be undone if its rule fails afterwards; give it lazr.HandsOver, and call lazr.Require within its own transaction")
	}
}

func (c *compiler) holdFactory(op *operation, d *declaration, made *model) {
	switch own := c.holding(op.subject, d, made, made.after); {
	case own.declared:
		op.afterMaking, op.mustSeeMade = own.rule, own.rule != nil && d.afterwards == nil
	case made.editable == nil:
		c.strictMistake(op.subject, "nobody may edit a %s, so no rule says where one may be made; give the factory lazr.Afterwards or lazr.HandsOver", made.noun())
	case c.info.Strict:
		op.afterMaking, op.mustSeeMade = made.editable, true
	default:
		c.unheld = append(c.unheld, "the factory "+op.life.name())
	}
}
