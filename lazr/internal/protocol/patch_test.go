package protocol_test

import (
	"fmt"
	"net/http"
	"sync"
	"testing"

	"github.com/gantry-ws/gantry/lazr"
	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
)

func TestPatchStoresWhatWasSent(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		l.Add(&kit.Book{Title: "Sanditon"})
		for _, changes := range []kit.Object{
			{
				"blurb": "1.10", "pages": 12, "rating": 0.5, "is_lendable": true, "state": "On Loan", "published": "1815-12-23",
				"tags": []string{"null", `"q"`, `\u0000`}, "editions": kit.Object{"a'b": kit.Object{"year": 1900}}, "notes": kit.Object{"k": []any{nil, 1.5, `\u0000`}},
				"sequel_link": l.Root + "~owner/+book/Sanditon",
			},
			{"blurb": `"true" a+b ? \ '` + "\r\n😀"},
			{"blurb": "", "pages": 0, "rating": 0, "is_lendable": false, "state": "1", "tags": []string{}, "editions": kit.Object{}, "notes": false},
			{"rating": nil, "published": nil, "sequel_link": nil, "notes": nil},
			{},
		} {
			want := l.Get(l.Nobody, kit.Emma).Raw()
			for key, value := range changes {
				want[key] = value
			}
			response := l.Patch(l.Owner, kit.Emma, changes).Status(kit.ContentReturned)
			want["http_etag"] = response.Header("ETag").Raw()
			response.JSON().IsEqual(want)
			l.Get(l.Nobody, kit.Emma).IsEqual(want)
		}
	})
}

func TestPatchTakesOtherSpellings(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		l.Add(&kit.Book{Title: "Sanditon"})
		for _, link := range []string{"/~owner/+book/Sanditon", l.URL + "/api/beta/%7Eowner/+book/Sanditon"} {
			l.Patch(l.Owner, kit.Emma, kit.Object{"sequel": link, "state": "out", "date_added": "2020-01-02T03:04:05.12Z", "owner": "/~owner"}).
				Status(kit.ContentReturned).JSON().Object().HasValue("sequel_link", l.Root+"~owner/+book/Sanditon").HasValue("state", "On Loan")
			l.Patch(l.Owner, kit.Emma, kit.Object{"sequel": nil, "state": "ON SHELF"}).Status(kit.ContentReturned)
		}
		l.Owner.POST(kit.Emma).WithHeader("X-HTTP-Method-Override", "PATCH").WithHeader("X-Content-Type-Override", "application/json").
			WithText(`{"pages": 3}`).Expect().Status(kit.ContentReturned).JSON().Object().HasValue("pages", 3)
		l.Owner.PATCH(kit.Emma).WithHeader("X-Content-Type-Override", "application/json").WithText(`{}`).Expect().Status(http.StatusBadRequest)
		l.Owner.GET(kit.Emma).WithHeader("X-HTTP-Method-Override", "DELETE").Expect().Status(http.StatusOK).JSON().Object().HasValue("pages", 3)
	})
}

