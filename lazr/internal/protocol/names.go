package protocol

import (
	"maps"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// namesIn returns the names that a parameter lists, with commas or by being repeated. Some
// clients send every value as JSON, so it may be a JSON string or list too.
func namesIn(params wire.Params, parameter string) []string {
	var names []string
	for _, param := range params.Named(parameter) {
		names = append(names, strings.FieldsFunc(param.Text, func(c rune) bool { return strings.ContainsRune(`, "[]`, c) })...)
	}
	return names
}

// pickField finds a field that is fit for some use, or says which one the client may have meant.
func pickField(e *model.EntryView, name, use string, fit func(*model.Field) bool) (*model.FieldView, error) {
	if f := e.AnyField(name); f != nil && fit(f.Field) {
		return f, nil
	}
	valid := map[string]bool{}
	for _, variant := range e.Variants() {
		for _, f := range variant.Fields {
			if fit(f.Field) {
				valid[f.Name] = true
			}
		}
	}
	if len(valid) == 0 {
		return nil, faultf("The type %s has no %s.", e.Name, use)
	}
	return nil, faultf(`The type %s has no %s "%s". Did you mean "%s"?`, e.Name, use, codec.Excerpt(name), nearest(name, slices.Sorted(maps.Keys(valid))))
}

// nearest returns the first of the valid names that are the fewest edits from a name.
func nearest(name string, valid []string) string {
	name = strings.ToLower(codec.Excerpt(name))
	return slices.MinFunc(valid, func(a, b string) int {
		return levenshtein.ComputeDistance(name, a) - levenshtein.ComputeDistance(name, b)
	})
}
