package compile

import (
	"reflect"
	"slices"
	"time"

	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

func (t tagged) isStamp() bool { return t.created || t.changed || t.creator }

// compileStamp compiles the tag options created, changed and creator.
func (c *compiler) compileStamp(m *model.EntryType, tag tagged) {
	switch {
	case !tag.isStamp():
		return
	case m.Table == nil:
		c.mistake(tag.Subject, "there is no table to keep it in; remove created, changed and creator")
		return
	case tag.initial || tag.writable && !tag.creator:
		c.mistake(tag.Subject, "the engine sets it, so clients cannot; remove writable and initial")
	}
	column := m.Table.ColumnAt(tag.Index)
	switch isTime := slices.Contains(m.Table.Columns, column) && codec.PlainType(tag.Type) == reflect.TypeFor[time.Time](); {
	case tag.creator && !tag.created && !tag.changed:
		c.compileCreator(m, tag, column)
	case !isTime || tag.creator || tag.created && tag.changed:
		c.mistake(tag.Subject, "created and changed are each for a stored time.Time of its own; mend the field or its tag")
	case tag.created:
		m.Stamps.Created = append(m.Stamps.Created, column)
	default:
		m.Stamps.Changed = append(m.Stamps.Changed, column)
	}
}

func (c *compiler) compileCreator(m *model.EntryType, tag tagged, column *query.Column) {
	creator := model.Creator{Column: column, Link: c.linkOf(m, m.Table.Schema.Relations[tag.Name])}
	switch link := creator.Link; {
	case link == nil && holdsAccountID(column):
		column.RefersToAccount = true
	case link != nil && model.IsAccounts(link.Target):
		creator.Column = link.Column
	case link != nil && c.callerAs[tag.Type] != nil:
		creator.Column, creator.Find = link.Column, c.callerAs[tag.Type]
	default:
		c.mistake(tag.Subject, "a %s cannot be the caller; use an int64, or a link to an accounts.Account or to the type of lazr.CallerAs", tag.Type)
		return
	}
	m.Stamps.Creators = append(m.Stamps.Creators, creator)
}

func holdsAccountID(c *query.Column) bool {
	return c != nil && slices.Contains([]reflect.Kind{reflect.Int64, reflect.Int}, codec.PlainType(c.IndirectType).Kind())
}
