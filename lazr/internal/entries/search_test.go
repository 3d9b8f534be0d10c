package entries_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/internal/enginetest"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/testenv"
)

type binder struct {
	ID    int64   `bun:",pk" lazr:"id"`
	Memos []*memo `bun:"rel:has-many,join:id=binder_id" lazr:"memos"`
}

type memo struct {
	ID       int64 `bun:",pk,autoincrement" lazr:"id"`
	BinderID *int64
	Title    string   `lazr:"title,writable,searchable"`
	Tags     []string `lazr:"tags,writable,searchable"`
	Body     *string  `lazr:"body,searchable"` // for its author only
	Later    string   `lazr:"later,searchable,since=2.0"`
	Score    int      `lazr:"score,writable,sortable,filterable"`
	Keywords string
	AuthorID int64
	Hidden   bool
}

// memoCopy is a memo that comes from a source.
type memoCopy struct {
	ID       int64    `lazr:"id"`
	Title    string   `lazr:"title,searchable"`
	Tags     []string `lazr:"tags,searchable"`
	Body     *string  `lazr:"body,searchable"`
	Keywords string
	AuthorID int64
}

type memoFinder struct{}

func (memoFinder) listed(context.Context, lazr.None) (lazr.List[memo], error) {
	return lazr.Select[memo](), nil
}

func (memoFinder) sliced(ctx context.Context, _ lazr.None) ([]*memo, error) {
	var all []*memo
	err := lazr.DB(ctx).NewSelect().Model(&all).Column("id").Order("id").Scan(ctx)
	return all, err
}

func (memoFinder) ranked(context.Context, lazr.None) (lazr.List[memo], error) {
	return lazr.Select[memo]().PutFirst("id = 7").PutFirst("id % 9 = 0").OrderBy("-score"), nil
}

func copiesOfMemos(ctx context.Context) (copies []*memoCopy, err error) {
	var all []*memo
	err = lazr.DB(ctx).NewSelect().Model(&all).Where("NOT hidden").Order("id").Scan(ctx)
	for _, m := range all {
		copies = append(copies, &memoCopy{m.ID, m.Title, m.Tags, m.Body, m.Keywords, m.AuthorID})
	}
	return copies, err
}

const memoTables = `CREATE TABLE binders (id BIGINT PRIMARY KEY);
CREATE TABLE memos (id {{id}}, binder_id BIGINT REFERENCES binders (id) ON DELETE CASCADE, title {{text}} NOT NULL DEFAULT '', tags {{text}}, body {{text}},
	later {{text}}, score BIGINT NOT NULL DEFAULT 0, keywords {{text}}, author_id BIGINT, hidden BOOLEAN NOT NULL DEFAULT FALSE);
CREATE INDEX memos_by_score ON memos (score, id);
`

func declareMemos(api *lazr.API) {
	lazr.Entry[binder](api, "binder", "/binders/{id}", lazr.Visible(lazr.Anyone))
	lazr.Collection[binder](api, "binders")
	lazr.Collection[memo](api, "memos", lazr.Read("listed", memoFinder.listed), lazr.Read("sliced", memoFinder.sliced), lazr.Read("ranked", memoFinder.ranked))
	lazr.Entry[memo](api, "memo", "/memos/{id}", lazr.Editable(lazr.SignedIn),
		lazr.Visible(lazr.SQLRule("all, unless it is hidden", func(lazr.Caller) lazr.SQL { return lazr.Expr("NOT hidden") })),
		// The index has columns of these names too.
		lazr.Field("body", lazr.Visible(lazr.SQLRule("its author", func(c lazr.Caller) lazr.SQL { return lazr.Expr("author_id = ? AND id > 0 AND body <> ''", c.ID) }))),
		lazr.Searchable("keywords", func(m *memo, _ context.Context) (string, error) { return m.Keywords, nil }))
	lazr.Collection[memoCopy](api, "copies")
	lazr.Entry[memoCopy](api, "copy", "/copies/{id}", lazr.Visible(lazr.Anyone), lazr.Source(copiesOfMemos),
		lazr.Field("body", lazr.Visible(lazr.FuncRule("its author", func(_ context.Context, c lazr.Caller, m *memoCopy) (bool, error) { return m.AuthorID == c.ID, nil }))),
		lazr.Searchable("keywords", func(m *memoCopy, _ context.Context) ([]string, error) { return []string{m.Keywords}, nil }))
}

