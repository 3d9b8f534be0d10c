package protocol_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/gantry-ws/gantry/lazr"
	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

const (
	asJSON  = "application/json"
	asForm  = "application/x-www-form-urlencoded"
	asMerge = "application/merge-patch+json"
)

func labelled(r *httpexpect.Request, contentType, body string) *httpexpect.Response {
	return r.WithHeader("Content-Type", contentType).WithBytes([]byte(body)).Expect()
}

func TestMergePatch(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		merge := func(path, body string) *httpexpect.Value {
			return labelled(l.Owner.PATCH(path), asMerge+"; charset=utf-8", body).Status(kit.ContentReturned).JSON()
		}
		l.Patch(l.Owner, kit.Emma, kit.Object{
			"rating": 5, "tags": []string{"a", "b"}, "notes": kit.Object{"a": kit.Object{"b": 1, "c": 2}, "d": "text", "kept": nil},
			"editions": kit.Object{"first": kit.Object{"year": 1815, "printer": "Murray"}, "lost": kit.Object{"year": 1816}},
		}).Status(kit.ContentReturned)
		book := merge(kit.Emma, `{"rating": null, "tags": ["c"], "editions": {"first": {"year": 1814}, "lost": null, "new": {"year": 2000}},
			"notes": {"a": {"b": null}, "d": {"e": null, "f": [null]}, "absent": null}}`).Object()
		book.HasValue("rating", nil).HasValue("tags", []string{"c"}).HasValue("pages", 474)
		book.HasValue("editions", kit.Object{"first": kit.Object{"year": 1814, "printer": "Murray"}, "new": kit.Object{"year": 2000}})
		book.HasValue("notes", kit.Object{"a": kit.Object{"c": 2}, "d": kit.Object{"f": []any{nil}}, "kept": nil})

		merge(kit.Emma+"/editions", `{"first": {"printer": null}, "new": null}`).IsEqual(kit.Object{"first": kit.Object{"year": 1814}})
		kit.Atomically(l.Owner, kit.Object{
			"method": "PATCH", "path": l.URL + kit.Emma, "content_type": asMerge, "body": kit.Object{"editions": kit.Object{"last": kit.Object{"year": 2020}}},
		}).Expect().Status(http.StatusOK).JSON().Path("$.steps[0].body.editions").Object().Keys().ContainsOnly("first", "last")
		kit.Refused(labelled(l.Owner.PATCH(kit.Emma), asMerge, `{"editions": {"first": {"year": null}}}`), http.StatusBadRequest,
			`editions: Key "first": Key "year": Missing required value.`)
		l.Patch(l.Owner, kit.Emma, kit.Object{"editions": kit.Object{}}).JSON().Object().HasValue("editions", kit.Object{})

		small, _ := l.ServeAgain("/", lazr.Config{Limits: lazr.Limits{Body: 1000}})
		grow := func(key string) *httpexpect.Response {
			return labelled(small.PATCH(kit.Emma+"/notes").WithHeader("X-User", "owner"), asMerge, `{"`+key+`": "`+strings.Repeat("x", 600)+`"}`)
		}
		grow("one").Status(kit.ContentReturned)
		kit.Refused(grow("two"), http.StatusBadRequest, "notes: Once merged, it would be over the limit of 1000 bytes.")
	})
}

func TestA415SaysWhatWouldBeTaken(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		for _, refused := range []*httpexpect.Response{
			labelled(l.Owner.PATCH(kit.Emma), "application/json-patch+json", `[]`),
			labelled(l.Owner.PATCH(kit.Emma+"/blurb"), "text/plain", `x`),
			labelled(l.Owner.PUT(kit.Emma), asMerge, `{}`),
		} {
			refused.Status(http.StatusUnsupportedMediaType).Header("Accept-Patch").IsEqual(asJSON + ", " + asMerge)
			refused.Header("Accept-Encoding").IsEmpty()
		}
		labelled(l.Owner.POST("/1.0/books"), "text/xml", "<a/>").Status(http.StatusUnsupportedMediaType).Header("Accept").Contains(asForm)
	})
}

