package compile

import (
	"reflect"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/internal/model"
)

// tagged is a struct field with a lazr tag.
type tagged struct {
	reflect.StructField // with the whole path in Index
	model.Subject
	publicName                 string
	writable, required, caller bool
	sortable, filterable       bool
	searchable                 bool
	noCase, initial            bool
	created, changed, creator  bool
	only, like                 string
	history                    history
}

// The tag options that each use of a struct allows.
const (
	fieldOptions    = "writable, initial, required, sortable, filterable, searchable, " + stampOptions + ", only, since, removed, renamed"
	stampOptions    = "created, changed, creator"
	argumentOptions = "required, like, caller, since, removed, renamed"
)

// taggedFields returns the tagged fields of a struct and of those it embeds.
func (c *compiler) taggedFields(s model.Subject, t reflect.Type, allowed string) []tagged {
	var found []tagged
	for structField := range t.Fields() {
		s := s.Part("field", structField.Name)
		text, isTagged := structField.Tag.Lookup("lazr")
		switch {
		case isTagged && !structField.IsExported():
			c.mistake(s, "it has a lazr tag but is not exported; start its name with a capital")
		case isTagged:
			found = append(found, c.parseTag(tagged{StructField: structField, Subject: s}, text, allowed))
		case strings.Contains(string(structField.Tag), "lazr:"):
			c.mistake(s, `its struct tag is malformed; write it as lazr:"name,option" with spaces between tags`)
		case structField.Anonymous && structField.Type.Kind() == reflect.Struct:
			for _, inner := range c.taggedFields(s, structField.Type, allowed) {
				inner.Index = slices.Concat(structField.Index, inner.Index)
				found = append(found, inner)
			}
		case structField.Anonymous && structField.Type.Kind() == reflect.Pointer && hasTags(structField.Type.Elem()):
			c.mistake(s, "it embeds tagged fields through a pointer; embed the struct itself")
		}
	}
	return found
}

func hasTags(t reflect.Type) bool {
	return t.Kind() == reflect.Struct &&
		slices.ContainsFunc(reflect.VisibleFields(t), func(f reflect.StructField) bool { return f.Tag.Get("lazr") != "" })
}

func (c *compiler) parseTag(tag tagged, text, allowed string) tagged {
	parts := strings.Split(text, ",")
	tag.publicName = parts[0]
	flags := map[string]*bool{
		"writable": &tag.writable, "required": &tag.required, "caller": &tag.caller,
		"sortable": &tag.sortable, "filterable": &tag.filterable, "searchable": &tag.searchable,
		"initial": &tag.initial, "created": &tag.created, "changed": &tag.changed, "creator": &tag.creator,
	}
	values := map[string]*string{"only": &tag.only, "like": &tag.like, "since": &tag.history.Since, "removed": &tag.history.Removed}
	for _, option := range parts[1:] {
		key, value, hasValue := strings.Cut(option, "=")
		version, name, hasName := strings.Cut(value, ":")
		switch {
		case key == "unique" || key == "pk" || key == "nullzero" || key == "soft_delete":
			c.mistake(tag.Subject, `the option %q is bun's; write it as bun:",%[1]s"`, key)
		case !slices.Contains(strings.Split(allowed, ", "), key):
			c.mistake(tag.Subject, "the tag option %q does not apply here; use one of %s", key, allowed)
		case flags[key] != nil && !hasValue:
			*flags[key] = true
		case values[key] != nil && value != "":
			*values[key] = value
		case option == "sortable=nocase":
			tag.sortable, tag.noCase = true, true
		case key == "renamed" && hasName:
			tag.history.Renames = append(tag.history.Renames, Rename{version, name})
		default:
			c.mistake(tag.Subject, "the tag option %q is malformed; write options as in required, since=1.0 or renamed=1.0:name", option)
		}
	}
	return tag
}