var memoInfo = lazr.Info{Strict: true, Versions: []string{"1.0", "2.0"}}

func memoApp() app.App {
	return enginetest.AppWith(memoInfo, memoTables+enginetest.TextIndexOf[memo](), declareMemos)
}

func insertAll[T any](t *testing.T, s *lazrtest.Server, entries ...*T) {
	t.Helper()
	require.NoError(t, lazr.Transact(s.Context("ann"), func(ctx context.Context) error {
		for _, entry := range entries {
			if err := lazr.Insert(ctx, entry); err != nil {
				return err
			}
		}
		return nil
	}))
}

// searchAt follows the pages of a search, and checks each one's total.
func searchAt(t *testing.T, client *httpexpect.Expect, address, text string) []int64 {
	t.Helper()
	path, query, _ := strings.Cut(address, "?")
	ids, totals := []int64{}, []int{}
	for query += "&ws.fields=id&ws.search=" + url.QueryEscape(text); query != ""; {
		var page struct {
			Next    string `json:"next_collection_link"`
			Total   int    `json:"total_size"`
			Entries []struct{ ID int64 }
		}
		client.GET(path).WithQueryString(query).Expect().Status(http.StatusOK).JSON().Decode(&page)
		for _, entry := range page.Entries {
			ids = append(ids, entry.ID)
		}
		_, query, _ = strings.Cut(page.Next, "?")
		totals = append(totals, page.Total)
	}
	assert.Equal(t, []int{len(ids)}, slices.Compact(totals), "the totals of %q at %s", text, address)
	return ids
}

func TestSearchIgnoresCaseAndAccentsAndHasNoSyntax(t *testing.T) {
	lazrtest.Each(t, memoApp(), func(t *testing.T, s *lazrtest.Server) {
		insertAll(t, s, &memo{Title: "Zürich Straße"}, &memo{Title: "ŁÓDŹ", Tags: []string{"ﬁne", "east"}}, &memo{Title: `100% "sure" a_b c\d x* NOT`},
			&memo{Title: "東京都のガス", Later: "sequel"}, &memo{Title: "Zurich", Hidden: true})
		for text, want := range map[string][]int64{
			"zurich": {1}, "ZÜRICH": {1}, "zu\u0308r": {1}, "ü": {1, 3}, "strasse  zur": {1}, `"zurich"`: {1}, "zurich lodz": {},
			"lodz FINE": {2}, "fineeast": {}, `["`: {}, "%": {3}, "_": {3}, `\`: {3}, `"sur`: {3}, "x*": {3}, "zur*": {}, "NOT": {3}, "zurich OR lodz": {}, "'": {}, "?": {},
			"京": {4}, "東京都": {4}, "カス": {}, "sequel": {}, "": {1, 2, 3, 4}, " ": {1, 2, 3, 4},
		} {
			assert.Equal(t, want, searchAt(t, s.Anonymous(), "/1.0/memos", text), text)
		}
		assert.Equal(t, []int64{4}, searchAt(t, s.Anonymous(), "/2.0/memos", "sequel"))
		s.Anonymous().GET("/1.0/memos").WithQueryString("ws.search=zurich&ws.group=score").Expect().JSON().Path("$.groups[*].count").IsEqual([]int{1})
		s.Anonymous().GET("/1.0/memos").WithQueryString("ws_search=zurich&ws.show=total_size").WithHeader("Prefer", "handling=strict").Expect().Body().IsEqual("1")
	})
}

