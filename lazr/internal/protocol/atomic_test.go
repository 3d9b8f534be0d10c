package protocol_test

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
)

func step(method, path string, body any) kit.Object {
	return kit.Object{"method": method, "path": path, "body": body}
}

func named(name string, step kit.Object) kit.Object {
	step["name"] = name
	return step
}

func TestStepsBuildOnEachOther(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		steps := []kit.Object{
			named("new", step("POST", "/books", kit.Object{"ws.op": "create", "title": "Draft"})),
			step("PATCH", l.URL+kit.Emma, kit.Object{"sequel": "$new", "blurb": "$new"}),
			step("patch", "$new", kit.Object{"title": "Final"}),
			named("first", step("POST", "$new/+op/addChapter", kit.Object{"heading": "One"})),
			step("PUT", "$first/book/pages", 12),
			step("PUT", "$new/rating", nil),
			step("POST", "books/+op/shout?text=hello", kit.Object{"books": []string{"$new"}}),
		}
		for range 2 {
			results := kit.Atomically(withKey(l.Owner, "key"), steps...).Expect().Status(http.StatusOK).JSON()
			results.Path("$.steps[*].status").IsEqual([]int{201, 209, 301, 201, 209, 209, 200})
			results.Path("$.steps[0]").IsEqual(kit.Object{"name": "new", "status": 201, "location": l.Root + "~owner/+book/Draft", "body": nil})
			results.Path("$.steps[1].body.title").IsEqual("Emma")
			results.Path("$.steps[6].body").Object().HasValue("text", "hello").HasValue("titles", []string{"Final"})
		}
		l.Get(l.Nobody, kit.Emma+"?ws.expand=sequel").ContainsSubset(kit.Object{"blurb": "$new", "sequel": kit.Object{"title": "Final", "pages": 12}})
		l.Get(l.Nobody, "/1.0/chapters").HasValue("total_size", 1)
		kit.Refused(l.Patch(l.Owner, kit.Emma, kit.Object{"sequel": "$new"}), 400, `sequel: No earlier step named "new" gave an entry.`)
	})
}

func TestAReferenceFollowsItsEntryAndNoOther(t *testing.T) {
	kit.EachLibrary(t, func(t *testing.T, l kit.Library) {
		create := func(name string) kit.Object {
			return named(name, step("POST", "/books/+op/create", kit.Object{"title": name}))
		}
		kit.Refused(kit.Atomically(l.Owner, create("a"), create("b"), step("DELETE", "$a", nil), step("PATCH", "$b", kit.Object{"title": "a"}), step("PATCH", "$a", kit.Object{"pages": 1})).Expect(),
			400, "Step 5 failed, so no step took effect.\n"+`path: The entry of the step "a" has been deleted.`)

		kit.Atomically(l.Owner, create("a"), named("chapter", step("POST", "$a/+op/addChapter", kit.Object{"heading": "One"})), step("PATCH", "$a", kit.Object{"title": "b"}),
			create("c"), step("PATCH", "$c", kit.Object{"title": "a"}), step("POST", "$c/+op/addChapter", kit.Object{"heading": "One"}), step("PUT", "$chapter/book/pages", 7)).
			Expect().Status(http.StatusOK)
		require.EqualValues(t, 7, l.Stored("b").Pages)

		kit.Refused(kit.Atomically(l.Owner, named("none", step("POST", "/~owner/+book/Emma/+op/detachSequel", nil)), step("DELETE", "$none", nil)).Expect(),
			400, "Step 2 failed, so no step took effect.\n"+`path: No earlier step named "none" gave an entry.`)
	})
}

