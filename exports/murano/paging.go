package murano

import (
	"context"
	"net/url"
	"strconv"
	"strings"

	"github.com/gantry-ws/gantry/lazr"
)

const maxLimit = 100

// page returns the entries after the query's marker, and the id to continue from if
// more follow. With a default limit of 0 it returns all, unless the query has one.
func page[T any](ctx context.Context, query url.Values, list lazr.List[T], column string, limit int, idOf func(*T) string) (entries []*T, next string, err error) {
	switch strings.ToLower(query.Get("sort_dir")) {
	case "", "asc":
	case "desc":
		column = "-" + column
	default:
		return nil, "", badRequest("sort_dir: Must be asc or desc.")
	}
	list = list.OrderBy(column)
	if marker := query.Get("marker"); marker != "" {
		last, err := lazr.Select[T]().Where("uid = ?", marker).First(ctx)
		if err != nil {
			return nil, "", err
		}
		list = list.After(last)
	}
	if text := query.Get("limit"); text != "" {
		asked, err := strconv.ParseUint(text, 10, 63)
		if limit = int(min(asked, maxLimit)); err != nil || limit == 0 {
			return nil, "", badRequest("limit: Must be a positive whole number of at most 18 digits.")
		}
	}
	if limit == 0 {
		entries, err = list.All(ctx)
		return entries, "", err
	}
	entries, more, err := list.Page(ctx, limit)
	if more {
		next = idOf(entries[len(entries)-1])
	}
	return entries, next, err
}
