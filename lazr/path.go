package lazr

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"strconv"

	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/inspect"
	"github.com/gantry-ws/gantry/lazr/internal/query"
	"github.com/gantry-ws/gantry/lazr/internal/urlpattern"
)

// pathVariable is a variable of an entry's path.
type pathVariable struct {
	name   string
	links  []*field // that lead to the entry that holds it
	index  []int
	goType reflect.Type
	column *query.Column // nil without a table
}

// valueIn is invalid if a link on the way is not loaded.
func (v *pathVariable) valueIn(entry reflect.Value) reflect.Value {
	if entry = followed(entry, v.links); !entry.IsValid() {
		return entry
	}
	return entry.Elem().FieldByIndex(v.index)
}

// followed returns the entry that some links lead to, which is invalid if one is nil.
func followed(entry reflect.Value, links []*field) reflect.Value {
	for _, link := range links {
		if entry = entry.Elem().FieldByIndex(link.index); entry.IsNil() {
			return reflect.Value{}
		}
	}
	return entry
}

func (v *pathVariable) appendIn(buf []byte, entry reflect.Value) []byte {
	switch value := v.valueIn(entry); {
	case !value.IsValid():
		return append(buf, '0')
	case value.CanInt():
		return strconv.AppendInt(buf, value.Int(), 10)
	default:
		return urlpattern.AppendEscaped(buf, value.String())
	}
}

// parse returns the value that a path segment spells, or nil if no entry could have it.
func (v *pathVariable) parse(text string) (any, error) {
	if v.goType.Kind() == reflect.String {
		if err := codec.CheckStorable(text); err != nil {
			return nil, Invalid(v.name, "%v", err)
		}
		return text, nil
	}
	n, err := strconv.ParseInt(text, 10, v.goType.Bits())
	switch {
	case errors.Is(err, strconv.ErrRange):
		return nil, Invalid(v.name, "The number is out of range.")
	case strconv.FormatInt(n, 10) != text:
		return nil, nil
	}
	return n, nil
}

// appendPath appends an entry's path from the root.
func (m *model) appendPath(buf []byte, entry reflect.Value) []byte {
	return m.pattern.Append(buf, func(buf []byte, position int) []byte { return m.variables[position].appendIn(buf, entry) })
}

// blameForPath names the variable that spoils an entry's path.
func (m *model) blameForPath(entry reflect.Value, changed pathVariable) string {
	for _, variable := range m.variables {
		if value := variable.valueIn(entry); value.Kind() == reflect.String && !urlpattern.IsName(value.String()) {
			return variable.name
		}
	}
	return changed.name
}

// find returns the visible entry whose path has these values.
func (m *model) find(ctx context.Context, values []string, forSending bool) (row query.Row, found bool, err error) {
	if m.table == nil {
		return m.findInSource(ctx, values)
	}
	parsed := make([]any, len(values))
	for i, text := range values {
		if parsed[i], err = m.variables[i].parse(text); parsed[i] == nil {
			return row, false, err
		}
	}
	match := m.where(pathConditions(m.table, m.variables, parsed, 0)...)
	if match.selection.Unique = true; forSending {
		match = match.forSending()
	}
	row, found, err = match.first(ctx)
	if kind := inspect.KindOf(err); kind == inspect.Misfit || kind == inspect.OutOfRange {
		return row, false, nil
	}
	return row, found, err
}

// pathConditions compares the variables that the table holds, and asks each link
// once about all that lie beyond it.
func pathConditions(table *query.Table, variables []pathVariable, values []any, depth int) []query.Fragment {
	var conditions []query.Fragment
	for i, variable := range variables {
		if len(variable.links) == depth {
			conditions = append(conditions, table.Among(variable.column, reflect.ValueOf(values[i]).Convert(variable.goType)))
		}
	}
	for _, link := range table.Links {
		var beyond []pathVariable
		var theirValues []any
		for i, variable := range variables {
			if len(variable.links) > depth && variable.links[depth].link == link {
				beyond, theirValues = append(beyond, variable), append(theirValues, values[i])
			}
		}
		if len(beyond) > 0 {
			conditions = append(conditions, table.Through(link, pathConditions(link.Target, beyond, theirValues, depth+1), beyond[0].links[depth].target.isNamedBy(beyond, depth+1)))
		}
	}
	return conditions
}

// isNamedBy reports whether some variables, past their first links, are all those of the
// model's own path, and so pick one entry.
func (m *model) isNamedBy(variables []pathVariable, links int) bool {
	return !slices.ContainsFunc(m.variables, func(own pathVariable) bool {
		return !slices.ContainsFunc(variables, func(v pathVariable) bool { return v.column == own.column && slices.Equal(v.links[links:], own.links) })
	})
}

func (m *model) findInSource(ctx context.Context, values []string) (row query.Row, found bool, err error) {
	all, err := m.all(ctx)
	path := m.pattern.Append(nil, func(buf []byte, position int) []byte { return urlpattern.AppendEscaped(buf, values[position]) })
	at := slices.IndexFunc(all.held, func(row query.Row) bool { return string(m.appendPath(nil, row.Entry)) == string(path) })
	if at < 0 {
		return row, false, err
	}
	return all.held[at], true, nil
}