func TestAFailedStepUndoesAllAndIsNamed(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		stale := step("PATCH", "/~owner/+book/Emma", kit.Object{"pages": 1})
		stale["if_match"] = l.Get(l.Owner, kit.Emma).Raw()["http_etag"]
		for _, c := range []struct {
			last   kit.Object
			status int
			reason string
		}{
			{step("PATCH", "$new", kit.Object{"pages": -1}), 400, "pages: Must be at least 0."},
			{step("POST", "/books/+op/create", kit.Object{"title": "Draft"}), 409, "Another book has the same name"},
			{step("POST", "$new/+op/break", kit.Object{"kind": "sentinel"}), 402, "the book is overdue"},
			{step("POST", "$new/+op/break", kit.Object{"kind": "unknown"}), 500, "Internal error."},
			{step("POST", "$new/+op/break", kit.Object{"kind": "panic"}), 500, "Internal error."},
			{step("PATCH", "$later", kit.Object{}), 400, `path: No earlier step named "later" gave an entry.`},
			{step("PATCH", "/~stranger", kit.Object{"phone": "1"}), 403, "Only the member may change this member."},
			{step("PATCH", "$new", kit.Object{"is_starred": true}), 403, "Only administrators may change is_starred."},
			{step("DELETE", "/~owner/+book/None", nil), 404, "There is nothing at this address."},
			{step("DELETE", "/books", nil), 405, "This resource answers only"},
			{step("GET", "/books", nil), 400, "method: Must be POST, PATCH, PUT or DELETE."},
			{step("POST", "/+atomic", kit.Object{}), 400, "path: A step cannot be +atomic."},
			{step("POST", "http://other.test/1.0/books", kit.Object{}), 400, "path: Must be a path from the root"},
			{step("POST", "/branches/Ely/+op/visit", nil), 400, "This operation works outside the database"},
			{kit.Object{"method": "POST"}, 400, `Key "path": Missing required value.`},
			{stale, 412, "This has changed since you read it."},
		} {
			problem := kit.Atomically(l.Owner, named("new", step("POST", "/books/+op/create", kit.Object{"title": "Draft"})), step("POST", "/~owner/+book/Emma/+op/lend", nil), c.last).
				WithHeader("Accept", "application/problem+json").Expect().Status(c.status).JSON(kit.ProblemJSON).Object()
			problem.HasValue("step", 3).Value("detail").String().HasPrefix("Step 3 failed, so no step took effect.\n" + c.reason).NotContains("hunter2")
		}
		l.Get(l.Owner, "/1.0/books").HasValue("total_size", 1).Path("$.entries[0].loans").IsEqual(0)
		l.Status(l.Nobody, "/1.0/branches?ws.op=visits", http.StatusOK).JSON().IsEqual(0)
		lend := named("a", step("POST", "/~owner/+book/Emma/+op/lend", nil))
		kit.Refused(kit.Atomically(l.Owner, lend, lend).Expect(), 400, "Step 2 (a) failed, so no step took effect.\nname: An earlier step has it.")
		kit.Refused(kit.Atomically(l.Owner, slices.Repeat([]kit.Object{lend}, 101)...).Expect(), 400, "steps: Must be a JSON list of 1 to 100 steps.")
		l.Status(l.Owner, "/1.0/+atomic", http.StatusMethodNotAllowed)
	})
}

func TestEachStepMeetsTheCredentialAsIfAlone(t *testing.T) {
	kit.EachLibrary(t, func(t *testing.T, l kit.Library) {
		lend, edit := step("POST", "/~owner/+book/Emma/+op/lend", nil), step("PATCH", "/~owner/+book/Emma", kit.Object{"pages": 1})
		lender := l.WithToken("owner", accounts.TokenOptions{Scopes: []string{"lend"}})
		kit.Atomically(lender, lend, edit).Expect().Status(http.StatusForbidden).Body().HasPrefix("Step 2 ")
		kit.Atomically(l.WithToken("owner", accounts.TokenOptions{Level: accounts.ReadPrivate}), lend).Expect().Status(http.StatusForbidden)
		kit.Atomically(l.WithToken("owner", accounts.TokenOptions{Level: accounts.WritePublic}), lend, step("POST", "/books/+op/createSecret", kit.Object{"title": "S"})).
			Expect().Status(http.StatusForbidden)
		shout := step("POST", "/books/+op/shout", nil)
		kit.Atomically(l.Nobody, shout, lend).Expect().Status(http.StatusUnauthorized).Body().HasPrefix("Step 2 ")
		kit.Atomically(l.Owner, named("gift", step("POST", "/~owner/+book/Emma/+op/give", kit.Object{"to": "/~stranger"})), step("POST", "$gift/+op/lend", nil)).
			Expect().Status(http.StatusForbidden)
		require.Zero(t, l.Stored("Emma").Loans)
		kit.Atomically(l.Nobody, shout).Expect().Status(http.StatusOK)
		kit.Atomically(lender, lend, lend).Expect().Status(http.StatusOK)
		require.Equal(t, 2, l.Stored("Emma").Loans)
	})
}

