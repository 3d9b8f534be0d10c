package changelog

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// Told is a change as one caller may know it, by one version's names.
type Told struct {
	Kind   Kind
	Type   string
	Path   string   // from the version's root, escaped
	Fields []string // those that have changed, if that is its kind
}

// Tell returns what a caller may now be told of the change, or nil for nothing. Callers for whom the
// rules come to the same SQL share its queries. It returns [ErrLost] if the rules cannot be asked.
//
// An entry is gone for one who could see it just before the change and not just after. It is created
// or changed for one who could see it just after and still can, or could until it was deleted.
func (c *Change) Tell(ctx context.Context, caller core.Caller, v *model.Version) (*Told, error) {
	s := c.log.subjects[c.Entry.Type]
	if s == nil || v.Entries[s.m.Number] == nil || len(caller.Scopes) > 0 {
		return nil, nil
	}
	a := c.askFor(s, caller)
	told, err := a.tell(ctx, v)
	if errors.Is(err, query.ErrNotKept) {
		return nil, fmt.Errorf("%w: %w", ErrLost, err)
	}
	return told, err
}

// asking is one caller's questions about a change.
type asking struct {
	*Change
	subject    *subject
	viewer     core.Caller
	conditions []query.Fragment
}

func (c *Change) askFor(s *subject, caller core.Caller) asking {
	return asking{c, s, caller.Viewer(), s.conditions(caller.Viewer())}
}

func (a asking) tell(ctx context.Context, v *model.Version) (*Told, error) {
	told := &Told{Kind: Gone, Type: v.NameOf(a.subject.m), Path: a.detail.Path}
	before, after, err := a.then(ctx)
	switch {
	case err != nil, !before.sees() && !after.sees():
		return nil, err
	case !after.sees():
		return told, nil
	}
	now, err := a.nowGiven(ctx, after)
	if err != nil || !now.sees() {
		return nil, err
	}
	if told.Kind = Created; !before.sees() {
		return told, nil
	}
	if told.Fields, err = a.fields(ctx, v, before, after, now); err != nil || len(told.Fields) == 0 {
		return nil, err
	}
	told.Kind = Changed
	return told, nil
}

// verdict says which of a subject's conditions hold. It is nil if there is no such entry.
type verdict []bool

func (v verdict) sees() bool { return v != nil && v[0] }

// then asks about the entry just before the change, and just after.
func (a asking) then(ctx context.Context) (before, after verdict, err error) {
	if after, err = a.askScene(ctx, a.subject.table, a.detail.After, a.conditions); err != nil || a.Kind == Changed && a.detail.Before == nil {
		return after, after, err
	}
	before, err = a.askScene(ctx, a.subject.table, a.detail.Before, a.conditions)
	return before, after, err
}

// nowGiven saves each caller a query if the rules read nothing that has changed since. One look for all tells that.
func (a asking) nowGiven(ctx context.Context, after verdict) (verdict, error) {
	if !needsRow(a.conditions) {
		return a.now(ctx)
	}
	isAsLeft, err := a.answers.to(ctx, question{about: "as left"}, func(ctx context.Context) (same verdict, err error) {
		at, t := a.log.newMoment(), a.subject.table
		err = eachRow(ctx, at, t, t.HasKey(a.Entry.Key), func(row query.Kept) error {
			present, err := at.stateOf(ctx, a.subject, row, false)
			same = verdict{err == nil && present != nil && present.scene.matches(a.detail.After)}
			return err
		})
		return same, err
	})
	if err != nil || isAsLeft.sees() {
		return after, err
	}
	return a.now(ctx)
}