func TestSearchNamesWhatIsWrong(t *testing.T) {
	s := lazrtest.Start(t, memoApp())
	for address, want := range map[string]string{
		"memos?ws.search=" + strings.Repeat("a+", 21): "ws.search: Must have at most 20 words.",
		"memos?ws.search=" + strings.Repeat("a", 501): "ws.search: Must have at most 500 characters.",
		"memos?ws.search=a%00":                        "ws.search: Must not contain a NUL character.",
		"memos?ws.search=a&ws.search=b":               "ws.search: Expected a single value, got 2.",
		"memos?ws.op=ws_search":                       "text: Missing required value.",
		"binders?ws.search=a":                         "ws.search: The type binder has no searchable field.",
		"memos?ws.serch=a":                            `Did you mean "ws.search"?`,
	} {
		path, query, _ := strings.Cut(address, "?")
		s.Anonymous().GET("/1.0/"+path).WithQueryString(query).WithHeader("Prefer", "handling=strict").Expect().Status(http.StatusBadRequest).Body().Contains(want)
	}
	_, err := lazr.Select[binder]().Search("a").All(s.Context("ann"))
	require.ErrorContains(t, err, "has nothing to search")
	_, err = lazr.Select[memo]().Containing(make([]string, 21)).All(s.Context("ann"))
	require.ErrorContains(t, err, "at most 20 alternatives")
}

func TestLaunchpadlibSearches(t *testing.T) {
	python, s := testenv.NeedPython(t, "launchpadlib"), lazrtest.Start(t, memoApp())
	insertAll(t, s, &binder{ID: 1})
	insertAll(t, s, &memo{Title: "Zürich"}, &memo{Title: "Bern", BinderID: new(int64(1))}, &memo{Title: "Lake Zurich", BinderID: new(int64(1))})
	script := exec.CommandContext(t.Context(), python, "-c", `import sys
from launchpadlib.launchpad import Launchpad
lp = Launchpad.login_anonymously("test", sys.argv[1] + "/", sys.argv[2], version="1.0")
print([m.id for m in lp.memos.ws_search(text="z\u00fcrich")], [m.id for m in lp.load("binders/1").memos.ws_search(text="zurich")])`, s.URL, t.TempDir())
	script.Env = append(os.Environ(), "no_proxy=*")
	output, err := script.CombinedOutput()
	require.NoError(t, err, "%s", output)
	assert.Contains(t, string(output), "[1, 3] [3]")
}