func TestStepsTakeFiles(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		client, _ := l.ServeAgain("/", lazr.Config{Limits: lazr.Limits{Body: 1000}})
		send := func(scan, cover string) *httpexpect.Response {
			return client.POST("/1.0/+atomic").WithHeader("X-User", "owner").WithMultipart().WithFormField("steps", `[
				{"name": "book", "method": "POST", "path": "/books/+op/create", "body": {"title": "Scanned"}, "files": {"scan": "a"}},
				{"method": "PUT", "path": "$book/cover", "files": {"cover": "b"}}]`).
				WithFileBytes("a", "scan.txt", []byte(scan)).WithFileBytes("b", "front.png", []byte(cover)).Expect()
		}
		large := strings.Repeat("x", 5000) // which only a step that is prepared before the transaction may have
		send(large, "bad").Status(http.StatusBadRequest).Body().HasSuffix("cover: Not a picture.")
		send(large, large).Status(http.StatusRequestEntityTooLarge).Body().HasPrefix("Step 2 ")
		send(large, "picture").Status(http.StatusOK)
		l.Status(l.Nobody, "/1.0/~owner/+book/Scanned/scan", http.StatusOK).Body().IsEqual(large)
		cover := l.Status(l.Nobody, "/1.0/~owner/+book/Scanned/cover", http.StatusOK)
		cover.Body().IsEqual("picture")
		cover.Header("Content-Location").HasSuffix("/front.png")

		form := l.Get(l.Nobody, "/+apidoc/1.0.openapi.json").Path(`$.paths["/+atomic"].post.requestBody.content["multipart/form-data"].schema`).Object()
		form.ContainsSubset(kit.Object{"properties": kit.Object{"steps": kit.Object{"type": "string"}}, "additionalProperties": kit.Object{"format": "binary"}})
	})
}

func TestFilesReadInTheTransactionShareOneLimit(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		client, _ := l.ServeAgain("/", lazr.Config{Limits: lazr.Limits{Body: 1000}})
		send := func(size int, steps ...string) *httpexpect.Response {
			content := make([]byte, size)
			return client.POST("/1.0/+atomic").WithHeader("X-User", "owner").WithMultipart().WithFormField("steps", "["+strings.Join(steps, ",")+"]").
				WithFileBytes("a", "a", content).WithFileBytes("b", "b", content).Expect()
		}
		const (
			cover    = `{"method": "PUT", "path": "/~owner/+book/Emma/cover", "files": {"cover": "a"}}`
			lend     = `{"method": "POST", "path": "/~owner/+book/Emma/+op/lend"}`
			untitled = `{"method": "POST", "path": "/books/+op/create", "files": {"scan": "b"}}`
		)
		send(500, cover, strings.Replace(cover, `"a"`, `"b"`, 1)).Status(http.StatusOK)
		send(501, cover, strings.Replace(cover, `"a"`, `"b"`, 1)).Status(http.StatusRequestEntityTooLarge).Body().HasPrefix("Step 2 ")
		send(5000, untitled).Status(http.StatusBadRequest).Body().HasSuffix("title: Required input is missing.")
		send(5000, lend, untitled).Status(http.StatusRequestEntityTooLarge).Body().HasSuffix("title: Required input is missing.")
	})
}

func TestAnonymousStepsAreNotReadIfNoWriteIsOpen(t *testing.T) {
	body, answer := strings.NewReader(`{"steps": []}`), httptest.NewRecorder()
	kit.BareService(t, lazr.Limits{}).ServeHTTP(answer, httptest.NewRequest(http.MethodPost, "/1.0/+atomic", body))
	require.Equal(t, http.StatusUnauthorized, answer.Code)
	require.EqualValues(t, body.Size(), body.Len())
}
