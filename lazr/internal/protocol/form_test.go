package protocol_test

import (
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/gantry-ws/gantry/lazr"
	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

func TestTimesAsTheyAreWritten(t *testing.T) {
	kit.EachLibrary(t, func(t *testing.T, l kit.Library) {
		for want, spellings := range map[string][]string{
			"2020-01-02T03:04:05.000000": {
				"2020-01-02T03:04:05+00:00", "2020-01-02T04:04:05+01:00", "2020-01-01T19:04:05-08:00", "2020-01-02T03:04:05-00:00",
				"2020-01-02t03:04:05z", "2020-01-02 08:34:05+0530", "2020-01-02 05:04:05+02", "2020-01-02T3:04:05Z", "20200102T040405+0100",
				"2020-01-02T03:23:37+00:19:32", "2020-01-02 03:04:05 UTC", "2020-01-02 04:04:05 +0100", "2020-01-02 04:04:05 +0100 CET",
				"2020-01-02 07:04:05 +0400 +04 m=+0.000012", "2020-01-02T04:04:05+01:00[Europe/Paris]", "2020-01-02T03:04:05Z[UTC]",
				"Thu, 02 Jan 2020 03:04:05 GMT", "Wed, 1 Jan 2020 22:04:05 -0500", "Thu Jan  2 03:04:05 UTC 2020",
				"Thu Jan 02 2020 04:04:05 GMT+0100 (Central European Standard Time)",
			},
			"2020-01-02T03:04:05.123456": {"2020-01-02T04:04:05.1234567+01:00", "2020-01-02T03:04:05,123456789012Z"},
			"2020-01-02T03:04:00.000000": {"2020-01-02T03:04", "2020-01-02 03:04", "2020-01-02T04:04+01:00"},
			"2020-01-02T05:00:00.000000": {"2020-01-02-05:00"},
			"2020-02-01T00:00:00.000000": {"2020-02"},
			"2019-12-30T00:00:00.000000": {"2020-W01"},
			"2016-12-31T23:59:59.999999": {"2016-12-31T23:59:60Z"},
		} {
			for _, text := range spellings {
				// The second leaves each plus as it is typed.
				for _, encoded := range []string{url.QueryEscape(text), url.PathEscape(text)} {
					assert.Equal(t, want+"+00:00", l.Get(l.Nobody, "/1.0/books?ws.op=echo&when="+encoded).Value("when").Raw(), encoded)
				}
			}
		}
		for _, text := range []string{
			"2020-02-30", "2020-01-02T24:00", "2020-01-02T03:60", "2020-01-02T03:04.5", "2020-01-02T03:04:05+24:00", "2021-W53", "01/02/2020",
			"1577934245", "0001-01-01T00:00:00+01:00", "9999-12-31T23:00:00-02:00", "2020-01-02T03:04:05 PM", "2020-01-02T03:04:05Zulu",
		} {
			kit.Refused(l.Status(l.Nobody, "/1.0/books?ws.op=echo&when="+url.QueryEscape(text), 400), 400, "when: Value doesn't look like a date.")
		}
		l.Status(l.Nobody, "/1.0/books?ws.op=echo&when="+url.QueryEscape("Thu Jan 02 03:04:05 PST 2020"), 400).Body().Contains(`"PST" is only a name`)

		added := l.Get(l.Nobody, kit.Emma).Value("date_added").String().Raw()
		for _, text := range []string{added, "2020-01-02T04:04:05.12+01:00"} {
			l.Get(l.Nobody, "/1.0/books?ws.filter.date_added="+text).HasValue("total_size", 1)
			l.Get(l.Nobody, "/1.0/books?ws.filter.date_added.gt="+text).HasValue("total_size", 0)
		}
	})
}

func TestADateIsTheDayThatWasWritten(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		for sent, day := range map[string]string{"2020-01-01T00:00:00+09:00": "2020-01-01", "2020-06-30T23:30:00-08:00": "2020-06-30"} {
			l.Patch(l.Owner, kit.Emma, kit.Object{"published": sent}).Status(kit.ContentReturned).JSON().Object().HasValue("published", day)
			l.Get(l.Nobody, "/1.0/books?ws.filter.published="+sent).HasValue("total_size", 1)
		}
		kit.Atomically(l.Owner, kit.Object{"method": "PATCH", "path": l.URL + kit.Emma, "body": kit.Object{"published": "2021-03-01T00:00+01:00"}}).
			Expect().Status(http.StatusOK).JSON().Path("$.steps[0].body.published").IsEqual("2021-03-01")
	})
}

