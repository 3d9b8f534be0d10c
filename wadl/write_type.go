package wadl

import (
	"strconv"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// withPlainType adds to a param what plain WADL can say of its type.
func withPlainType(param *element, t *describe.Type, isField bool) *element {
	switch t.Kind {
	case describe.DateTime:
		param.set("type", "xsd:dateTime")
	case describe.Date:
		param.set("type", "xsd:date")
	case describe.File:
		param.set("type", "binary")
		if isField {
			param.add(link(hostedFileID))
		}
	case describe.Link:
		param.add(link(t.Of))
	case describe.Batch:
		param.add(link(t.Of + scopedSuffix))
	case describe.Enum:
		for _, choice := range t.Choices {
			param.add(tag("option", "value", choice.Title))
		}
	}
	return param
}

// typeElement says all of a type, in our namespace.
func typeElement(t *describe.Type) *element {
	e := tag(own+"type", "kind", string(t.Kind)).flag("nullable", t.Nullable).set("of", t.Of)
	for _, limit := range countLimits(&t.Limits) {
		if *limit.value != nil {
			e.set(limit.name, strconv.FormatUint(**limit.value, 10))
		}
	}
	for _, limit := range numberLimits(&t.Limits) {
		if *limit.value != nil {
			e.set(limit.name, strconv.FormatFloat(**limit.value, 'g', -1, 64))
		}
	}
	e.set("pattern", t.Limits.Pattern).set("format", t.Limits.Format).flag("uniqueItems", t.Limits.UniqueItems)
	if t.Elem != nil {
		e.add(typeElement(t.Elem))
	}
	for _, property := range t.Properties {
		e.add(tag(own+"property", "name", property.Name).flag("optional", property.Optional).
			add(docElement(property.Doc), typeElement(property.Type)))
	}
	for _, choice := range t.Choices {
		e.add(tag(own+"choice", "token", choice.Token, "title", choice.Title).say(choice.Doc))
	}
	return e
}
