package codec

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// Input is one parameter of a form or query, which gives a value or a member of it.
type Input struct {
	Keys string // what follows the name: "", or brackets such as "[]", "[0]" or "[first][year]"
	Text string
}

// HasMembers reports whether a type's inputs can have keys.
func HasMembers(t *describe.Type) bool {
	return t.Kind == describe.List || t.Kind == describe.Map || t.Kind == describe.Object
}

// FromInputs is [FromForm] for all that a form has under one name. The value is not present
// if they are all blank.
func FromInputs(t *describe.Type, inputs []Input, bounds Bounds) (value any, present bool, err error) {
	var texts []string
	members := map[string][]Input{}
	for _, in := range inputs {
		key, rest, _ := strings.Cut(strings.TrimPrefix(in.Keys, "["), "]")
		switch {
		case in.Keys != "" && (!HasMembers(t) || key == "" && (rest != "" || t.Kind != describe.List)):
			return nil, true, reasonf("It has no member %s.", Excerpt(in.Keys))
		case key == "" && t.Kind == describe.List && len(inputs) > 1 && IsBlank(t.Elem, in.Text):
		case in.Keys == "":
			if !IsBlank(t, in.Text) || len(inputs) > 1 && t.Kind == describe.List {
				texts = append(texts, in.Text)
			}
		case key == "" && in.Text == "": // what a form sends for a list from which nothing may be chosen
		default:
			key = cmp.Or(key, strconv.Itoa(len(members)))
			members[key] = append(members[key], Input{rest, in.Text})
		}
	}
	switch {
	case len(members) > bounds.Items:
		return nil, true, bounds.tooLong()
	case len(members) > 0 && len(texts) > 0:
		return nil, true, reason("Send it either with brackets or without, not both.")
	case len(members) > 0:
		return fromMembers(t, members, bounds)
	case len(texts) == 0:
		return nil, false, nil
	}
	value, err = FromForm(t, texts, bounds)
	return value, true, err
}

func fromMembers(t *describe.Type, members map[string][]Input, bounds Bounds) (value any, present bool, err error) {
	list, object := []any{}, map[string]any{}
	for _, key := range slices.SortedFunc(maps.Keys(members), compareIndexes) {
		of := memberType(t, key)
		if of == nil {
			return nil, true, atKey(key, reason("No such key."))
		}
		member, present, err := FromInputs(of, members[key], bounds)
		if err != nil {
			return nil, true, atKey(key, err)
		}
		if present {
			list, object[key] = append(list, member), member
		}
	}
	switch {
	case len(list) == 0:
		return nil, false, nil
	case t.Kind == describe.List:
		return list, true, nil
	}
	return object, true, nil
}

// compareIndexes puts 2 before 10.
func compareIndexes(a, b string) int {
	if len(a) != len(b) {
		return len(a) - len(b)
	}
	return strings.Compare(a, b)
}

// memberType returns nil for a key that a type cannot have.
func memberType(t *describe.Type, key string) *describe.Type {
	if t.Kind == describe.List && strings.Trim(key, "0123456789") != "" {
		return nil
	}
	for _, p := range t.Properties {
		if p.Name == key {
			return p.Type
		}
	}
	return t.Elem
}