func TestValuesAsFormsAndLibrariesSendThem(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		for _, c := range []struct {
			key   string
			want  any
			forms []string
		}{
			{"flag", true, []string{"flag=on", "flag=True", "flag=1", "flag=yes", "flag=0&flag=1", "flag=true&flag=false", "flag=&flag=on"}},
			{"flag", false, []string{"flag=off", "flag=False", "flag=0", "flag=no", "flag=", "flag=0&flag=false"}},
			{"number", 7, []string{"number=", "number=+", "number=None", "number=undefined"}},
			{"number", 30, []string{"number=030", "number=+30", "number=%2B30", "number=30.0", "number=3e1", "number=3.0E+1", "number=.3e2"}},
			{"number", -30, []string{"number=-030"}},
			{"number", 0, []string{"number=00", "number=0.0"}},
			{"state", nil, []string{"state=", "state=None"}},
			{"when", nil, []string{"when=", "when=undefined"}},
			{"titles", []string{}, []string{"books=", "books[]=", "books=&books="}},
			{"titles", []string{"Emma"}, []string{"books[]=/~owner/%2Bbook/Emma", "books=&books=/~owner/%2Bbook/Emma"}},
			{"text", "None", []string{"text=None"}},
			{"text", "on", []string{"text=on"}},
			{"words", []string{}, []string{"words=", "words[]="}},
			{"words", []string{"undefined"}, []string{"words=undefined"}},
			{"words", []string{"a", ""}, []string{"words=a&words="}},
			{"words", []string{"[1]"}, []string{"words[]=[1]"}},
			{"words", []string{"a", "b"}, []string{"words[]=a&words[]=b", "words%5B%5D=&words%5B%5D=a&words%5B%5D=b", "words[10]=b&words[2]=a"}},
			{"counts", kit.Object{"a,b": 1, "c": 2}, []string{"counts[a,b]=1&counts[c]=02&counts[d]="}},
		} {
			for _, form := range c.forms {
				l.Get(l.Nobody, "/1.0/books?ws.op=echo&"+form).HasValue(c.key, c.want)
				l.Post(l.Nobody, "/1.0/books", "ws.op=shout&"+form).Status(http.StatusOK).JSON().Object().HasValue(c.key, c.want)
			}
		}
		for form, want := range map[string]string{
			"number=1.0000000000000000001": "number: got 'float', expected int: 1.0000000000000000001",
			"number=9007199254740993.0":    "number: got 'float', expected int: 9007199254740993.0",
			"number=.":                     "number: got 'str', expected int: '.'",
			"words=a&words[]=b":            "words: Send it either with brackets or without, not both.",
			"words[1]=a&words[]=b":         `words: Key "1": Expected a single value, got 2.`,
			"words[x]=a":                   `words: Key "x": No such key.`,
			"counts[a][b]=1":               `counts: Key "a": It has no member [b].`,
		} {
			kit.Refused(l.Post(l.Nobody, "/1.0/books", "ws.op=shout&"+form), http.StatusBadRequest, want)
		}
		kit.Refused(l.Post(l.Owner, kit.Emma, "ws.op=give&to="), http.StatusBadRequest, "to: Required input is missing.")
		l.Post(l.Nobody, "/1.0/books?words=query", "ws.op=shout&words[]=body").JSON().Object().HasValue("words", []string{"body"})
		l.Patch(l.Owner, kit.Emma, kit.Object{"pages": json.Number("12.0")}).Status(kit.ContentReturned).JSON().Object().HasValue("pages", 12)
	})
}

func TestFiltersAsFormsSendThem(t *testing.T) {
	kit.EachLibrary(t, func(t *testing.T, l kit.Library) {
		l.Add(&kit.Book{Title: "Kim", Pages: 3})
		for query, want := range map[string][]string{
			"ws.filter.is_lendable=on":    {"Emma"},
			"ws.filter.is_lendable=False": {"Kim"},
			"ws.filter.owner=&ws.filter.pages.gte=&ws.filter.state.in=&ws.filter.published=": {"Emma", "Kim"},
			"ws.filter.title=":                                      {},
			"ws.filter.pages=&ws.filter.pages=3":                    {"Kim"},
			"ws.filter.pages.in[]=3&ws.filter.pages.in[]=4":         {"Kim"},
			"ws.order[0]=pages&ws.order[1]=title&ws.fields[]=title": {"Kim", "Emma"},
		} {
			assert.Equal(t, want, kit.Titles(l.Get(l.Nobody, "/1.0/books?"+query)), query)
		}
		l.Status(l.Nobody, "/1.0/books?ws.filter.pagse=", http.StatusBadRequest)
	})
}

func TestAFileThatWasNotChosenIsLeftOut(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		for title, name := range map[string]string{"Unchosen": "", "Empty": "empty.txt"} {
			l.Owner.POST("/1.0/books/+op/create").WithMultipart().WithFormField("title", title).WithFileBytes("scan", name, []byte{}).Expect().Status(http.StatusCreated)
		}
		l.Status(l.Owner, "/1.0/~owner/+book/Unchosen/scan", http.StatusNotFound)
		l.Status(l.Owner, "/1.0/~owner/+book/Empty/scan", http.StatusOK)
	})
}

type shade string

func (shade) Choices() []lazr.Choice { return []lazr.Choice{{Token: "NONE", Title: "Clear"}} }

type order struct {
	Shade shade `lazr:"shade"`
	Lines []struct {
		Due  time.Time `json:"due"`
		Rush bool      `json:"rush"`
	} `lazr:"lines"`
}

func TestNestedMembersAndAChoiceNamedNone(t *testing.T) {
	t.Parallel()
	s := lazrtest.Start(t, kit.OwnApp("CREATE TABLE shops (id {{id}})", func(api *lazr.API) {
		lazr.Entry[kit.Shop](api, "shop", "/shops/{id}", lazr.Visible(lazr.Anyone))
		lazr.Collection[kit.Shop](api, "shops", lazr.Read("echo", func(_ struct{}, _ context.Context, in order) ([]any, error) {
			return []any{in.Shade, in.Lines}, nil
		}))
	}))
	s.Anonymous().GET("/1.0/shops/+op/echo").WithQueryString("shade=None&lines[0][due]=2020-01-02T04:00+01:00&lines[0][rush]=0&lines[0][rush]=1").
		Expect().Status(http.StatusOK).JSON().IsEqual([]any{"NONE", []kit.Object{{"due": "2020-01-02T03:00:00Z", "rush": true}}})
}
