package charmworld

import (
	"bufio"
	"encoding/json"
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
	out := bufio.NewWriterSize(x.w, 32<<10) // which keeps its first error for Flush
	encoder, started := json.NewEncoder(out), false
	for found, err := range items {
		if err != nil && !started {
			return err
		}
		separator := ","
		if !started {
			x.w.Header().Set("Content-Type", "application/json")
			separator, started = `{"result":[`, true
		}
		if err == nil {
			_, _ = out.WriteString(separator)
			err = encoder.Encode(itemOf(ctx, found))
		}
		if err != nil {
			x.abort(err)
		}
	}
	if !started {
		return x.send(map[string][]item{"result": {}})
	}
	_, _ = out.WriteString("]}")
	_ = out.Flush() // a client that has gone can be told nothing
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
	sections := map[string][]item{}
	for name, section := range map[string]models.Section{"new": models.SectionNew, "popular": models.SectionPopular, "featured": models.SectionFeatured} {
		sections[name] = []item{}
		for found, err := range models.FrontPage(x.r.Context(), section) {
			if err != nil {
				return err
			}
			sections[name] = append(sections[name], itemOf(x.r.Context(), found))
		}
	}
	return x.send(map[string]map[string][]item{"result": sections})
}
