package charmworld

import (
	"context"
	"iter"
	"net/url"
	"strconv"
	"strings"

	"github.com/gantry-ws/gantry/exports/internal/reply"
	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models"
)

// search streams its answer, which with no limit is the whole catalog.
func (x exchange) search() error {
	ctx := x.r.Context()
	query, err := reply.Query(x.r)
	if err != nil {
		return err
	}
	wanted, err := parseSearch(query)
	if err == nil {
		err = lazr.CheckArguments(ctx, wanted.CharmSearch)
	}
	if err != nil {
		return err
	}
	items, err := models.SearchItems(ctx, wanted)
	if err != nil {
		return err
	}
	out := reply.NewStream(x.w, `{"result":[`)
	if err := addItems(ctx, out, items); err != nil {
		return err
	}
	return out.End(ctx, "]}")
}

func addItems(ctx context.Context, out *reply.Stream, items iter.Seq2[models.Item, error]) error {
	for found, err := range items {
		if err != nil {
			return out.Fail(ctx, err)
		}
		if !out.Add(itemOf(ctx, found)) {
			break
		}
	}
	return nil
}

func parseSearch(query url.Values) (models.ItemSearch, error) {
	commaSeparated := func(name string) []string {
		return strings.FieldsFunc(strings.Join(query[name], ","), func(c rune) bool { return c == ',' })
	}
	in := models.ItemSearch{CharmSearch: models.CharmSearch{
		Search:     models.Search{Text: query.Get("text"), Names: query["name"], Owners: query["owner"], Series: query["series"]},
		Categories: query["categories"], Provides: commaSeparated("provides"), Requires: commaSeparated("requires"),
		Providers: query["provider"], Summaries: query["summary"],
	}}
	switch flag := query.Get("autocomplete"); strings.ToLower(flag) {
	case "false", "0":
	case "", "true", "1":
		in.Autocomplete = query.Has("autocomplete")
	default: // the prefix itself
		in.Autocomplete, in.Text = true, flag
	}
	// charmworldlib picks a kind through the text. Typing "charm" into a box does not.
	if kind, rest, hasColon := strings.Cut(in.Text, ":"); (kind == "charm" || kind == "bundle") && (hasColon || !in.Autocomplete) {
		in.Text, in.NoBundles, in.NoCharms = rest, kind == "charm", kind == "bundle"
	}
	switch kind := query.Get("type"); kind {
	case "":
	case "approved", "appproved", "community": // the specification has the second spelling
		in.Official = new(kind != "community")
	default:
		return in, lazr.Invalid("type", "Must be approved or community.")
	}
	if text := query.Get("limit"); text != "" {
		limit, err := strconv.ParseUint(text, 10, 31)
		if err != nil {
			return in, lazr.Invalid("limit", "Must be a whole number, and not negative.")
		}
		if in.Limit = int(limit); limit == 0 {
			in.NoCharms, in.NoBundles = true, true
		}
	}
	return in, nil
}

func (x exchange) frontPage() error {
	ctx, out, before := x.r.Context(), reply.NewStream(x.w, `{"result":{`), ""
	for section, items := range models.FrontPageSections(ctx) {
		out.Open(before + `"` + strings.ToLower(string(section)) + `":[`)
		if err := addItems(ctx, out, items); err != nil {
			return err
		}
		before = "],"
	}
	return out.End(ctx, "]}}")
}
