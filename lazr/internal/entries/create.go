package entries

import (
	"context"
	"reflect"
	"slices"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// storeUploads stores the files of an entry that is to be created, and has its fields refer to them.
func (c Call) storeUploads(ctx context.Context, in reflect.Value) error {
	for i, f := range c.Creates.Fields {
		upload, _ := in.FieldByIndex(c.Operation.Params[i].Index).Interface().(*model.Upload)
		if upload == nil {
			continue
		}
		file, err := ReceiveFile(ctx, f, upload)
		if err != nil {
			return err
		}
		in.Field(0).FieldByIndex(f.Index).Set(reflect.ValueOf(file))
	}
	return nil
}

// fillDefaults gives each field that has a default, and no value, that default.
func fillDefaults(m *model.EntryType, entry reflect.Value) {
	for _, f := range m.Fields {
		if f.Fallback != nil && entry.Elem().FieldByIndex(f.Index).IsZero() {
			entry.Elem().FieldByIndex(f.Index).Set(f.Default())
		}
	}
}

// create is the method of lazr.Create. It makes an entry with its defaults, changes it as a PATCH
// would, and stores it. The fields' own rules are asked last, since they need a row.
func (c Call) create(ctx context.Context, in reflect.Value) (entry reflect.Value, err error) {
	m, within := c.Creates.Of, c.Creates.Within
	entry = reflect.New(m.GoType)
	fillDefaults(m, entry)
	for _, fixed := range c.Fixed {
		entry.Elem().FieldByIndex(fixed.Index[1:]).Set(fixed.Value)
	}
	if within != nil {
		if err = requireUnhidden(ctx, within, within.Life.Name(), c.On.Row); err == nil && within.Join == nil {
			err = attach(within.Hops[0], c.On.Entry, entry)
		}
		if err != nil {
			return entry, err
		}
	}
	var values, members FieldChanges
	for _, f := range c.Creates.Fields {
		switch change := (FieldChange{f, f.Life.Name(), in.Field(0).FieldByIndex(f.Index)}); {
		case f.Kind == describe.Batch && change.Value.Len() > 0:
			members = append(members, change)
		case f.Kind != describe.Batch && !f.Same(entry.Elem().FieldByIndex(f.Index), change.Value):
			values = append(values, change)
		}
	}
	if err := values.apply(ctx, m, entry); err != nil {
		return entry, err
	}
	if err := Insert(ctx, m, entry); err != nil {
		return entry, err
	}
	if err := members.apply(ctx, m, entry); err != nil {
		return entry, err
	}
	if within != nil && within.Join != nil {
		if err := changeMembers(ctx, within, c.On.Entry, []reflect.Value{entry}, query.Never); err != nil {
			return entry, err
		}
		if err := requireAfter(ctx, c.On.View.Type, within.After.Rule, c.On.Entry); err != nil {
			return entry, err
		}
	}
	return entry, permitCreation(ctx, m, entry, append(values, members...))
}

// attach makes a relation lead from a parent to a new row. It sets the row's foreign key, and any link that has it.
func attach(r query.Relation, parent, row reflect.Value) error {
	for _, link := range r.Target.Links {
		if link.Target == r.From && slices.Equal(link.Own, r.Theirs) {
			row.Elem().FieldByIndex(link.Index).Set(parent)
		}
	}
	return r.Copy(parent, row)
}

// permitCreation refuses a value that the caller could not have set by PATCH, because of its field's own rules.
func permitCreation(ctx context.Context, m *model.EntryType, entry reflect.Value, changes FieldChanges) error {
	for _, change := range changes {
		if after := change.Field.After; after.Declared {
			if err := requireAfter(ctx, m, after.Rule, entry); err != nil {
				return err
			}
		}
	}
	changes = slices.DeleteFunc(changes, func(change FieldChange) bool { return change.Field.Editable == nil && change.Field.Visible == nil })
	if len(changes) == 0 {
		return nil
	}
	row, found, err := listOwnRow(m, entry).first(ctx)
	if !found {
		return err
	}
	return Editable{row, m, m.Editable}.Permit(ctx, changes)
}
