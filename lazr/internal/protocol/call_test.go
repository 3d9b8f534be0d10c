package protocol_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
)

func TestArgumentsAreReadByTheirType(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		for _, c := range []struct {
			name string
			sent []string
			want any
		}{
			{"text", []string{`1.10`}, "1.10"},
			{"text", []string{`true`}, "true"},
			{"text", []string{`a+b; c&d=e`}, "a+b; c&d=e"},
			{"text", []string{`["a"]`}, `["a"]`},
			{"text", []string{`"h\u00e9 \ud83d\ude00"`}, "hé 😀"},
			{"text", []string{`"\"twice\""`}, `"twice"`},
			{"text", []string{`"null"`}, "null"},
			{"text", []string{`"a" or "b"`}, `"a" or "b"`},
			{"text", []string{`null`}, ""},
			{"number", nil, 7},
			{"number", []string{`null`}, 7},
			{"number", []string{`0`}, 0},
			{"flag", []string{`true`}, true},
			{"state", []string{`out`}, "On Loan"},
			{"state", []string{`"on loan"`}, "On Loan"},
			{"state", []string{`1`}, "1"},
			{"when", []string{`"2020-01-02T03:04:05"`}, "2020-01-02T03:04:05.000000+00:00"},
			{"when", []string{`2020-01-02`}, "2020-01-02T00:00:00.000000+00:00"},
			{"words", []string{`["null", "\"a\""]`}, []string{"null", `"a"`}},
			{"words", []string{`1.10`}, []string{"1.10"}},
			{"words", []string{`a`, `"b"`}, []string{"a", "b"}},
			{"counts", []string{`{"a": 1}`}, kit.Object{"a": 1}},
			{"counts", []string{`a,1`, `b,2`}, kit.Object{"a": 1, "b": 2}},
		} {
			form := url.Values{c.name: c.sent, "unknown": {"x"}}.Encode()
			l.Get(l.Nobody, "/1.0/books?ws_op=echo&"+form).HasValue(c.name, c.want)
			l.Post(l.Nobody, "/1.0/books", "ws.op=shout&"+form).Status(http.StatusOK).JSON().Object().HasValue(c.name, c.want)
		}
		l.Get(l.Owner, "/1.0/books?ws.op=echo&who=x").ContainsSubset(kit.Object{"who": "owner", "note": nil, "note_sent": false})
		l.Get(l.Owner, "/1.0/books?ws.op=echo&note=null").ContainsSubset(kit.Object{"note": nil, "note_sent": true})
		l.Get(l.Owner, "/1.0/books?ws.op=echo&note=").ContainsSubset(kit.Object{"note": "", "note_sent": true})
		l.Get(l.Owner, "/1.0/books?ws.op=echo&ws_op=find&books="+url.QueryEscape(`["`+l.URL+kit.Emma+`"]`)).HasValue("titles", []string{"Emma"})
	})
}

