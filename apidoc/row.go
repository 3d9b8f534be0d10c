package apidoc

import (
	"fmt"
	"strconv"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// row is a field, an argument, or a key of an object.
type row struct {
	describe.Member
	ID                   string // empty for a key
	Type                 *typeView
	Writable, Required   bool
	Sortable, Filterable bool
	Searchable           bool
	Default              string
	VisibleTo            string
	EditableBy           string
}

// typeView is a type in words: Prefix, a link to the entry type Of, then Suffix.
type typeView struct {
	Prefix, Of, Suffix string

	Limits  []string
	Choices []describe.Choice
	Keys    []row
}

func fieldRow(entry *describe.Entry, field *describe.Field) row {
	r := row{
		Member: field.Member, ID: entry.Name + "." + field.Name, Type: viewType(field.Type),
		Writable: field.Writable, Sortable: field.Sortable, Filterable: field.Filterable,
		VisibleTo: field.VisibleTo, EditableBy: field.EditableBy, Searchable: field.Searchable,
	}
	r.Name = field.Key()
	return r
}

func paramRow(endpointID string, param *describe.Param) row {
	return row{Member: param.Member, ID: endpointID + "." + param.Name, Type: viewType(param.Type), Required: param.Required, Default: param.Default}
}

func viewType(t *describe.Type) *typeView {
	view := &typeView{Prefix: string(t.Kind), Of: t.Of, Choices: t.Choices}
	switch t.Kind {
	case describe.Link:
		view.Prefix = "link to "
	case describe.Batch:
		view.Prefix = "batch of "
	case describe.Any:
		view.Prefix = "any JSON"
	case describe.List, describe.Map:
		view = viewType(t.Elem)
		view.Prefix = string(t.Kind) + " of " + view.Prefix
		for i := range view.Limits {
			view.Limits[i] = "each " + view.Limits[i]
		}
	case describe.Object:
		for _, key := range t.Properties {
			view.Keys = append(view.Keys, row{Member: describe.Member{Name: key.Name, Doc: key.Doc}, Type: viewType(key.Type), Required: !key.Optional})
		}
	}
	if t.Nullable && t.Kind != describe.Any {
		view.Suffix = " or null"
	}
	view.Limits = append(limitsInWords(t.Limits), view.Limits...)
	return view
}

func limitsInWords(limits describe.Limits) (words []string) {
	for _, count := range []struct {
		format string
		limit  *uint64
	}{{"length ≥ %d", limits.MinLength}, {"length ≤ %d", limits.MaxLength}, {"items ≥ %d", limits.MinItems}, {"items ≤ %d", limits.MaxItems}} {
		if count.limit != nil {
			words = append(words, fmt.Sprintf(count.format, *count.limit))
		}
	}
	for _, bound := range []struct {
		sign  string
		limit *float64
	}{{"≥ ", limits.Minimum}, {"> ", limits.ExclusiveMinimum}, {"≤ ", limits.Maximum}, {"< ", limits.ExclusiveMaximum}} {
		if bound.limit != nil {
			words = append(words, bound.sign+strconv.FormatFloat(*bound.limit, 'f', -1, 64))
		}
	}
	if limits.UniqueItems {
		words = append(words, "no repeats")
	}
	if limits.Format != "" {
		words = append(words, limits.Format)
	}
	if limits.Pattern != "" {
		words = append(words, "matches "+limits.Pattern)
	}
	return words
}
