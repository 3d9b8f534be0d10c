package client

import (
	"errors"
	"fmt"
	"net/url"
	"reflect"
	"strings"
)

// Query refines a read. Fields go by their names in the service, such as "date_created".
// Launchpad ignores these.
type Query struct {
	parameter, value string
	err              error
}

// Expand has the service send linked entries along, so that [Link.Get] needs no request.
// Dots lead further, as in "charm.owner".
func Expand(links ...string) Query {
	return Query{parameter: "ws.expand", value: strings.Join(links, ",")}
}

// Fields has the service send only some fields. The others are left zero, and are not
// saved unless they are set to something else.
func Fields(names ...string) Query {
	return Query{parameter: "ws.fields", value: strings.Join(names, ",")}
}

// OrderBy sorts a batch by sortable fields, with a minus for descending.
func OrderBy(names ...string) Query {
	return Query{parameter: "ws.order", value: strings.Join(names, ",")}
}

// Equal keeps the entries whose filterable field has a value, which may be nil or a [Link].
// In any filter, dots lead through links, as in "owner.name".
func Equal(field string, value any) Query { return filter(field, value) }

// OneOf keeps the entries whose field has any of some values.
func OneOf[T any](field string, values ...T) Query { return filter(field+".in", values) }

// AtLeast keeps the entries whose field has a value or a higher one.
func AtLeast(field string, value any) Query { return filter(field+".gte", value) }

// AtMost keeps the entries whose field has a value or a lower one.
func AtMost(field string, value any) Query { return filter(field+".lte", value) }

// Above keeps the entries whose field is higher than a value.
func Above(field string, value any) Query { return filter(field+".gt", value) }

// Below keeps the entries whose field is lower than a value.
func Below(field string, value any) Query { return filter(field+".lt", value) }

// Not keeps the entries that a filter would leave out.
func Not(filter Query) Query {
	if filter.parameter += ".not"; !strings.HasPrefix(filter.parameter, "ws.filter.") {
		filter.err = errors.New("only a filter has an opposite")
	}
	return filter
}

func filter(test string, value any) Query {
	encoded, err := encodeJSON(reflect.ValueOf(&value).Elem())
	if err != nil {
		err = fmt.Errorf("the filter %s: %w", test, err)
	}
	return Query{"ws.filter." + test, encoded, err}
}

// refine adds queries to a URL. It repeats no parameter, which some OAuth signers cannot do.
func refine(address string, queries []Query) (string, error) {
	values := url.Values{}
	for _, q := range queries {
		switch {
		case q.err != nil:
			return "", q.err
		case !values.Has(q.parameter):
			values.Set(q.parameter, q.value)
		case strings.HasPrefix(q.parameter, "ws.filter."):
			return "", fmt.Errorf("%s is given twice; for any of several values, use OneOf", q.parameter)
		case q.parameter == "ws.search":
			return "", errors.New("ws.search is given twice; give one Search all the words")
		default:
			values.Set(q.parameter, values.Get(q.parameter)+","+q.value)
		}
	}
	return withQuery(address, values), nil
}
