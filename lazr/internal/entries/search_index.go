package entries

import (
	"context"
	"fmt"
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
	return indexTexts(ctx, m, entry, indexedTexts(m))
}

func indexedTexts(m *model.EntryType) []*model.SearchText {
	if m.Table.Text == nil || !m.Table.Text.Exists() {
		return nil
	}
	return m.Texts
}

// indexWritten follows an update at once. It returns the texts that may differ from those before,
// unless they are all just what was written, and so can be indexed with no need to read anything.
func indexWritten(ctx context.Context, m *model.EntryType, entry reflect.Value, written []*query.Column) (due []*model.SearchText, err error) {
	due = slices.DeleteFunc(slices.Clone(indexedTexts(m)), func(text *model.SearchText) bool { return !text.MayChangeWith(written) })
	isComputed := func(text *model.SearchText) bool { return text.Get != nil || text.Field.Column.IsGenerated() }
	if len(due) == 0 || slices.ContainsFunc(due, isComputed) || !m.Table.Text.TrustsWrites() {
		return due, nil
	}
	for _, text := range due {
		body, _ := text.BodyIn(ctx, entry) // only a method can fail
		if err := m.Table.Text.Replace(ctx, StoreOf(ctx).DB, entry, text.Name, body); err != nil {
			return nil, err
		}
	}
	return nil, nil
}

func indexTexts(ctx context.Context, m *model.EntryType, entry reflect.Value, due []*model.SearchText) error {
	if len(due) == 0 {
		return nil
	}
	// The row is read again, since the caller's copy may be old, or lack what the database supplied.
	ctx = asNobody(ctx)
	found, err := withDeleted(listOwnRow(m, entry)).Read(ctx, query.Window{})
	if err != nil {
		return err
	}
	defer found.Release(ctx)
	edits, err := textEdits(ctx, m, found.Rows, due)
	if err != nil {
		return err
	}
	return m.Table.Text.Apply(ctx, StoreOf(ctx).DB, edits)
}

func textEdits(ctx context.Context, m *model.EntryType, rows []query.Row, texts []*model.SearchText) (edits query.TextEdits, err error) {
	wanted := make([]query.Bodies, len(rows))
	for i, row := range rows {
		wanted[i] = query.Bodies{Entry: row.Entry, ByName: map[string]string{}}
		for _, text := range texts {
			if wanted[i].ByName[text.Name], err = text.BodyIn(ctx, row.Entry); err != nil {
				return edits, fmt.Errorf("the text %s of the %s %s: %w", text.Name, m.Noun(), m.IdentityOf(row.Entry), err)
			}
		}
	}
	return m.Table.Text.Compare(ctx, StoreOf(ctx).DB, namesOf(texts), wanted)
}

func namesOf(texts []*model.SearchText) (names []string) {
	for _, text := range texts {
		names = append(names, text.Name)
	}
	return names
}

func withDeleted(l Listing) Listing {
	l.selection.Table = l.selection.Table.EvenDeleted()
	return l
}