// now asks about the entry as it is, or else as it was when it was deleted.
func (a asking) now(ctx context.Context) (verdict, error) {
	return a.remembered(ctx, "now", a.conditions, func(ctx context.Context) (verdict, error) {
		t := a.subject.table
		if holds, err := t.AskNow(t.HasKey(a.Entry.Key), a.conditions).Answer(ctx, a.log.db); err != nil || holds != nil && !a.mayHaveLostItsPath(holds) {
			return holds, err
		}
		last, err := a.log.find(ctx, "type = ? AND entry_key = ? ORDER BY id DESC LIMIT 1", a.Entry.Type, a.Entry.Key)
		if err != nil || len(last) == 0 || last[0].Kind != Gone {
			return nil, err
		}
		return a.log.ask(ctx, t, last[0].detail.Before, a.conditions)
	})
}

// mayHaveLostItsPath is for a row that outlasts the soft deletion of one in its path.
func (a asking) mayHaveLostItsPath(now verdict) bool { return !now.sees() && len(a.detail.Through) > 0 }

func (c *Change) askScene(ctx context.Context, t *query.Table, s *scene, conditions []query.Fragment) (verdict, error) {
	if s == nil {
		return nil, nil
	}
	return c.remembered(ctx, s, conditions, func(ctx context.Context) (verdict, error) { return c.log.ask(ctx, t, s, conditions) })
}

func (l *Log) ask(ctx context.Context, t *query.Table, s *scene, conditions []query.Fragment) (verdict, error) {
	past, err := l.pastOf(ctx, s)
	if err != nil {
		return nil, err
	}
	question, err := t.AskThen(s.Row, past, conditions)
	if err != nil {
		return nil, err
	}
	return question.Answer(ctx, l.db)
}

// fields lists those that the caller reads differently after the change, in the order declared.
func (a asking) fields(ctx context.Context, v *model.Version, before, after, now verdict) (names []string, err error) {
	for _, f := range a.subject.m.Fields {
		if !f.Life.In(v.Number) || f.Subtype != nil && !f.Subtype.Life.In(v.Number) {
			continue
		}
		at, guard := slices.IndexFunc(a.detail.Fields, func(c fieldChange) bool { return c.Name == f.Life.Name() }), 1+slices.Index(a.subject.guarded, f)
		differs := before[guard] != after[guard] // it has been redacted, or is no longer
		if !differs && at >= 0 && after[guard] && now[guard] {
			if differs, err = a.notices(ctx, f, a.detail.Fields[at]); err != nil {
				return nil, err
			}
		}
		if differs {
			names = append(names, f.Life.Names[v.Number])
		}
	}
	return names, nil
}

// notices asks what a field's rule in SQL does not settle.
func (a asking) notices(ctx context.Context, f *model.Field, changed fieldChange) (bool, error) {
	if f.Visible != nil && f.Visible.Test != nil {
		if passes, err := a.passesFunction(ctx, f); err != nil || !passes {
			return false, err
		}
	}
	sight := a.subject.witnesses[f]
	if sight == nil || changed.Witnesses == nil {
		return true, nil
	}
	for _, witness := range changed.Witnesses {
		if end, err := a.askScene(ctx, sight.table, witness, sight.conditions(a.viewer)); err != nil || end.sees() {
			return err == nil, err
		}
	}
	return false, nil
}

// passesFunction asks a lazr.FuncRule, which needs the whole entry, and so fails once that is deleted.
func (a asking) passesFunction(ctx context.Context, f *model.Field) (bool, error) {
	passes, err := a.remembered(ctx, f, []query.Fragment{{Text: fmt.Sprintf("%#v", a.viewer)}}, func(ctx context.Context) (verdict, error) {
		ctx = a.log.store.Context(ctx, a.viewer)
		t := a.subject.table
		found, err := query.Select{Table: t, Viewer: a.viewer, Where: []query.Fragment{t.HasKey(a.Entry.Key)}, Unique: true}.Rows(ctx, a.log.db, query.Window{})
		defer found.Release(ctx)
		if err != nil || len(found.Rows) == 0 {
			return nil, err
		}
		hidden, err := entries.IsHidden(ctx, f, found.Rows[0])
		return verdict{!hidden}, err
	})
	return passes.sees(), err
}
