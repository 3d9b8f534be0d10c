package model

import (
	"errors"
	"reflect"
	"slices"
	"strconv"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/query"
	"github.com/gantry-ws/gantry/lazr/internal/urlpattern"
)

// PathVariable is a variable of an entry's path.
type PathVariable struct {
	Name   string
	Links  []*Field // that lead to the entry that holds it
	Index  []int
	GoType reflect.Type
	Column *query.Column // nil without a table
}

// IsNamedBy reports whether some variables, past their first links, are all those of the
// type's own path, and so pick one entry.
func (m *EntryType) IsNamedBy(variables []PathVariable, links int) bool {
	return !slices.ContainsFunc(m.Variables, func(own PathVariable) bool {
		return !slices.ContainsFunc(variables, func(v PathVariable) bool { return v.Column == own.Column && slices.Equal(v.Links[links:], own.Links) })
	})
}

// Parse returns the value that a path segment spells, which is invalid if no entry could have it.
func (v *PathVariable) Parse(text string) (reflect.Value, error) {
	value := reflect.New(v.GoType).Elem()
	if err := codec.CheckStorable(text); err != nil && !value.CanInt() {
		return reflect.Value{}, core.Invalid(v.Name, "%v", err)
	}
	var err error
	switch {
	case value.Kind() == reflect.String:
		value.SetString(text)
	case value.CanInt():
		var n int64
		n, err = strconv.ParseInt(text, 10, v.GoType.Bits())
		value.SetInt(n)
	case value.CanUint():
		var n uint64
		n, err = strconv.ParseUint(text, 10, v.GoType.Bits())
		value.SetUint(n)
	case codec.ParseText(text, value) != nil:
		return reflect.Value{}, nil //nolint:nilerr // no entry has such a key
	default:
		return value, nil
	}
	if errors.Is(err, strconv.ErrRange) {
		return reflect.Value{}, core.Invalid(v.Name, "The number is out of range.")
	}
	if segmentOf(value) != text { // each number has one spelling
		return reflect.Value{}, nil
	}
	return value, nil
}

// segmentOf spells a variable's value, unescaped.
func segmentOf(value reflect.Value) string {
	switch {
	case value.CanInt():
		return strconv.FormatInt(value.Int(), 10)
	case value.CanUint():
		return strconv.FormatUint(value.Uint(), 10)
	}
	return codec.TextOf(value)
}

// valueIn is invalid if a link on the way is not loaded.
func (v *PathVariable) valueIn(entry reflect.Value) reflect.Value {
	if entry = Followed(entry, v.Links); !entry.IsValid() {
		return entry
	}
	return entry.Elem().FieldByIndex(v.Index)
}

// Followed returns the entry that some links lead to, which is invalid if one is nil.
func Followed(entry reflect.Value, links []*Field) reflect.Value {
	for _, link := range links {
		if entry = entry.Elem().FieldByIndex(link.Index); entry.IsNil() {
			return reflect.Value{}
		}
	}
	return entry
}

// AppendIn appends the variable's segment of an entry's path.
func (v *PathVariable) AppendIn(buf []byte, entry reflect.Value) []byte {
	switch value := v.valueIn(entry); {
	case !value.IsValid():
		return append(buf, '0')
	case value.CanInt():
		return strconv.AppendInt(buf, value.Int(), 10)
	default:
		return urlpattern.AppendEscaped(buf, segmentOf(value))
	}
}

// AppendPath appends an entry's path from the root.
func (m *EntryType) AppendPath(buf []byte, entry reflect.Value) []byte {
	return m.Pattern.Append(buf, func(buf []byte, position int) []byte { return m.Variables[position].AppendIn(buf, entry) })
}

// BlameForPath names the variable that spoils an entry's path.
func (m *EntryType) BlameForPath(entry reflect.Value, changed PathVariable) string {
	for _, variable := range m.Variables {
		if value := variable.valueIn(entry); value.IsValid() && !urlpattern.IsName(segmentOf(value)) {
			return variable.Name
		}
	}
	return changed.Name
}
