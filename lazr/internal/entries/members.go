package entries

import (
	"context"
	"reflect"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// listRelated lists what the caller may see of a has-many or many-to-many field.
func listRelated(ctx context.Context, f *model.Field, entry reflect.Value) Listing {
	condition := f.Hops[0].ReachedFrom(entry)
	if f.Join != nil {
		condition = f.Hops[1].Reversed().ToAny([]query.Fragment{condition, f.Join.Table.Visibility(viewerOf(ctx))}, false)
	}
	return listWhere(f.Target, condition)
}

// leadsToVisible is the condition that the caller may see the target of a many-to-many field's join row.
func leadsToVisible(ctx context.Context, f *model.Field) query.Fragment {
	return f.Hops[1].Exists(f.Target.Table.Visibility(viewerOf(ctx)))
}

// changeMembers adds members to a many-to-many field, and removes those of its join rows that meet
// a condition. What the caller may not see is left as it is.
func changeMembers(ctx context.Context, f *model.Field, entry reflect.Value, added []reflect.Value, removed query.Fragment) error {
	own, toMember, changed := f.Hops[0].ReachedFrom(entry), f.Hops[1], false
	if !removed.IsNever() {
		rows, err := listWhere(f.Join, own, removed, leadsToVisible(ctx, f)).Rows(ctx, 0)
		for _, row := range rows {
			if changed = true; err == nil {
				err = Delete(ctx, f.Join, row.Entry)
			}
		}
		if err != nil {
			return err
		}
	}
	for _, member := range added {
		_, present, err := listEvenHidden(f.Join, own, toMember.Reversed().ReachedFrom(member)).first(ctx)
		if !present && err == nil {
			changed, err = true, join(ctx, f, entry, member)
		}
		if err != nil {
			return err
		}
	}
	if changed {
		stampChange(StoreOf(ctx).Stored(entry.Type().Elem()), entry, nil)
	}
	return nil
}

// join inserts a row of the join table, as code would, so that its hooks and stamps apply.
func join(ctx context.Context, f *model.Field, entry, member reflect.Value) error {
	row := reflect.New(f.Join.GoType)
	if err := attach(f.Hops[0], entry, row); err != nil {
		return err
	}
	if err := attach(f.Hops[1].Reversed(), member, row); err != nil {
		return err
	}
	if !f.Hops[0].Connects(entry, row) { // the two share a column, such as their tenant's
		return core.Invalid(f.Life.Name(), faultApart)
	}
	fillDefaults(f.Join, row)
	return Insert(ctx, f.Join, row)
}

// setMembers makes a slice of entries the members that the caller sees.
func setMembers(ctx context.Context, f *model.Field, entry, members reflect.Value) error {
	var kept []reflect.Value
	for _, member := range members.Seq2() {
		kept = append(kept, member)
	}
	return changeMembers(ctx, f, entry, kept, query.Not(f.Hops[1].Reversed().ReachedFrom(kept...)))
}

// changeOneMember is the method of the operations that add and remove one.
func (c Call) changeOneMember(ctx context.Context, member reflect.Value) error {
	if err := requireUnhidden(ctx, c.Members, c.Members.Life.Name(), c.On.Row); err != nil {
		return err
	}
	if c.Removes {
		return changeMembers(ctx, c.Members, c.On.Entry, nil, c.Members.Hops[1].Reversed().ReachedFrom(member))
	}
	return changeMembers(ctx, c.Members, c.On.Entry, []reflect.Value{member}, query.Never)
}

// FirstRelated is the start of an entry's has-many or many-to-many field.
type FirstRelated struct {
	Keys  []reflect.Value // structs that have only their keys
	Total int
}

// FirstRelatedOf finds, in one query, the first few that the caller may see for each of some entries.
func FirstRelatedOf(ctx context.Context, f *model.Field, holders []reflect.Value, most int) (found []FirstRelated, err error) {
	toRows := f.Hops[0]
	toMember := query.Relation{From: toRows.Target, Target: toRows.Target, Own: toRows.Target.Keys, Theirs: toRows.Target.Keys}
	selection := query.Select{Table: toRows.Target, Viewer: viewerOf(ctx), Where: []query.Fragment{toRows.ReachedFrom(holders...)}}
	if f.Join != nil {
		toMember, selection.Where = f.Hops[1], append(selection.Where, leadsToVisible(ctx, f))
	}
	byValues := map[string]FirstRelated{}
	err = selection.FirstOfEach(ctx, StoreOf(ctx).DB, toRows.Theirs, toMember.Own, most, func(row reflect.Value, total int) error {
		member, err := toMember.Stub(row)
		values := query.ValuesIn(toRows.Theirs, row)
		byValues[values] = FirstRelated{append(byValues[values].Keys, member), total}
		return err
	})
	for _, holder := range holders {
		found = append(found, byValues[query.ValuesIn(toRows.Own, holder)])
	}
	return found, err
}
