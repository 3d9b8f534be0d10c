package changelog

import (
	"context"
	"fmt"
	"reflect"
	"slices"

	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// watcher tells a transaction's draft of each write. Before one that may hide, move or delete
// some entries, it has them kept as they are.
type watcher struct{ log *Log }

func (w watcher) Insert(ctx context.Context, m *model.EntryType, entry reflect.Value, write func() error) error {
	t := w.log.tables[m.Table]
	if t == nil || t.subject == nil && t.holders == nil {
		return write()
	}
	d := w.log.draftOf(ctx)
	if err := d.keepHolders(ctx, w.log.newMoment(), t, entry); err != nil {
		return err
	}
	if err := write(); err != nil {
		return err
	}
	if t.subject != nil {
		d.touch(ctx, t.subject, m.Table.KeyText(entry)).noteInsertion()
	}
	return d.noteNewMember(ctx, m, entry)
}

func (w watcher) Update(ctx context.Context, m *model.EntryType, entry reflect.Value, before query.Snapshot, columns []*query.Column, write func() error) error {
	t := w.log.tables[m.Table]
	if t == nil {
		return write()
	}
	if m.Table.HooksUpdates() {
		columns = m.Table.Columns
	}
	isWatched := overlap(t.watched, columns)
	if isWatched {
		d, at := w.log.draftOf(ctx), w.log.newMoment()
		err := eachRow(ctx, at, m.Table, m.Table.HasKey(before.KeyText()), func(row query.Kept) error { return d.beforeUpdate(ctx, at, m.Table, row, columns) })
		if err == nil {
			err = d.keepHolders(ctx, at, t, entry)
		}
		if err != nil {
			return err
		}
	}
	if err := write(); err != nil {
		return err
	}
	if m.Table.HooksUpdates() {
		columns = m.Table.Changed(before, entry)
	}
	if t.subject != nil && (isWatched || !entries.IsCounting(ctx)) {
		changed := w.log.draftOf(ctx).touch(ctx, t.subject, m.Table.KeyText(entry))
		if isWatched && changed.key != before.KeyText() {
			changed.noteInsertion()
		}
		changed.noteColumns(ctx, entry, columns)
	}
	if isWatched && slices.ContainsFunc(t.holders, func(h holder) bool { return h.isChangedBy(columns) }) {
		return w.log.draftOf(ctx).noteNewMember(ctx, m, entry)
	}
	return nil
}

func (w watcher) Delete(ctx context.Context, m *model.EntryType, entry reflect.Value, write func() error) error {
	if w.log.tables[m.Table] == nil {
		return write()
	}
	d, at := w.log.draftOf(ctx), w.log.newMoment()
	deleting := deletion{d, at, map[string]bool{}}
	err := eachRow(ctx, at, m.Table, m.Table.HasKeyOf(entry), func(row query.Kept) error { return deleting.prepare(ctx, m.Table, row, m.Table.Deleted != nil) })
	if err != nil {
		return err
	}
	return write()
}

func (w watcher) LastRead(ctx context.Context, m *model.EntryType, entry reflect.Value) {
	t := w.log.tables[m.Table]
	if t == nil || t.subject == nil {
		return
	}
	if row, isExact := t.keeper.Of(m.Table, entry); isExact {
		d := w.log.draftOf(ctx)
		d.lastRead.of, d.lastRead.row = d.byRef[RefOf(m, entry)], row
	}
}

// Note logs a change to some of an entry's fields, in the context's transaction, that no checked write shows.
func (l *Log) Note(ctx context.Context, m *model.EntryType, entry reflect.Value, fields []string) error {
	if !m.IsRecorded() {
		return nil
	}
	for _, name := range fields {
		if m.FieldNamed(name) == nil {
			return fmt.Errorf("changes.Note: a %s has no field %q; give a field's first public name", m.Noun(), name)
		}
		l.draftOf(ctx).touch(ctx, l.subjects[m.Life.Name()], m.Table.KeyText(entry)).noteField(m.FieldNamed(name), nil)
	}
	return nil
}

func overlap(some, others []*query.Column) bool {
	return slices.ContainsFunc(some, func(c *query.Column) bool { return slices.Contains(others, c) })
}

func eachRow(ctx context.Context, at moment, t *query.Table, where query.Fragment, do func(query.Kept) error) error {
	rows, err := at.rows(ctx, t, where)
	for i := 0; err == nil && i < len(rows); i++ {
		err = do(rows[i])
	}
	return err
}

// isChangedBy reports whether a write to some columns of a join row changes the members of a field.
func (h holder) isChangedBy(columns []*query.Column) bool {
	return h.field != nil && (overlap(h.link.Own, columns) || overlap(h.field.Hops[1].Own, columns) || slices.Contains(columns, h.link.From.Deleted))
}

// beforeUpdate keeps what a write to some columns of a row may affect.
func (d *draft) beforeUpdate(ctx context.Context, at moment, of *query.Table, row query.Kept, columns []*query.Column) error {
	t := d.tables[of]
	if t.subject != nil {
		if err := d.keep(ctx, at, t.subject, row); err != nil {
			return err
		}
	}
	if err := d.keepHolders(ctx, at, t, row.Entry); err != nil {
		return err
	}
	for _, h := range t.holders {
		if h.isChangedBy(columns) {
			if err := d.noteMember(ctx, at, h, row); err != nil {
				return err
			}
		}
	}
	for _, dependant := range t.dependants {
		if !overlap(dependant.columns, columns) && !slices.Contains(columns, of.Deleted) {
			continue
		}
		last := len(dependant.links) - 1
		where := dependant.links[last].Reversed().ReachedFrom(row.Entry)
		for _, link := range slices.Backward(dependant.links[:last]) {
			where = link.ToAny([]query.Fragment{where}, false)
		}
		if err := eachRow(ctx, at, dependant.subject.table, where, func(row query.Kept) error { return d.keep(ctx, at, dependant.subject, row) }); err != nil {
			return err
		}
	}
	return nil
}

// keepHolders keeps the entries whose rules read a row that is about to be written.
func (d *draft) keepHolders(ctx context.Context, at moment, t *table, entry reflect.Value) error {
	for _, h := range t.holders {
		if h.field == nil {
			if err := eachRow(ctx, at, h.subject.table, h.link.ReachedFrom(entry), func(row query.Kept) error { return d.keep(ctx, at, h.subject, row) }); err != nil {
				return err
			}
		}
	}
	return nil
}

// noteNewMember notes the fields to which a join row, which has just been written, adds a member.
func (d *draft) noteNewMember(ctx context.Context, m *model.EntryType, entry reflect.Value) error {
	at := d.newMoment()
	for _, h := range d.tables[m.Table].holders {
		if h.field != nil {
			if err := eachRow(ctx, at, m.Table, m.Table.HasKeyOf(entry), func(row query.Kept) error { return d.noteMember(ctx, at, h, row) }); err != nil {
				return err
			}
		}
	}
	return nil
}

// noteMember notes that a join row is coming or going.
func (d *draft) noteMember(ctx context.Context, at moment, h holder, row query.Kept) (err error) {
	var witness *scene
	if sight := h.subject.witnesses[h.field]; sight != nil {
		if witness, err = at.sceneOf(ctx, sight, row, false); err != nil {
			return err
		}
	}
	return eachRow(ctx, at, h.subject.table, h.link.ReachedFrom(row.Entry), func(holding query.Kept) error {
		d.touch(ctx, h.subject, h.subject.table.KeyText(holding.Entry)).noteField(h.field, witness)
		return nil
	})
}

// deletion follows one through the foreign keys that the database acts on.
type deletion struct {
	*draft
	at   moment
	seen map[string]bool // since rows can refer to each other
}

func (d deletion) prepare(ctx context.Context, t *query.Table, row query.Kept, softly bool) error {
	name := t.Schema.Name + t.KeyText(row.Entry)
	if d.seen[name] {
		return nil
	}
	d.seen[name] = true
	if err := d.beforeUpdate(ctx, d.at, t, row, t.Columns); err != nil || softly {
		return err
	}
	for _, r := range d.tables[t].referrers {
		err := eachRow(ctx, d.at, r.From, r.Reversed().ReachedFrom(row.Entry), func(referring query.Kept) error {
			if r.OnDelete() == cascade {
				return d.prepare(ctx, r.From, referring, false)
			}
			return d.beforeUpdate(ctx, d.at, r.From, referring, r.Own)
		})
		if err != nil {
			return err
		}
	}
	return nil
}
