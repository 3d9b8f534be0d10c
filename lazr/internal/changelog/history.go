package changelog

import (
	"context"
	"errors"
	"reflect"
	"slices"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// MostHistory is how many of an entry's latest changes its history looks at.
const MostHistory = 1000

// Deed is a change in an entry's history.
type Deed struct {
	*Change
	ID     int64
	Kind   Kind     // Created or Changed
	Fields []string // by their first names
}

// History returns, newest first, what has been done to an entry that the caller sees. It refuses
// one who is not of its editors.
func (l *Log) History(ctx context.Context, m *model.EntryType, entry reflect.Value) ([]Deed, error) {
	if err := requireEditor(ctx, m, entry); err != nil {
		return nil, err
	}
	ref := RefOf(m, entry)
	found, err := l.find(ctx, "type = ? AND entry_key = ? ORDER BY id DESC LIMIT ?", ref.Type, ref.Key, MostHistory)
	if err != nil {
		return nil, err
	}
	// What comes before its creation is about another entry, which had the same key.
	if at := slices.IndexFunc(found, func(c *Change) bool { return c.Kind == Created && !c.Moved() }); at >= 0 {
		found = found[:at+1]
	}
	return l.deedsAmong(ctx, m, ref, found)
}

// Deed returns the one with an id, if it is in a history that the caller may read.
func (l *Log) Deed(ctx context.Context, id int64) (_ Deed, found bool, _ error) {
	changes, err := l.find(ctx, `id = ? AND NOT EXISTS (SELECT 1 FROM lazr_changes AS later WHERE later.type = lazr_changes.type
		AND later.entry_key = lazr_changes.entry_key AND later.id > lazr_changes.id AND later.kind = 'gone' AND later.detail NOT LIKE '%"moved":true%')`, id)
	if err != nil || len(changes) == 0 || l.subjects[changes[0].Entry.Type] == nil || !l.subjects[changes[0].Entry.Type].m.Logged {
		return Deed{}, false, err
	}
	ref := changes[0].Entry
	m := l.subjects[ref.Type].m
	rows, err := query.Select{Table: m.Table, Viewer: entries.CallerOf(ctx).Viewer(), Where: []query.Fragment{m.Table.HasKey(ref.Key)}, Unique: true}.Rows(ctx, l.db, query.Window{})
	if err != nil || len(rows.Rows) == 0 {
		return Deed{}, false, err
	}
	err = requireEditor(ctx, m, rows.Rows[0].Entry)
	if _, refused := errors.AsType[*core.Error](err); refused {
		return Deed{}, false, nil
	} else if err != nil {
		return Deed{}, false, err
	}
	deeds, err := l.deedsAmong(ctx, m, ref, changes)
	if len(deeds) == 0 {
		return Deed{}, false, err
	}
	return deeds[0], true, err
}

// requireEditor asks as for a read: a token need not be able to write, but must reach private data.
func requireEditor(ctx context.Context, m *model.EntryType, entry reflect.Value) error {
	editors, viewer := m.Editable, entries.CallerOf(ctx).Viewer()
	if editors == nil {
		editors = &model.Rule{Who: "administrators", Audience: model.Admins}
	}
	if !viewer.SignedIn() && editors.Audience != model.Anyone {
		return core.Forbidden("Only %s may read its history.", editors.Who)
	}
	return entries.Require(ctx, editors, viewer, entry.Interface(), "read its history")
}

// deedsAmong keeps the changes to fields that the caller may now read.
func (l *Log) deedsAmong(ctx context.Context, m *model.EntryType, ref Ref, changes []*Change) (deeds []Deed, err error) {
	s := l.subjects[ref.Type]
	present := (&Change{Entry: ref, log: l}).askFor(s, entries.CallerOf(ctx)) // one, so that it shares its answers
	now, err := present.now(ctx)
	if err != nil || !now.sees() {
		return nil, err
	}
	for _, c := range changes {
		deed := Deed{Change: c, ID: c.id, Kind: Changed}
		for _, f := range m.Fields {
			at := slices.IndexFunc(c.detail.Fields, func(changed fieldChange) bool { return changed.Name == f.Life.Name() })
			if at < 0 || !now[1+slices.Index(s.guarded, f)] {
				continue
			}
			if notices, err := present.notices(ctx, f, c.detail.Fields[at]); notices {
				deed.Fields = append(deed.Fields, f.Life.Name())
			} else if err != nil && !errors.Is(err, query.ErrNotKept) {
				return nil, err
			}
		}
		if c.Kind == Created && !c.Moved() {
			deed.Kind = Created
		}
		if deed.Kind == Created || deed.Fields != nil {
			deeds = append(deeds, deed)
		}
	}
	return deeds, nil
}