func TestPatchReportsEveryFaultAndChangesNothing(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		before := l.Get(l.Nobody, kit.Emma).Raw()
		kit.Refused(l.Patch(l.Owner, kit.Emma, kit.Object{"blurb": "fine", "loans": 5, "pages": -1, "colour\n": "red"}), http.StatusBadRequest,
			"colour\\n: You tried to modify a nonexistent attribute.\nloans: You tried to modify a read-only attribute.\npages: Must be at least 0.")
		for _, bad := range []struct {
			key    string
			value  any
			reason string
		}{
			{"self_link", "x", "You tried to modify a read-only attribute."},
			{"owner_link", "/~stranger", "You tried to modify a read-only attribute."},
			{"label", "x", "You tried to modify a read-only attribute."},
			{"chapters_collection_link", "x", "You tried to modify a collection attribute."},
			{"cover_link", "x", "To modify this field you need to send a PUT request to its URI (" + l.URL + kit.Emma + "/cover)."},
			{"blurb", nil, "Missing required value."},
			{"blurb", 1.5, "got 'float', expected str: 1.5"},
			{"blurb", "a\x00", "Must not contain a NUL character."},
			{"notes", kit.Object{"a\x00": 1}, "Must not contain a NUL character."},
			{"pages", "12", "got 'str', expected int: '12'"},
			{"pages", 1 << 40, "The number is out of range."},
			{"rating", 6, "Must be less than 6."},
			{"is_lendable", 0, "got 'int', expected bool: 0"},
			{"state", "Lost", `Invalid value "Lost". Acceptable values are: On Shelf, On Loan, 1`},
			{"published", "soon", "Value doesn't look like a date."},
			{"published", "2020-01-01T00:00:00 CET", `The zone "CET" is only a name; give its offset, as in +01:00.`},
			{"tags", []string{"a", "b", "c", "d"}, "Must have at most 3 items."},
			{"tags", []string{"a", "a"}, `Must not have "a" twice.`},
			{"tags", []string{"a", "ééééééééééé"}, "Item 2: Must be at most 10 characters long."},
			{"editions", kit.Object{"x": kit.Object{"year": 3}}, `Key "x": Key "year": Must be at least 1450.`},
			{"editions", kit.Object{"x": kit.Object{"year": 1900, "ink": 1}}, `Key "x": Key "ink": No such key.`},
			{"sequel", "/~owner", "Your value points to the wrong kind of object"},
			{"sequel", "/~owner/+book/None", `No such object "/~owner/+book/None".`},
			{"sequel", "http://example.test" + kit.Emma, `No such object "http://example.test` + kit.Emma + `".`},
			{"sequel", "//", "Your value points to the wrong kind of object"},
			{"sequel", "Emma", `"Emma" is not a valid URI.`},
			{"shelf", "roof", "No such shelf."},
		} {
			kit.Refused(l.Patch(l.Owner, kit.Emma, kit.Object{"is_secret": true, bad.key: bad.value}), http.StatusBadRequest, bad.key+": "+bad.reason)
		}
		kit.Refused(l.Patch(l.Owner, kit.Emma, kit.Object{"state": "OUT", "is_lendable": false}), http.StatusBadRequest, "state: A book that is not lendable cannot be on loan.")
		for body, start := range map[string]string{
			`{'pages': 1}`: "Entity-body was not a well-formed", `{} {}`: "Entity-body was not", "{\"blurb\": \"\xff\"}": "Entity-body was not",
			`{"blurb": "\ud83d"}`: "Entity-body was not", `[]`: "Expected a JSON hash.",
		} {
			l.Owner.PATCH(kit.Emma).WithHeader("Content-Type", "application/json").WithBytes([]byte(body)).Expect().Status(http.StatusBadRequest).Body().HasPrefix(start)
		}
		kit.Refused(l.Owner.PATCH(kit.Emma).WithText("{}").Expect(), http.StatusUnsupportedMediaType, "Expected a media type of application/json.")
		l.Get(l.Nobody, kit.Emma).IsEqual(before)
	})
}

func TestPutTakesAWholeEntry(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		entry := l.Get(l.Owner, kit.Emma).Raw()
		entry["pages"] = 1
		l.Owner.PUT(kit.Emma).WithJSON(entry).Expect().Status(kit.ContentReturned)
		entry = l.Get(l.Owner, kit.Emma).Raw()
		book := l.Stored("Emma")
		if err := lazr.Update(l.Context("owner"), book, func() { book.Loans++ }); err != nil { // which blocks no save
			l.T.Fatal(err)
		}
		l.Owner.PUT(kit.Emma).WithJSON(entry).Expect().Status(kit.ContentReturned).JSON().Object().HasValue("pages", 1)
		entry = l.Get(l.Owner, kit.Emma).Raw()
		delete(entry, "blurb")
		delete(entry, "rating") // null already
		kit.Refused(l.Owner.PUT(kit.Emma).WithJSON(entry).Expect(), http.StatusBadRequest, "blurb: You didn't specify a value for the attribute 'blurb'.")
	})
}

func TestMutatorRunsAfterPlainFieldsAndOnlyOnChange(t *testing.T) {
	kit.EachLibrary(t, func(t *testing.T, l kit.Library) {
		l.Patch(l.Owner, kit.Emma, kit.Object{"shelf": "top", "blurb": "b"}).Status(kit.ContentReturned).JSON().Object().HasValue("shelf", "TOP/b")
		l.Patch(l.Owner, kit.Emma, kit.Object{"shelf": "TOP/b"}).Status(kit.ContentReturned).JSON().Object().HasValue("shelf", "TOP/b")
		l.Post(l.Owner, kit.Emma, "ws.op=lend").Status(http.StatusOK)
		if edits := l.Stored("Emma").Edits; edits != 2 {
			t.Errorf("OnModified ran %d times, want 2", edits)
		}
	})
}

func TestRenameMovesTheEntry(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		l.Add(&kit.Book{Title: "Taken"})
		l.Patch(l.Owner, kit.Emma, kit.Object{"title": "Taken"}).Status(http.StatusConflict)
		moved := l.Patch(l.Owner, kit.Emma, kit.Object{"title": "Emma 2"}).Status(http.StatusMovedPermanently)
		moved.Header("Location").IsEqual(l.URL + kit.Emma + "%202")
		moved.Header("Content-Type").NotEmpty()
		l.Status(l.Owner, kit.Emma, http.StatusNotFound)
	})
}

