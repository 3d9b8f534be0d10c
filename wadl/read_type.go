package wadl

import (
	"math"
	"strconv"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// paramType returns the type of a field or an argument.
func (r *reader) paramType(param *element, isField bool) *describe.Type {
	if exact := param.first(own + "type"); exact != nil {
		return r.exactType(exact)
	}
	t := r.plainType(param)
	// Launchpad marks as required many a field that is often null.
	t.Nullable = (isField || !param.is("required")) && t.Kind != describe.Batch && t.Kind != describe.File
	return t
}

// plainType makes what it can of a param in plain WADL.
func (r *reader) plainType(param *element) *describe.Type {
	target := param.first("link").fragment("resource_type")
	listed, isScoped := strings.CutSuffix(target, scopedSuffix)
	declared := param.attr("type")
	switch {
	case declared == "binary" || target == hostedFileID:
		return &describe.Type{Kind: describe.File}
	case r.isEntry(target):
		return &describe.Type{Kind: describe.Link, Of: target}
	case isScoped && r.isEntry(listed) && param.attr("style") == "plain":
		return &describe.Type{Kind: describe.Batch, Of: listed}
	case strings.HasSuffix(declared, ":dateTime"):
		return &describe.Type{Kind: describe.DateTime}
	case strings.HasSuffix(declared, ":date"):
		return &describe.Type{Kind: describe.Date}
	}
	t := &describe.Type{Kind: describe.Any}
	for _, option := range param.all("option") {
		t.Kind = describe.Enum
		t.Choices = append(t.Choices, describe.Choice{Token: option.attr("value"), Title: option.attr("value")})
	}
	return t
}

// result returns the type of a named operation's result.
func (r *reader) result(m *element, kind describe.OperationKind) *describe.Type {
	response := m.first("response")
	exact := response.first(own + "type")
	if kind == describe.Factory {
		made := r.entryName(m, response.first("param").first("link").fragment("resource_type"))
		return &describe.Type{Kind: describe.Link, Of: made, Nullable: exact.is("nullable")}
	}
	id := response.first("representation").fragment("href")
	entry, isFull := strings.CutSuffix(id, fullSuffix)
	listed, isPage := strings.CutSuffix(id, pageSuffix)
	switch {
	case exact != nil:
		return r.exactType(exact)
	case r.ours:
		return nil
	case isFull && r.isEntry(entry):
		return &describe.Type{Kind: describe.Link, Of: entry, Nullable: true}
	case isPage && r.isEntry(listed):
		return &describe.Type{Kind: describe.Batch, Of: listed}
	default:
		return &describe.Type{Kind: describe.Any, Nullable: true}
	}
}

// exactType reads what typeElement wrote.
func (r *reader) exactType(e *element) *describe.Type {
	t := &describe.Type{Kind: describe.Kind(e.attr("kind")), Nullable: e.is("nullable"), Limits: r.limits(e)}
	switch t.Kind {
	case describe.Text, describe.Integer, describe.Number, describe.Boolean, describe.DateTime, describe.Date, describe.Any, describe.File:
	case describe.Link, describe.Batch:
		t.Of = r.entryName(e, e.attr("of"))
	case describe.List, describe.Map:
		t.Elem = r.innerType(e)
	case describe.Enum:
		for _, choice := range e.all(own + "choice") {
			t.Choices = append(t.Choices, describe.Choice{Token: choice.attr("token"), Title: choice.attr("title"), Doc: choice.content()})
		}
	case describe.Object:
		taken := names{}
		for _, property := range e.all(own + "property") {
			member := r.member(property, property.attr("name"), taken)
			t.Properties = append(t.Properties, describe.Property{
				Name: member.Name, Doc: member.Doc, Type: r.innerType(property), Optional: property.is("optional"),
			})
		}
	default:
		r.fail(e, "%q is not a kind of value; the document may come from a newer release", t.Kind)
	}
	return t
}

// innerType reads the type of a list's items, a map's values or a property.
func (r *reader) innerType(outer *element) *describe.Type {
	inner := outer.first(own + "type")
	if inner == nil {
		r.fail(outer, "%s does not say what type it holds", outer.name)
		return nil
	}
	return r.exactType(inner)
}

func (r *reader) limits(e *element) describe.Limits {
	limits := describe.Limits{Pattern: e.attr("pattern"), Format: e.attr("format"), UniqueItems: e.is("uniqueItems")}
	for _, limit := range countLimits(&limits) {
		if text := e.attr(limit.name); text != "" {
			n, err := strconv.ParseUint(text, 10, 64)
			if err != nil {
				r.fail(e, "%s must be a count, not %q", limit.name, text)
			}
			*limit.value = &n
		}
	}
	for _, limit := range numberLimits(&limits) {
		if text := e.attr(limit.name); text != "" {
			n, err := strconv.ParseFloat(text, 64)
			if err != nil || math.IsNaN(n) {
				r.fail(e, "%s must be a number, not %q", limit.name, text)
			}
			*limit.value = &n
		}
	}
	return limits
}