func TestPartialAndCompressedBodiesAreRefused(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		l.Owner.PUT(kit.Emma + "/cover").WithText("whole").Expect().Status(http.StatusOK)
		for _, path := range []string{kit.Emma, kit.Emma + "/blurb", kit.Emma + "/cover"} {
			labelled(l.Owner.PUT(path).WithHeader("Content-Range", "bytes 0-2/9"), asJSON, `"a"`).Status(http.StatusBadRequest).Body().Contains("Content-Range")
			labelled(l.Owner.PUT(path).WithHeader("Content-Encoding", "identity, GZIP"), asJSON, `"a"`).
				Status(http.StatusUnsupportedMediaType).Header("Accept-Encoding").IsEqual("identity")
		}
		labelled(l.Owner.POST("/1.0/books").WithHeader("Content-Encoding", "br"), asForm, "ws.op=shout").Status(http.StatusUnsupportedMediaType)
		l.Status(l.Nobody, kit.Emma+"/cover", http.StatusOK).Body().IsEqual("whole")
		labelled(l.Owner.PATCH(kit.Emma).WithHeader("Content-Encoding", "UTF-8"), asJSON, `{}`).Status(kit.ContentReturned)
	})
}

func TestAMislabelledBodyIsNamed(t *testing.T) {
	kit.EachLibrary(t, func(t *testing.T, l kit.Library) {
		labelled(l.Owner.PATCH(kit.Emma), asForm, `{"blurb": "x"}`).Status(http.StatusUnsupportedMediaType).Body().Contains("sent as a form").Contains("curl -d")
		for _, path := range []string{"/1.0/books", "/1.0/books/+op/shout", "/1.0/+atomic"} {
			for _, body := range []string{`{"text": "100%"}`, "\n{\n}x", `'{text: x}'`} {
				l.Post(l.Owner, path, body).Status(http.StatusBadRequest).Body().HasPrefix("The body is JSON, but was sent as a form.")
			}
		}
		l.Post(l.Owner, kit.Emma+"/+op/lend", "{}").Status(http.StatusOK)

		for name, encodings := range map[string][]encoding.Encoding{
			"UTF-16": {
				unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
				unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
			},
			"UTF-32": {utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
		} {
			for _, wide := range encodings {
				body, err := wide.NewEncoder().String(`{"blurb": "x"}`)
				require.NoError(t, err)
				want := "The text is in " + name + "; send it as UTF-8."
				kit.Refused(labelled(l.Owner.PATCH(kit.Emma), asJSON, body), http.StatusBadRequest, want)
				kit.Refused(l.Post(l.Owner, "/1.0/books/+op/shout", body), http.StatusBadRequest, want)
				kit.Refused(l.Owner.POST("/1.0/+atomic").WithMultipart().WithFileBytes("steps", "steps.json", []byte(body)).Expect(), http.StatusBadRequest, "steps: "+want)
			}
		}
		labelled(l.Owner.PATCH(kit.Emma), asJSON, "\uFEFF{}").Status(kit.ContentReturned)
	})
}

type vault struct {
	ID   int64             `bun:",pk" lazr:"id"`
	Keys map[string]string `lazr:"keys,writable"`
}

func TestAHiddenValueIsNotMergedInto(t *testing.T) {
	t.Parallel()
	s := lazrtest.Start(t, kit.OwnApp(`CREATE TABLE vaults (id {{id}}, keys {{text}}); INSERT INTO vaults VALUES (1, '{"a": "b"}')`, func(api *lazr.API) {
		kit.Public[vault](api, lazr.Field("keys", lazr.Visible(lazr.Admins)))
	}))
	labelled(s.As("stranger").PATCH("/1.0/things/1"), asMerge, `{"keys": {"c": "d"}}`).Status(http.StatusBadRequest).Body().Contains("cannot merge")
}