func TestIfMatchLooksAtTheWritableHalf(t *testing.T) {
	kit.EachLibrary(t, func(t *testing.T, l kit.Library) {
		etag := l.Get(l.Owner, kit.Emma).Value("http_etag").String().Raw()
		book := l.Stored("Emma")
		if err := lazr.Update(l.Context("owner"), book, func() { book.Loans++ }); err != nil {
			t.Fatal(err)
		}
		l.Get(l.Owner, kit.Emma).Value("http_etag").NotEqual(etag)
		l.Owner.PATCH(kit.Emma).WithHeader("If-Match", etag).WithJSON(kit.Object{"pages": 1}).Expect().Status(kit.ContentReturned)
		l.Owner.PATCH(kit.Emma).WithHeader("If-Match", etag).WithJSON(kit.Object{"pages": 2}).Expect().Status(http.StatusPreconditionFailed)
		l.Owner.DELETE(kit.Emma).WithHeader("If-Match", etag).Expect().Status(http.StatusPreconditionFailed)
		l.Get(l.Owner, kit.Emma).HasValue("pages", 1)
	})
}

// together runs requests at once and counts their statuses.
func together(count int, request func(i int) int) map[int]int {
	var group sync.WaitGroup
	var lock sync.Mutex
	statuses := map[int]int{}
	for i := range count {
		group.Go(func() {
			status := request(i)
			lock.Lock()
			defer lock.Unlock()
			statuses[status]++
		})
	}
	group.Wait()
	return statuses
}

func TestSimultaneousWrites(t *testing.T) {
	kit.EachLibrary(t, func(t *testing.T, l kit.Library) {
		etag := l.Get(l.Owner, kit.Emma).Value("http_etag").String().Raw()
		statuses := together(12, func(i int) int {
			return kit.StatusOf(l.Owner.PATCH(kit.Emma).WithHeader("If-Match", etag).WithJSON(kit.Object{"blurb": fmt.Sprint(i)}).Expect())
		})
		if statuses[kit.ContentReturned] != 1 || statuses[http.StatusPreconditionFailed] != 11 {
			t.Errorf("with one If-Match: %v", statuses)
		}

		changes := []kit.Object{{"blurb": "b"}, {"pages": 2}, {"rating": 3}, {"tags": []string{"t"}}, {"published": "2001-01-01"}, {"notes": 6}}
		statuses = together(len(changes)+14, func(i int) int {
			switch {
			case i < len(changes):
				return kit.StatusOf(l.Patch(l.Owner, kit.Emma, changes[i]))
			case i%2 == 0:
				return kit.StatusOf(l.Post(l.Owner, kit.Emma, "ws.op=lend"))
			}
			return kit.StatusOf(l.Post(l.Owner, kit.Emma, "ws.op=addChapter&heading=h"))
		})
		if statuses[kit.ContentReturned] != len(changes) || statuses[http.StatusOK] != 7 || statuses[http.StatusCreated] != 7 {
			t.Errorf("with no If-Match: %v", statuses)
		}
		entry := l.Get(l.Owner, kit.Emma).HasValue("loans", 7)
		for _, change := range changes {
			entry.ContainsSubset(change)
		}
	})
}

func TestEditObeysTheRulesOfPatch(t *testing.T) {
	kit.EachLibrary(t, func(t *testing.T, l kit.Library) {
		for _, c := range []struct {
			who    string
			change func(*kit.Book)
			status int
		}{
			{"stranger", func(b *kit.Book) { b.Pages = 1 }, http.StatusForbidden},
			{"owner", func(b *kit.Book) { b.Starred = true }, http.StatusForbidden},
			{"owner", func(b *kit.Book) { b.Pages = -1 }, http.StatusBadRequest},
			{"owner", func(b *kit.Book) { b.Loans = 1 }, http.StatusBadRequest},
		} {
			ctx := l.Context(c.who)
			if err := lazr.Edit(ctx, l.Stored("Emma"), c.change); err == nil || lazr.AsError(ctx, err).Status != c.status {
				t.Errorf("as %s: got %v, want status %d", c.who, err, c.status)
			}
		}
		book := l.Stored("Emma")
		if err := lazr.Edit(l.Context("owner"), book, func(b *kit.Book) { b.Shelf, b.Tags = "top", append(b.Tags, "t") }); err != nil || book.Shelf != "TOP/" {
			t.Errorf("got shelf %q, %v", book.Shelf, err)
		}
		l.Get(l.Nobody, kit.Emma).ContainsSubset(kit.Object{"shelf": "TOP/", "tags": []string{"t"}, "pages": 474, "is_starred": false})

		if err := lazr.Authorize(l.Context("stranger"), book, "lend"); err == nil {
			t.Error("a stranger may lend")
		}
		if err := lazr.Authorize(l.Context("stranger"), kit.Books{}, "create"); err != nil {
			t.Error(err)
		}
		for want, err := range map[string]error{
			"<nil>":                           lazr.CheckArguments(l.Context("owner"), kit.NewBook{Title: "Fine"}),
			"page_count: Must be at least 0.": lazr.CheckArguments(l.Context("owner"), kit.NewBook{Pages: -1}),
			"lazr: no operation takes a enginetest.Book": lazr.CheckArguments(l.Context("owner"), kit.Book{}),
		} {
			if fmt.Sprint(err) != want {
				t.Errorf("got %v, want %s", err, want)
			}
		}
	})
}
