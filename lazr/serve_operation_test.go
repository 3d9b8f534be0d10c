package lazr_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
)

func TestArgumentsAreReadByTheirType(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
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
			{"counts", []string{`{"a": 1}`}, object{"a": 1}},
			{"counts", []string{`a,1`, `b,2`}, object{"a": 1, "b": 2}},
		} {
			form := url.Values{c.name: c.sent, "unknown": {"x"}}.Encode()
			l.get(l.nobody, "/1.0/books?ws_op=echo&"+form).HasValue(c.name, c.want)
			l.post(l.nobody, "/1.0/books", "ws.op=shout&"+form).Status(http.StatusOK).JSON().Object().HasValue(c.name, c.want)
		}
		l.get(l.owner, "/1.0/books?ws.op=echo&who=x").ContainsSubset(object{"who": "owner", "note": nil, "note_sent": false})
		l.get(l.owner, "/1.0/books?ws.op=echo&note=null").ContainsSubset(object{"note": nil, "note_sent": true})
		l.get(l.owner, "/1.0/books?ws.op=echo&note=").ContainsSubset(object{"note": "", "note_sent": true})
		l.get(l.owner, "/1.0/books?ws.op=echo&ws_op=find&books="+url.QueryEscape(`["`+l.URL+emma+`"]`)).HasValue("titles", []string{"Emma"})
	})
}

func TestBadCalls(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		for form, want := range map[string]string{
			"ws.op=create&page_count=-1":                    "title: Required input is missing.\npage_count: Must be at least 0.",
			"ws.op=create&title=null":                       "title: Required input is missing.",
			"ws.op=create&title=" + strings.Repeat("x", 41): "title: Must be at most 40 characters long.",
			"ws.op=shout&number=1.5&flag=yes&books=/~owner": "number: got 'float', expected int: 1.5\nflag: got 'str', expected bool: 'yes'\nbooks: Your value points to the wrong kind of object",
			"ws.op=shout&text=a&text=b&number=1e999":        "text: Expected a single value, got 2.\nnumber: got 'float', expected int: 1e999",
			"ws.op=shout&text=%FF&words=%00&counts=a":       "text: Must be valid UTF-8.\nwords: Item 1: Must not contain a NUL character.\ncounts: Expected a JSON object, or \"key,value\" pairs.",
			"ws.op=shout&text=50%":                          "text: Malformed percent-encoding.",
			"title=x":                                       "No operation name given.",
			"ws.op=burn":                                    "No such operation: burn",
			"ws.op=find":                                    "No such operation: find",
			"ws.op=create&ws.op=shout":                      "Expected a single operation: ws.op is given 2 times.",
		} {
			refused(l.post(l.owner, "/1.0/books", form), http.StatusBadRequest, want)
		}
		refused(l.status(l.owner, "/1.0/books?ws.op=create&title=x", 400), 400, "No such operation: create")
		refused(l.status(l.owner, emma+"/chapters?ws.op=lend", 400), 400, "No such operation: lend")
		l.post(l.owner, "/1.0/chapters", "ws.op=x").Status(http.StatusMethodNotAllowed).Header("Allow").IsEqual("GET, HEAD")
		l.owner.POST("/1.0/books").WithText("ws.op=shout").Expect().Status(http.StatusUnsupportedMediaType)
		l.get(l.owner, "/1.0/books").HasValue("total_size", 1)
	})
}

func TestEachKindOfOperation(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		created := l.post(l.stranger, "/1.0/books", "ws_op=create&title=New&Secret=true").Status(http.StatusCreated)
		created.Body().IsEmpty()
		l.get(l.nobody, created.Header("Location").IsEqual(l.root+"~stranger/+book/New").Raw()).
			ContainsSubset(object{"pages": 100, "is_secret": false, "is_lendable": false})
		l.post(l.stranger, "/1.0/books", "ws_op=create&title=New").Status(http.StatusConflict)
		l.get(l.owner, l.post(l.owner, "/1.0/books", "ws.op=createSecret&title=Diary").Header("Location").Raw()).HasValue("is_secret", true)

		written := l.post(l.owner, emma, "ws.op=lend").Status(http.StatusOK)
		written.Header("Content-Type").IsEqual("application/json")
		written.Body().IsEqual("null")
		l.get(l.nobody, "/1.0/books?ws.op=firstUnchecked&text=E").ContainsSubset(object{"loans": 1, "state": "On Loan"})
		l.status(l.nobody, "/1.0/books?ws.op=firstUnchecked&text=Z", http.StatusOK).Body().IsEqual("null")

		l.post(l.owner, emma, "ws.op=give&to=/~stranger").Status(http.StatusMovedPermanently).Header("Location").IsEqual(l.root + "~stranger/+book/Emma")
		l.patch(l.stranger, "/1.0/~stranger/+book/New", object{"sequel": "/~stranger/+book/Emma"}).Status(contentReturned)
		refused(l.stranger.DELETE("/1.0/~stranger/+book/Emma").Expect(), http.StatusConflict, "This book is still in use.")
		l.stranger.DELETE("/1.0/~stranger/+book/New").Expect().Status(http.StatusOK).Body().IsEqual("null")
		l.status(l.stranger, "/1.0/~stranger/+book/New", http.StatusNotFound)

		l.addNumbered(80)
		l.post(l.owner, "/1.0/books", "ws.op=gather&text=n").Status(http.StatusOK).JSON().Object().
			NotContainsKey("next_collection_link").HasValue("total_size", 80).Value("entries").Array().Length().IsEqual(80)
	})
}