func TestBadCalls(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		for form, want := range map[string]string{
			"ws.op=create&page_count=-1":                      "title: Required input is missing.\npage_count: Must be at least 0.",
			"ws.op=create&title=null":                         "title: Required input is missing.",
			"ws.op=create&title=" + strings.Repeat("x", 41):   "title: Must be at most 40 characters long.",
			"ws.op=shout&number=1.5&flag=maybe&books=/~owner": "number: got 'float', expected int: 1.5\nflag: got 'str', expected bool: 'maybe'\nbooks: Your value points to the wrong kind of object",
			"ws.op=shout&text=a&text=b&number=1e999":          "text: Expected a single value, got 2.\nnumber: got 'float', expected int: 1e999",
			"ws.op=shout&text=%FF&words=%00&counts=a":         "text: Must be valid UTF-8.\nwords: Item 1: Must not contain a NUL character.\ncounts: Expected a JSON object, or \"key,value\" pairs.",
			"ws.op=shout&text=50%":                            "text: Malformed percent-encoding.",
			"title=x":                                         "No operation name given.",
			"ws.op=burn":                                      "No such operation: burn",
			"ws.op=find":                                      "No such operation: find",
			"ws.op=create&ws.op=shout":                        "Expected a single operation: ws.op is given 2 times.",
		} {
			kit.Refused(l.Post(l.Owner, "/1.0/books", form), http.StatusBadRequest, want)
		}
		kit.Refused(l.Status(l.Owner, "/1.0/books?ws.op=create&title=x", 400), 400, "No such operation: create")
		kit.Refused(l.Status(l.Owner, kit.Emma+"/chapters?ws.op=lend", 400), 400, "No such operation: lend")
		l.Post(l.Owner, "/1.0/chapters", "ws.op=x").Status(http.StatusMethodNotAllowed).Header("Allow").IsEqual("GET, HEAD")
		l.Owner.POST("/1.0/books").WithText("ws.op=shout").Expect().Status(http.StatusUnsupportedMediaType)
		l.Get(l.Owner, "/1.0/books").HasValue("total_size", 1)
	})
}

func TestEachKindOfOperation(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		created := l.Post(l.Stranger, "/1.0/books", "ws_op=create&title=New&Secret=true").Status(http.StatusCreated)
		created.Body().IsEmpty()
		l.Get(l.Nobody, created.Header("Location").IsEqual(l.Root+"~stranger/+book/New").Raw()).
			ContainsSubset(kit.Object{"pages": 100, "is_secret": false, "is_lendable": false})
		l.Post(l.Stranger, "/1.0/books", "ws_op=create&title=New").Status(http.StatusConflict)
		l.Get(l.Owner, l.Post(l.Owner, "/1.0/books", "ws.op=createSecret&title=Diary").Header("Location").Raw()).HasValue("is_secret", true)

		written := l.Post(l.Owner, kit.Emma, "ws.op=lend").Status(http.StatusOK)
		written.Header("Content-Type").IsEqual("application/json")
		written.Body().IsEqual("null")
		l.Get(l.Nobody, "/1.0/books?ws.op=firstUnchecked&text=E").ContainsSubset(kit.Object{"loans": 1, "state": "On Loan"})
		l.Status(l.Nobody, "/1.0/books?ws.op=firstUnchecked&text=Z", http.StatusOK).Body().IsEqual("null")

		l.Post(l.Owner, kit.Emma, "ws.op=give&to=/~stranger").Status(http.StatusMovedPermanently).Header("Location").IsEqual(l.Root + "~stranger/+book/Emma")
		l.Patch(l.Stranger, "/1.0/~stranger/+book/New", kit.Object{"sequel": "/~stranger/+book/Emma"}).Status(kit.ContentReturned)
		kit.Refused(l.Stranger.DELETE("/1.0/~stranger/+book/Emma").Expect(), http.StatusConflict, "This book is still in use. It may be the sequel of some book.")
		l.Stranger.DELETE("/1.0/~stranger/+book/New").Expect().Status(http.StatusOK).Body().IsEqual("null")
		l.Status(l.Stranger, "/1.0/~stranger/+book/New", http.StatusNotFound)

		l.AddNumbered(80)
		l.Post(l.Owner, "/1.0/books", "ws.op=gather&text=n").Status(http.StatusOK).JSON().Object().
			NotContainsKey("next_collection_link").HasValue("total_size", 80).Value("entries").Array().Length().IsEqual(80)
	})
}

