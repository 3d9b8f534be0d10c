package changelog

import (
	"context"
	"encoding/json"
	"reflect"
	"slices"
	"time"

	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/precommit"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// draft gathers what one transaction does to logged entries. It is written last, with one change for
// each entry however often that was saved, and so shows no state that was never committed.
type draft struct {
	*Log
	touched []*touched
	byRef   map[Ref]*touched
	// lastRead is one of those as it now is, which need not be read again.
	lastRead struct {
		of  *touched
		row query.Kept
	}
}

// touched is an entry that the transaction may have changed.
type touched struct {
	subject  *subject
	key      string
	account  int64
	before   *state // nil unless a write may have hidden, moved or deleted it
	inserted bool
	fields   []fieldChange
}

// state is an entry at some moment.
type state struct {
	query.Kept
	path    string
	through []Ref
	scene   *scene
}

// draftOf is asked for by every write that matters, so it forgets what was read before.
func (l *Log) draftOf(ctx context.Context) *draft {
	d := precommit.Of(ctx, l.db, l, func() *draft { return &draft{Log: l, byRef: map[Ref]*touched{}} })
	d.lastRead.of = nil
	return d
}

func (d *draft) touch(ctx context.Context, s *subject, key string) *touched {
	ref := Ref{s.m.Life.Name(), key}
	if d.byRef[ref] == nil {
		d.byRef[ref] = &touched{subject: s, key: key, account: entries.CallerOf(ctx).ID}
		d.touched = append(d.touched, d.byRef[ref])
	}
	return d.byRef[ref]
}

// keep notes how an entry was before the transaction, unless that is known.
func (d *draft) keep(ctx context.Context, at moment, s *subject, row query.Kept) (err error) {
	if t := d.touch(ctx, s, s.table.KeyText(row.Entry)); t.before == nil && !t.inserted {
		t.before, err = at.stateOf(ctx, s, row, true)
	}
	return err
}

// stateOf returns nil for a row whose path goes through one that is deleted.
func (at moment) stateOf(ctx context.Context, s *subject, row query.Kept, whole bool) (_ *state, err error) {
	found := &state{Kept: row, path: string(s.m.AppendPath(nil, row.Entry))}
	if !found.followPath(s.m, row.Entry) {
		return nil, nil
	}
	found.scene, err = at.sceneOf(ctx, s.sight, row, whole)
	return found, err
}

// followPath lists the entries that a path goes through, nearest first, and reports whether they are all there.
func (s *state) followPath(m *model.EntryType, entry reflect.Value) bool {
	for _, f := range m.Fields {
		if f.Link != nil && f.Link.InURL {
			linked := entry.Elem().FieldByIndex(f.Index)
			if linked.IsNil() {
				return false
			}
			if s.through = append(s.through, RefOf(f.Target, linked)); !s.followPath(f.Target, linked) {
				return false
			}
		}
	}
	return true
}

func (t *touched) noteInsertion() { t.inserted = true }

// noteColumns notes the entry's fields that some columns hold.
func (t *touched) noteColumns(ctx context.Context, entry reflect.Value, columns []*query.Column) {
	for _, f := range t.subject.m.Fields {
		if !slices.Contains(columns, f.StoredIn()) || t.subject.witnesses[f] != nil { // the links of those are compared at the end
			continue
		}
		if f.Subtype != nil {
			if is, _ := f.Subtype.Is.Call(ctx, entry.Interface(), nil); is != true { // the test cannot fail
				continue
			}
		}
		t.noteField(f, nil)
	}
}

// noteField takes no witness if whoever reads the field sees the change.
func (t *touched) noteField(f *model.Field, witness *scene) {
	at := slices.IndexFunc(t.fields, func(noted fieldChange) bool { return noted.Name == f.Life.Name() })
	switch {
	case at < 0 && witness != nil:
		t.fields = append(t.fields, fieldChange{f.Life.Name(), []*scene{witness}})
	case at < 0:
		t.fields = append(t.fields, fieldChange{Name: f.Life.Name()})
	case witness == nil:
		t.fields[at].Witnesses = nil
	case t.fields[at].Witnesses != nil:
		t.fields[at].Witnesses = append(t.fields[at].Witnesses, witness)
	}
}

// noteLinks compares the links, which the database too may have changed.
func (t *touched) noteLinks(ctx context.Context, at moment, after *state) error {
	for _, f := range t.subject.m.Fields {
		if f.Link == nil || !slices.ContainsFunc(f.Link.Own, func(c *query.Column) bool { return t.before.Image[c.Name] != after.Image[c.Name] }) {
			continue
		}
		sight := t.subject.witnesses[f]
		if sight == nil || !f.Link.IsSet(t.before.Entry) || !f.Link.IsSet(after.Entry) {
			t.noteField(f, nil)
			continue
		}
		err := eachRow(ctx, at, f.Link.Target, f.Link.ReachedFrom(t.before.Entry, after.Entry), func(end query.Kept) error {
			witness, err := at.sceneOf(ctx, sight, end, false)
			t.noteField(f, witness)
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// Finish writes the changes. What has gone comes first, since another entry may have taken its path.
func (d *draft) Finish(ctx context.Context) error {
	ctx = d.store.Context(ctx, entries.CallerOf(ctx)) // for the models' hooks
	at := d.newMoment()
	var gone, others []*Change
	for _, t := range d.touched {
		left, present, err := d.changesOf(ctx, at, t)
		if err != nil {
			return err
		}
		if left != nil {
			gone = append(gone, left)
		}
		if present != nil {
			others = append(others, present)
		}
	}
	micros := time.Now().UnixMicro()
	for _, c := range append(gone, others...) {
		d.insert(ctx, c, micros)
	}
	if len(gone)+len(others) > 0 {
		d.announce(ctx)
	}
	return nil
}

// stateAfter returns nil if the entry is not there.
func (d *draft) stateAfter(ctx context.Context, at moment, t *touched) (after *state, err error) {
	take := func(row query.Kept) (err error) {
		after, err = at.stateOf(ctx, t.subject, row, t.before != nil)
		return err
	}
	if d.lastRead.of == t {
		err = take(d.lastRead.row)
	} else {
		err = eachRow(ctx, at, t.subject.table, t.subject.table.HasKey(t.key), take)
	}
	return after, err
}

// changesOf returns what became of an entry at its old path, and what there now is. Either may be nil.
func (d *draft) changesOf(ctx context.Context, at moment, t *touched) (left, present *Change, err error) {
	if t.before == nil && !t.inserted && t.fields == nil {
		return nil, nil, nil
	}
	after, err := d.stateAfter(ctx, at, t)
	if err == nil && t.before != nil && after != nil && !t.inserted {
		err = t.noteLinks(ctx, at, after)
	}
	if err != nil {
		return nil, nil, err
	}
	change := func(kind Kind, of *state, d detail) *Change {
		d.Path, d.Through = of.path, of.through
		return &Change{Entry: Ref{t.subject.m.Life.Name(), t.key}, Kind: kind, Account: t.account, detail: d}
	}
	moved := t.before != nil && after != nil && !t.inserted && t.before.path != after.path
	if t.before != nil && (after == nil || t.inserted || moved) {
		left = change(Gone, t.before, detail{Before: t.before.scene, Moved: moved})
	}
	switch {
	case after == nil:
	case t.inserted:
		present = change(Created, after, detail{After: after.scene})
	case moved:
		present = change(Created, after, detail{After: after.scene, Fields: t.fields, Moved: true})
	case t.before != nil && !sameScene(t.before.scene, after.scene):
		present = change(Changed, after, detail{Before: t.before.scene, After: after.scene, Fields: t.fields})
	case t.fields != nil:
		present = change(Changed, after, detail{After: after.scene, Fields: t.fields})
	}
	return left, present, nil
}

func sameScene(a, b *scene) bool {
	return reflect.DeepEqual(a.Row, b.Row) && slices.EqualFunc(a.Around, b.Around, func(a, b *part) bool {
		return reflect.DeepEqual(a.Where, b.Where) && reflect.DeepEqual(imagesOf(a.found), imagesOf(b.found))
	})
}

// insert reads nothing of the log on PostgreSQL, so that writers neither collide nor queue there.
func (d *draft) insert(ctx context.Context, c *Change, micros int64) {
	scenes := []*scene{c.detail.Before, c.detail.After}
	for _, f := range c.detail.Fields {
		scenes = append(scenes, f.Witnesses...)
	}
	for _, s := range scenes {
		d.storeShared(ctx, s, micros)
	}
	position := "(SELECT max(position) + 1 FROM lazr_changes)"
	if d.db.Postgres() {
		position = "NULL"
	}
	encoded, _ := json.Marshal(c.detail) // strings cannot fail
	precommit.Hold(ctx, d.db, precommit.Statement{
		Table: "lazr_changes", Text: "INSERT INTO lazr_changes (position, micros, type, entry_key, kind, account_id, detail) VALUES (" + position + ", ?, ?, ?, ?, ?, ?)",
		Args: []any{micros, c.Entry.Type, c.Entry.Key, string(c.Kind), c.Account, string(encoded)},
	})
}