func TestOperationsHaveASecondAddress(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		l.get(l.nobody, "/1.0/books/+op/echo?text=1.10").HasValue("text", "1.10")
		l.nobody.POST("/1.0/books/+op/shout").WithJSON(object{"text": `"quoted"`, "number": 3, "note": nil}).Expect().
			Status(http.StatusOK).JSON().Object().ContainsSubset(object{"text": `"quoted"`, "number": 3, "note_sent": true})
		l.owner.POST(emma + "/+op/lend").Expect().Status(http.StatusOK)
		refused(l.owner.POST("/1.0/books/+op/create").WithJSON(object{"title": 1, "scan": "x"}).Expect(), http.StatusBadRequest,
			"title: got 'int', expected str: 1\nscan: Expected a file, sent as multipart/form-data.")
		l.status(l.owner, emma+"/+op/lend", http.StatusMethodNotAllowed).Header("Allow").IsEqual("POST")
		l.post(l.owner, "/1.0/books/+op/echo", "").Status(http.StatusMethodNotAllowed)
		l.status(l.owner, emma+"/+op/burn", http.StatusNotFound)
		l.get(l.nobody, emma).HasValue("loans", 1)
	})
}

func TestCacheFor(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		l.status(l.nobody, "/1.0/books?ws.op=search", http.StatusOK).Header("Cache-Control").IsEqual("max-age=60")
		l.status(l.owner, "/1.0/books?ws.op=search", http.StatusOK).Header("Cache-Control").IsEqual("private, max-age=60")
		l.status(l.owner, "/1.0/books?ws.op=search&ws.size=999", http.StatusBadRequest).Header("Cache-Control").IsEqual("no-store")
	})
}

func TestErrorsChooseTheirStatusAndUndoTheWrite(t *testing.T) {
	eachLibrary(t, func(t *testing.T, l library) {
		refused(l.post(l.owner, emma, "ws.op=break&kind=conflict"), http.StatusConflict, "Someone is reading it.")
		refused(l.post(l.owner, emma, "ws.op=break&kind=sentinel"), http.StatusPaymentRequired, "the book is overdue")
		refused(l.post(l.owner, emma, "ws.op=break&kind=typed"), http.StatusTeapot, "short and stout")
		refused(l.post(l.owner, emma, "ws.op=break&kind=joined"), http.StatusBadRequest, "a: First.\nb: Second.")
		for _, kind := range []string{"panic", "unknown", "mixed"} {
			response := l.post(l.owner, emma, "ws.op=break&kind="+kind).Status(http.StatusInternalServerError)
			id := response.Header("X-Lazr-OopsId").NotEmpty().Raw()
			response.Body().IsEqual("Internal error. The server's log has it as " + id + ".")
			_, record, _ := strings.Cut(l.Log(), id)
			if record, _, _ = strings.Cut(record, "\n"); !strings.Contains(record, "hunter2") {
				t.Errorf("the log has no cause for %s:\n%s", id, l.Log())
			}
		}
		l.get(l.owner, emma).HasValue("blurb", "")
		l.post(l.owner, emma, "ws.op=break&kind=none").Status(http.StatusOK)
		l.get(l.owner, emma).HasValue("blurb", "broken")
	})
}

func TestProblemDetails(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		response := l.owner.PATCH(emma).WithHeader("Accept", "application/json, application/problem+json").WithJSON(object{"pages": -1}).Expect()
		response.Status(http.StatusBadRequest).JSON(problemJSON).IsEqual(object{
			"type": "about:blank", "title": "Bad Request", "status": 400, "code": "invalid_input",
			"detail": "pages: Must be at least 0.", "errors": []object{{"name": "pages", "reason": "Must be at least 0."}},
		})
		l.nobody.GET("/1.0/~none").WithHeader("Accept", "application/problem+json").Expect().JSON(problemJSON).Object().HasValue("code", "not_found")
	})
}