func TestOperationsHaveASecondAddress(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		l.Get(l.Nobody, "/1.0/books/+op/echo?text=1.10").HasValue("text", "1.10")
		l.Nobody.POST("/1.0/books/+op/shout").WithJSON(kit.Object{"text": `"quoted"`, "number": 3, "note": nil}).Expect().
			Status(http.StatusOK).JSON().Object().ContainsSubset(kit.Object{"text": `"quoted"`, "number": 3, "note_sent": true})
		l.Owner.POST(kit.Emma + "/+op/lend").Expect().Status(http.StatusOK)
		kit.Refused(l.Owner.POST("/1.0/books/+op/create").WithJSON(kit.Object{"title": 1, "scan": "x"}).Expect(), http.StatusBadRequest,
			"title: got 'int', expected str: 1\nscan: Expected a file, sent as multipart/form-data.")
		l.Status(l.Owner, kit.Emma+"/+op/lend", http.StatusMethodNotAllowed).Header("Allow").IsEqual("POST")
		l.Post(l.Owner, "/1.0/books/+op/echo", "").Status(http.StatusMethodNotAllowed)
		l.Status(l.Owner, kit.Emma+"/+op/burn", http.StatusNotFound)
		l.Get(l.Nobody, kit.Emma).HasValue("loans", 1)
	})
}

func TestCacheFor(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		l.Status(l.Nobody, "/1.0/books?ws.op=search", http.StatusOK).Header("Cache-Control").IsEqual("max-age=60")
		l.Status(l.Owner, "/1.0/books?ws.op=search", http.StatusOK).Header("Cache-Control").IsEqual("private, max-age=60")
		l.Status(l.Owner, "/1.0/books?ws.op=search&ws.size=999", http.StatusBadRequest).Header("Cache-Control").IsEqual("no-store")
	})
}

func TestErrorsChooseTheirStatusAndUndoTheWrite(t *testing.T) {
	kit.EachLibrary(t, func(t *testing.T, l kit.Library) {
		kit.Refused(l.Post(l.Owner, kit.Emma, "ws.op=break&kind=conflict"), http.StatusConflict, "Someone is reading it.")
		kit.Refused(l.Post(l.Owner, kit.Emma, "ws.op=break&kind=sentinel"), http.StatusPaymentRequired, "the book is overdue")
		kit.Refused(l.Post(l.Owner, kit.Emma, "ws.op=break&kind=typed"), http.StatusTeapot, "short and stout")
		kit.Refused(l.Post(l.Owner, kit.Emma, "ws.op=break&kind=joined"), http.StatusBadRequest, "a: First.\nb: Second.")
		for _, kind := range []string{"panic", "unknown", "mixed"} {
			response := l.Post(l.Owner, kit.Emma, "ws.op=break&kind="+kind).Status(http.StatusInternalServerError)
			id := response.Header("X-Lazr-OopsId").NotEmpty().Raw()
			response.Body().IsEqual("Internal error. The server's log has it as " + id + ".")
			_, record, _ := strings.Cut(l.Log(), id)
			if record, _, _ = strings.Cut(record, "\n"); !strings.Contains(record, "hunter2") {
				t.Errorf("the log has no cause for %s:\n%s", id, l.Log())
			}
		}
		l.Get(l.Owner, kit.Emma).HasValue("blurb", "")
		l.Post(l.Owner, kit.Emma, "ws.op=break&kind=none").Status(http.StatusOK)
		l.Get(l.Owner, kit.Emma).HasValue("blurb", "broken")
	})
}

func TestProblemDetails(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		response := l.Owner.PATCH(kit.Emma).WithHeader("Accept", "application/json, application/problem+json").WithJSON(kit.Object{"pages": -1}).Expect()
		response.Status(http.StatusBadRequest).JSON(kit.ProblemJSON).IsEqual(kit.Object{
			"type": "about:blank", "title": "Bad Request", "status": 400, "code": "invalid_input",
			"detail": "pages: Must be at least 0.", "errors": []kit.Object{{"name": "pages", "reason": "Must be at least 0."}},
		})
		l.Nobody.GET("/1.0/~none").WithHeader("Accept", "application/problem+json").Expect().JSON(kit.ProblemJSON).Object().HasValue("code", "not_found")
	})
}
