package apidoc

import (
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// form lets a reader send a request from the page.
type form struct {
	Method string
	Suffix string // of the path, after the entry's if there is a Target
	Target *input
	Inputs []input
}

// input is a field of a form.
type input struct {
	Name, Value        string
	Kind               describe.Kind
	Required, Nullable bool
	Choices            []string
	// For a link, Of is the entry type and Trail says how to find some entries of it:
	// a collection's name, then the keys to follow from its entries.
	Of, Trail string
}

// IsJSON reports whether the value is typed in as JSON.
func (in input) IsJSON() bool {
	return slices.Contains([]describe.Kind{describe.List, describe.Map, describe.Object, describe.Any}, in.Kind)
}

func (p *page) newForm(r request, inputs []input) *form {
	f := &form{Method: r.method, Suffix: r.suffix(), Inputs: inputs}
	if r.collection != "" {
		f.Suffix = "/" + r.collection
	} else {
		f.Target = new(p.newInput(r.entry, &describe.Type{Kind: describe.Link, Of: r.entry}, true, ""))
	}
	if r.operation != "" {
		f.Suffix += "/+op/" + r.operation
	}
	return f
}

func (p *page) newInput(name string, t *describe.Type, required bool, example string) input {
	in := input{Name: name, Kind: t.Kind, Required: required, Nullable: t.Nullable && !required, Of: t.Of}
	if in.Value = example; !in.IsJSON() {
		in.Value = formText(example)
	}
	switch t.Kind {
	case describe.Boolean:
		in.Choices = []string{"true", "false"}
	case describe.Link:
		in.Trail = p.trailTo(t.Of)
	}
	for _, choice := range t.Choices {
		in.Choices = append(in.Choices, choice.Title)
	}
	return in
}

// trailTo finds the shortest way from a top-level collection to entries of a type.
func (p *page) trailTo(wanted string) string {
	type step struct {
		of    string
		trail []string
	}
	var queue []step
	for _, collection := range p.Collections {
		queue = append(queue, step{collection.Of, []string{collection.Name}})
	}
	for seen := map[string]bool{}; len(queue) > 0; queue = queue[1:] {
		for _, entry := range family(p.Version, queue[0].of) {
			if entry.Name == wanted {
				return strings.Join(queue[0].trail, " ")
			}
			for _, field := range entry.Fields {
				if field.Type.Kind == describe.Batch && !seen[field.Type.Of] {
					seen[field.Type.Of] = true
					queue = append(queue, step{field.Type.Of, append(slices.Clip(queue[0].trail), field.Key())})
				}
			}
		}
	}
	return ""
}
