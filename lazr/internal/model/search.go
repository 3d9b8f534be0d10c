package model

import (
	"context"
	"reflect"
	"slices"

	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// SearchText is a text by which entries are found: a field's, or one that a method supplies.
type SearchText struct {
	Name    string  // in the index
	Field   *Field  // nil if it is not published
	Get     *Method // nil if it is the field's own value
	Visible *Rule
	// MadeFrom is the columns that alone decide it. It is nil if any save may change it.
	MadeFrom []*query.Column
}

// MayChangeWith reports whether the text may differ after a write to some columns.
func (t *SearchText) MayChangeWith(written []*query.Column) bool {
	return t.MadeFrom == nil || slices.ContainsFunc(t.MadeFrom, func(c *query.Column) bool { return c.IsGenerated() || slices.Contains(written, c) })
}

// SearchSpec is one search of a lazr.List.
type SearchSpec struct {
	// Words must all be found. If IsChoice is set, any of Phrases must be, or any of OrElse must hold.
	Words    string
	IsChoice bool
	Phrases  []string
	OrElse   []query.Fragment
}

// TextsIn returns the texts that a version's clients search.
func (m *EntryType) TextsIn(v *Version) []*SearchText {
	return slices.DeleteFunc(slices.Clone(m.Texts), func(text *SearchText) bool { return text.Field != nil && !text.Field.Life.In(v.Number) })
}

// Searches reports whether a field is searchable.
func (m *EntryType) Searches(f *Field) bool {
	return slices.ContainsFunc(m.Texts, func(text *SearchText) bool { return text.Field == f })
}

// BodyIn returns what is searched of an entry's text.
func (t *SearchText) BodyIn(ctx context.Context, entry reflect.Value) (string, error) {
	if t.Get == nil {
		return query.Body(appendTexts(nil, entry.Elem().FieldByIndex(t.Field.Index))), nil
	}
	result, err := t.Get.Call(ctx, entry.Interface(), nil)
	return query.Body(appendTexts(nil, reflect.ValueOf(result))), err
}

// HoldsText reports whether a type is text, or pointers to or lists of it.
func HoldsText(t reflect.Type) bool {
	if t = codec.PlainType(t); t.Kind() == reflect.Slice {
		return HoldsText(t.Elem())
	}
	return t.Kind() == reflect.String
}

func appendTexts(texts []string, value reflect.Value) []string {
	switch value = codec.Plain(value); value.Kind() {
	case reflect.String:
		return append(texts, value.String())
	case reflect.Slice:
		for _, item := range value.Seq2() {
			texts = appendTexts(texts, item)
		}
	}
	return texts
}
