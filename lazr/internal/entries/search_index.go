package entries

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"reflect"
	"slices"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// asNobody is the context in which text is taken from an entry, so that it is the same whoever writes.
func asNobody(ctx context.Context) context.Context { return WithCaller(ctx, core.Caller{}) }

// Reindex brings all that the index has of an entry up to date.
func Reindex(ctx context.Context, m *model.EntryType, entry reflect.Value) error {
	return indexChange(ctx, m, entry, nil)
}

// indexChange indexes the texts that may differ from those before a write.
func indexChange(ctx context.Context, m *model.EntryType, entry reflect.Value, before *snapshot) error {
	if m.Table.Text == nil || !m.Table.Text.Exists() {
		return nil
	}
	due := m.Texts
	if before != nil {
		changed := m.Table.Changed(before.Snapshot, entry)
		due = slices.DeleteFunc(slices.Clone(due), func(text *model.SearchText) bool {
			return text.Get == nil && !text.Field.Column.IsGenerated() && !slices.Contains(changed, text.Field.Column)
		})
	}
	if len(due) == 0 {
		return nil
	}
	// The row is read again, since the caller's copy may be old, or lack what the database supplied.
	return indexRows(asNobody(ctx), m, withDeleted(listOwnRow(m, entry)), due)
}

func indexRows(ctx context.Context, m *model.EntryType, listed Listing, texts []*model.SearchText) error {
	found, err := listed.Read(ctx, query.Window{})
	if err != nil {
		return err
	}
	defer found.Release(ctx)
	edits, err := textEdits(ctx, m, found.Rows, texts)
	if err != nil {
		return err
	}
	return m.Table.Text.Apply(ctx, StoreOf(ctx).DB, edits)
}

func textEdits(ctx context.Context, m *model.EntryType, rows []query.Row, texts []*model.SearchText) (edits query.TextEdits, err error) {
	for _, row := range rows {
		bodies := map[string]string{}
		for _, text := range texts {
			if bodies[text.Name], err = text.BodyIn(ctx, row.Entry); err != nil {
				return edits, fmt.Errorf("the text %s of the %s %s: %w", text.Name, m.Noun(), m.IdentityOf(row.Entry), err)
			}
		}
		if err := m.Table.Text.Compare(ctx, StoreOf(ctx).DB, row.Entry, bodies, &edits); err != nil {
			return edits, err
		}
	}
	return edits, nil
}

// FillTextIndexes makes each index hold what is now searchable. It writes nothing if they do.
func (s *Store) FillTextIndexes(ctx context.Context, log *slog.Logger) (err error) {
	ctx = s.Context(ctx, core.Caller{})
	for _, m := range s.InOrder {
		switch {
		case m.Table == nil:
		case m.Table.Text == nil:
			err = s.distrustLeftover(ctx, query.NewTextIndex(m.Table))
		case m.Table.Text.Exists():
			err = s.fillTextIndex(ctx, m, log)
		}
		if err != nil {
			return fmt.Errorf("%s: %s: indexing its text: %w", m.Site, m.What, err)
		}
	}
	return nil
}

// distrustLeftover has an index that nothing here keeps current filled again before its next use. It is
// not emptied, since another service may be searching it.
func (s *Store) distrustLeftover(ctx context.Context, index *query.TextIndex) error {
	if slices.ContainsFunc(s.InOrder, func(m *model.EntryType) bool {
		return m.Table != nil && m.Table.Text != nil && m.Table.Text.Name() == index.Name()
	}) {
		return nil
	}
	if _, err := index.Inspect(ctx, s.DB); err != nil || !index.Exists() {
		return nil //nolint:nilerr // a database that cannot be inspected has been reported, and need not stop the service
	}
	fields, err := index.Fields(ctx, s.DB)
	if maps.DeleteFunc(fields, func(_ string, complete bool) bool { return !complete }); err != nil || len(fields) == 0 {
		return err
	}
	return index.Mark(ctx, s.DB, slices.Sorted(maps.Keys(fields)), false)
}

func (s *Store) fillTextIndex(ctx context.Context, m *model.EntryType, log *slog.Logger) error {
	index := m.Table.Text
	fields, err := index.Fields(ctx, s.DB)
	if err != nil {
		return err
	}
	var due []*model.SearchText
	var names []string
	for _, text := range m.Texts {
		if !fields[text.Name] {
			due, names = append(due, text), append(names, text.Name)
		}
		delete(fields, text.Name)
	}
	for name := range fields {
		if err := index.Clear(ctx, s.DB, name); err != nil {
			return err
		}
	}
	if len(due) == 0 {
		return nil
	}
	if err := index.Mark(ctx, s.DB, names, false); err != nil {
		return err
	}
	if err := s.fillTexts(ctx, m, due, func() { log.Info("indexing text for search", "type", m.Life.Name(), "fields", names) }); err != nil {
		return err
	}
	return index.Mark(ctx, s.DB, names, true)
}

// fillTexts goes through the table in steps, and says if it takes more than one. Only a step that finds
// the index wanting takes a transaction, in which it looks again. So servers can do this at once,
// beside writers, and one that was stopped repeats no writing.
func (s *Store) fillTexts(ctx context.Context, m *model.EntryType, texts []*model.SearchText, takesLong func()) error {
	const stepBytes = 1 << 20
	all := everyRowWhere(m)
	for window := (query.Window{Size: query.TextStep, Bytes: stepBytes}); ; {
		found, err := all.Read(ctx, window)
		if err != nil || len(found.Rows) == 0 {
			return err
		}
		if window.After == nil && (found.Cut || len(found.Rows) == window.Size) {
			takesLong()
		}
		window.After = all.selection.CursorAt(found.Rows[len(found.Rows)-1])
		edits, err := textEdits(ctx, m, found.Rows, texts)
		if err == nil && edits.Any() {
			step := entriesIn(found.Rows)
			err = s.DB.Write(ctx, func(ctx context.Context) error {
				return indexRows(ctx, m, everyRowWhere(m, m.Table.HasKeyOf(step...)), texts)
			})
		}
		if err != nil {
			return err
		}
	}
}

func everyRowWhere(m *model.EntryType, conditions ...query.Fragment) Listing {
	return withDeleted(listEvenHidden(m, conditions...))
}

func withDeleted(l Listing) Listing {
	l.selection.Table = l.selection.Table.EvenDeleted()
	return l
}
