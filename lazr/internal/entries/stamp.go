package entries

import (
	"context"
	"reflect"
	"slices"
	"time"

	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// stampNew sets those of a new entry's times and creators that code has not.
func stampNew(ctx context.Context, m *model.EntryType, entry reflect.Value) error {
	isSet := func(c *query.Column) bool { return !c.Value(entry.Elem()).IsZero() }
	setToNow(entry, slices.DeleteFunc(slices.Concat(m.Stamps.Created, m.Stamps.Changed), isSet))
	for _, creator := range m.Stamps.Creators {
		switch {
		case isSet(creator.Column) || creator.Link != nil && !entry.Elem().FieldByIndex(creator.Link.Index).IsNil():
		case CallerOf(ctx).SignedIn():
			if err := setCreator(ctx, creator, entry); err != nil {
				return err
			}
		case !creator.Column.HoldsNull():
			return ErrSignIn()
		}
	}
	return nil
}

func setToNow(entry reflect.Value, columns []*query.Column) {
	now := time.Now().UTC().Truncate(time.Microsecond)
	for _, c := range columns {
		_ = c.Scan(entry.Elem(), now) // it holds a time
	}
}

// setCreator also loads the link, for BeforeSave and for whoever inserts the entry.
func setCreator(ctx context.Context, creator model.Creator, entry reflect.Value) error {
	if creator.Find != nil {
		found, err := creator.Find.Call(ctx, nil, nil)
		if err == nil {
			entry.Elem().FieldByIndex(creator.Link.Index).Set(reflect.ValueOf(found))
		}
		return err
	}
	if err := creator.Column.Scan(entry.Elem(), CallerOf(ctx).ID); err != nil || creator.Link == nil {
		return err
	}
	account := listEvenHidden(StoreOf(ctx).Stored(creator.Link.Target.Schema.Type), creator.Link.ReachedFrom(entry))
	account.selection.Unique = true
	row, found, err := account.first(ctx)
	if found {
		entry.Elem().FieldByIndex(creator.Link.Index).Set(row.Entry)
	}
	return err
}

// stampChange sets the times of change that are not among the columns which have changed, and returns them.
func stampChange(m *model.EntryType, entry reflect.Value, changed []*query.Column) []*query.Column {
	stale := slices.DeleteFunc(slices.Clone(m.Stamps.Changed), func(c *query.Column) bool { return slices.Contains(changed, c) })
	setToNow(entry, stale)
	return stale
}