// Each piece of random text comes with its plain form, so the reference does no folding of its own.
var pieces = [][2]string{{"a", "a"}, {"Á", "a"}, {"ab", "ab"}, {"e\u0301", "e"}, {"B", "b"}, {"ß", "ss"}, {"S", "s"}, {"%", "%"}, {"_", "_"}, {`\`, `\`}, {"Ж", "ж"}, {"京", "京"}, {" ", " "}}

func randomText(random *rand.Rand, most int) (text, plain string) {
	for range random.IntN(most + 1) {
		piece := pieces[min(random.IntN(len(pieces)), random.IntN(len(pieces)+6))]
		text, plain = text+piece[0], plain+piece[1]
	}
	return text, plain
}

// knownMemo has the plain forms of a memo's texts.
type knownMemo struct {
	*memo
	title, tag, keywords, body string
}

func (m knownMemo) has(phrase string, caller int64) bool {
	return strings.Contains(m.title+"\n"+m.tag+"\n"+m.keywords, phrase) || m.AuthorID == caller && strings.Contains(m.body, phrase)
}

func randomMemos(t *testing.T, s *lazrtest.Server, random *rand.Rand) []knownMemo {
	ann := lazr.CallerOf(s.Context("ann")).ID
	insertAll(t, s, &binder{ID: 1})
	known := make([]knownMemo, 40)
	var memos []*memo
	for i := range known {
		m := &known[i]
		m.memo = &memo{BinderID: new(int64(1)), Tags: []string{""}, Body: new(""), Score: random.IntN(4), AuthorID: ann + random.Int64N(2), Hidden: random.IntN(8) == 0}
		m.Title, m.title = randomText(random, 14)
		m.Tags[0], m.tag = randomText(random, 4)
		m.Keywords, m.keywords = randomText(random, 4)
		*m.Body, m.body = randomText(random, 14)
		memos = append(memos, m.memo)
	}
	insertAll(t, s, memos...)
	for i := range 12 {
		m := &known[i*3]
		require.NoError(t, lazr.Update(s.Context("ann"), m.memo, func() { m.Title, m.title = randomText(random, 10) }))
	}
	return slices.DeleteFunc(known, func(m knownMemo) bool { return m.Hidden })
}

func idsWhere(known []knownMemo, keep func(knownMemo) bool) []int64 {
	ids := []int64{}
	for _, m := range known {
		if keep(m) {
			ids = append(ids, m.ID)
		}
	}
	return ids
}

func TestSearchMatchesAsPlainGoDoes(t *testing.T) {
	lazrtest.Each(t, memoApp(), func(t *testing.T, s *lazrtest.Server) {
		random := rand.New(rand.NewPCG(17, 1))
		known := randomMemos(t, s, random)
		rank := func(m knownMemo) string { return fmt.Sprint(m.ID != 7, m.ID%9 != 0, 9-m.Score, 999-m.ID) }
		ranked := slices.SortedFunc(slices.Values(known), func(a, b knownMemo) int { return strings.Compare(rank(a), rank(b)) })
		byScore := slices.SortedStableFunc(slices.Values(known), func(a, b knownMemo) int { return a.Score - b.Score })
		clients, callers := []*httpexpect.Expect{s.Anonymous(), s.As("ann")}, []int64{0, lazr.CallerOf(s.Context("ann")).ID}
		for round := range 40 {
			text, plain := randomText(random, 4)
			client, caller := clients[round%2], callers[round%2]
			matches := func(m knownMemo) bool {
				return !slices.ContainsFunc(strings.Fields(plain), func(word string) bool { return !m.has(word, caller) })
			}
			everyWay := []string{"memos?ws.size=6", "binders/1/memos", "memos?ws.op=listed", "memos?ws.op=sliced", "copies"}
			for _, address := range everyWay {
				require.Equal(t, idsWhere(known, matches), searchAt(t, client, "/1.0/"+address, text), "%q at %s", text, address)
			}
			want := idsWhere(ranked, matches)
			require.Equal(t, want, searchAt(t, client, "/1.0/memos?ws.op=ranked&ws.size=4", text), text)
			client.GET("/1.0/memos").WithQueryString("ws.op=ranked&ws.size=1&ws.start=3").WithQuery("ws.search", text).Expect().
				JSON().Path("$.entries[*].id").IsEqual(want[min(3, len(want)):min(4, len(want))])
			require.Equal(t, idsWhere(byScore, func(m knownMemo) bool { return matches(m) && m.Score > 0 }),
				searchAt(t, client, "/1.0/memos?ws.filter.score.gt=0&ws.order=score&ws.size=8", text), text)
		}
	})
}

func TestAListSearchesAsAClientDoes(t *testing.T) {
	lazrtest.Each(t, memoApp(), func(t *testing.T, s *lazrtest.Server) {
		random, ctx := rand.New(rand.NewPCG(17, 2)), s.Context("ann")
		known, ann := randomMemos(t, s, random), lazr.CallerOf(ctx).ID
		idsOf := func(list lazr.List[memo], most int) []int64 {
			keys, err := list.Keys(ctx, most)
			require.NoError(t, err)
			found, err := lazr.Select[memo]().Where("id IN ?", keys).All(ctx)
			require.NoError(t, err)
			ids := []int64{}
			for _, m := range found {
				ids = append(ids, m.ID)
			}
			return ids
		}
		for range 25 {
			one, plainOne := randomText(random, 5)
			other, plainOther := randomText(random, 5)
			want := idsWhere(known, func(m knownMemo) bool {
				return (m.has(plainOne, ann) || m.has(plainOther, ann) || m.Score == 3) && m.has("ab", ann)
			})
			list := lazr.Select[memo]().Containing([]string{one, other}, lazr.Expr("score = 3")).Search("ÁB")
			require.Equal(t, want, idsOf(list, 0), "%q or %q", one, other)
			require.Equal(t, want[:2], idsOf(list, 2), "%q or %q", one, other)
		}
		assert.Empty(t, idsOf(lazr.Select[memo]().Containing(nil), 0))
		copies, err := lazr.Select[memoCopy]().Search("ÁB").Count(ctx)
		require.NoError(t, err)
		assert.Len(t, idsWhere(known, func(m knownMemo) bool { return m.has("ab", ann) }), copies)
	})
}
