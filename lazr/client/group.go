package client

import (
	"context"
	"errors"
	"fmt"
	"strings"
)

// Group is the entries of a batch that agree in some fields. Its maps go by the fields' names, and
// hold JSON's values, with each number a json.Number and each link its URL.
type Group struct {
	By    map[string]any `client:"by"`
	Count int64          `client:"count"`
	Sum   map[string]any `client:"sum"`
	Min   map[string]any `client:"min"`
	Max   map[string]any `client:"max"`
	Avg   map[string]any `client:"avg"`
}

// Grouping names the filterable fields that [Batch.Groups] groups by, and those that it measures.
type Grouping struct{ By, Sum, Min, Max, Avg []string }

// Groups counts and measures the entries, after any filters and search. With no By, there is one group.
func (b Batch[T]) Groups(ctx context.Context, g Grouping) ([]Group, error) {
	asked := len(b.queries)
	for parameter, names := range map[string][]string{"ws.group": g.By, "ws.sum": g.Sum, "ws.min": g.Min, "ws.max": g.Max, "ws.avg": g.Avg} {
		if len(names) > 0 {
			b = b.With(Query{parameter: parameter, value: strings.Join(names, ",")})
		}
	}
	if len(b.queries) == asked {
		return nil, errors.New("the Grouping names no field; to count all the entries, use Total")
	}
	address, err := b.firstAddress()
	if err != nil {
		return nil, err
	}
	answer, err := fetch[struct {
		Groups []Group `client:"groups"`
	}](ctx, b.client, address)
	if err == nil && answer.Groups == nil {
		err = fmt.Errorf("%s does not group its entries", b.url)
	}
	return answer.Groups, err
}
