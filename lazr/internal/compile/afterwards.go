package compile

import (
	"slices"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/model"
)

// holding compiles what must hold after a write to an entry type, which is nil for a collection.
func (c *compiler) holding(s model.Subject, d *Declaration, on *model.EntryType, otherwise model.Afterwards) model.Afterwards {
	switch {
	case d.Afterwards == nil && !d.HandsOver:
		return otherwise
	case d.Afterwards != nil && d.HandsOver:
		c.mistake(s, "it has both lazr.Afterwards and lazr.HandsOver; keep one")
	case on == nil:
		c.mistake(s, "a collection's write has no entry for lazr.Afterwards or lazr.HandsOver to be about; remove it")
		return otherwise
	}
	return model.Afterwards{Rule: c.entryRule(s, on, d.Afterwards), Declared: true}
}

// again is what must hold after a write that a rule allowed, unless a declaration says otherwise.
func (c *compiler) again(name string, r *model.Rule) model.Afterwards {
	switch {
	case r == nil || r.Audience != 0: // which no write can change
	case c.info.Strict:
		return model.Afterwards{Rule: r}
	case !slices.Contains(c.Unheld, name):
		c.Unheld = append(c.Unheld, name)
	}
	return model.Afterwards{}
}

func (c *compiler) holdField(m *model.EntryType, f *model.Field, d *Declaration) {
	f.After = model.Afterwards{Rule: m.After.Rule}
	if f.Editable != nil {
		f.After = c.again("PATCH of "+m.Life.Name()+"."+f.Life.Name(), f.Editable)
	}
	if f.After = c.holding(f.Subject, d, m, f.After); f.After.Declared && !f.Writable && !f.Initial {
		c.mistake(f.Subject, "it has lazr.Afterwards or lazr.HandsOver but is read-only; remove that")
	}
}

func (c *compiler) holdOperation(op *model.Operation, d *Declaration, on *model.EntryType) {
	if op.Kind != describe.Write && op.Kind != describe.Factory {
		return
	}
	var receiver model.Afterwards
	switch {
	case on == nil || d.HandsOver:
	case d.Allow == nil && on.After.Declared:
		receiver.Rule = on.After.Rule
	default:
		receiver = c.again(on.Life.Name()+"."+op.Life.Name(), op.Allow)
	}
	if op.Kind == describe.Write {
		op.After = c.holding(op.Subject, d, on, receiver).Rule
	} else if op.After = receiver.Rule; op.Result != nil && op.Result.Target != nil {
		c.holdFactory(op, d, op.Result.Target)
	}
	if op.OutsideTransaction && (op.AfterMaking != nil && op.AfterMaking.Audience == 0 || op.Kind == describe.Write && op.After != nil) {
		refuse := c.strictMistake
		if d.Afterwards != nil {
			refuse = c.mistake
		}
		refuse(op.Subject, "with lazr.NoTransaction it cannot be undone if its rule fails afterwards; give it lazr.HandsOver, and call lazr.Require within its own transaction")
	}
}

func (c *compiler) holdFactory(op *model.Operation, d *Declaration, made *model.EntryType) {
	switch own := c.holding(op.Subject, d, made, made.After); {
	case own.Declared:
		op.AfterMaking, op.MustSeeMade = own.Rule, own.Rule != nil && d.Afterwards == nil
	case made.Editable == nil && d.MakesFixed:
	case made.Editable == nil:
		c.strictMistake(op.Subject, "nobody may edit a %s, so no rule says where one may be made; give the factory lazr.Afterwards or lazr.HandsOver", made.Noun())
	case c.info.Strict:
		op.AfterMaking, op.MustSeeMade = made.Editable, true
	default:
		c.Unheld = append(c.Unheld, op.Life.Name()+" (which makes a "+made.Noun()+")")
	}
}
