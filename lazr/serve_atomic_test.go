package lazr_test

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
)

func atomically(client *httpexpect.Expect, steps ...object) *httpexpect.Request {
	return client.POST("/1.0/+atomic").WithJSON(object{"steps": steps})
}

func step(method, path string, body any) object {
	return object{"method": method, "path": path, "body": body}
}

func named(name string, step object) object {
	step["name"] = name
	return step
}

func TestStepsBuildOnEachOther(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		steps := []object{
			named("new", step("POST", "/books", object{"ws.op": "create", "title": "Draft"})),
			step("PATCH", l.URL+emma, object{"sequel": "$new", "blurb": "$new"}),
			step("patch", "$new", object{"title": "Final"}),
			named("first", step("POST", "$new/+op/addChapter", object{"heading": "One"})),
			step("PUT", "$first/book/pages", 12),
			step("PUT", "$new/rating", nil),
			step("POST", "books/+op/shout?text=hello", object{"books": []string{"$new"}}),
		}
		for range 2 {
			results := atomically(withKey(l.owner, "key"), steps...).Expect().Status(http.StatusOK).JSON()
			results.Path("$.steps[*].status").IsEqual([]int{201, 209, 301, 201, 209, 209, 200})
			results.Path("$.steps[0]").IsEqual(object{"name": "new", "status": 201, "location": l.root + "~owner/+book/Draft", "body": nil})
			results.Path("$.steps[1].body.title").IsEqual("Emma")
			results.Path("$.steps[6].body").Object().HasValue("text", "hello").HasValue("titles", []string{"Final"})
		}
		l.get(l.nobody, emma+"?ws.expand=sequel").ContainsSubset(object{"blurb": "$new", "sequel": object{"title": "Final", "pages": 12}})
		l.get(l.nobody, "/1.0/chapters").HasValue("total_size", 1)
		refused(l.patch(l.owner, emma, object{"sequel": "$new"}), 400, `sequel: No earlier step named "new" gave an entry.`)
	})
}

func TestAReferenceFollowsItsEntryAndNoOther(t *testing.T) {
	eachLibrary(t, func(t *testing.T, l library) {
		create := func(name string) object { return named(name, step("POST", "/books/+op/create", object{"title": name})) }
		refused(atomically(l.owner, create("a"), create("b"), step("DELETE", "$a", nil), step("PATCH", "$b", object{"title": "a"}), step("PATCH", "$a", object{"pages": 1})).Expect(),
			400, "Step 5 failed, so no step took effect.\n"+`path: The entry of the step "a" has been deleted.`)

		atomically(l.owner, create("a"), named("chapter", step("POST", "$a/+op/addChapter", object{"heading": "One"})), step("PATCH", "$a", object{"title": "b"}),
			create("c"), step("PATCH", "$c", object{"title": "a"}), step("POST", "$c/+op/addChapter", object{"heading": "One"}), step("PUT", "$chapter/book/pages", 7)).
			Expect().Status(http.StatusOK)
		require.EqualValues(t, 7, l.stored("b").Pages)

		refused(atomically(l.owner, named("none", step("POST", "/~owner/+book/Emma/+op/detachSequel", nil)), step("DELETE", "$none", nil)).Expect(),
			400, "Step 2 failed, so no step took effect.\n"+`path: No earlier step named "none" gave an entry.`)
	})
}

func TestAFailedStepUndoesAllAndIsNamed(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		stale := step("PATCH", "/~owner/+book/Emma", object{"pages": 1})
		stale["if_match"] = l.get(l.owner, emma).Raw()["http_etag"]
		for _, c := range []struct {
			last   object
			status int
			reason string
		}{
			{step("PATCH", "$new", object{"pages": -1}), 400, "pages: Must be at least 0."},
			{step("POST", "/books/+op/create", object{"title": "Draft"}), 409, "Another book has the same name"},
			{step("POST", "$new/+op/break", object{"kind": "sentinel"}), 402, "the book is overdue"},
			{step("POST", "$new/+op/break", object{"kind": "unknown"}), 500, "Internal error."},
			{step("POST", "$new/+op/break", object{"kind": "panic"}), 500, "Internal error."},
			{step("PATCH", "$later", object{}), 400, `path: No earlier step named "later" gave an entry.`},
			{step("PATCH", "/~stranger", object{"phone": "1"}), 403, "Only the member may change this member."},
			{step("PATCH", "$new", object{"is_starred": true}), 403, "Only administrators may change is_starred."},
			{step("DELETE", "/~owner/+book/None", nil), 404, "There is nothing at this address."},
			{step("DELETE", "/books", nil), 405, "This resource answers only"},
			{step("GET", "/books", nil), 400, "method: Must be POST, PATCH, PUT or DELETE."},
			{step("POST", "/+atomic", object{}), 400, "path: A step cannot be +atomic."},
			{step("POST", "http://other.test/1.0/books", object{}), 400, "path: Must be a path from the root"},
			{step("POST", "/branches/Ely/+op/visit", nil), 400, "This operation works outside the database"},
			{object{"method": "POST"}, 400, `Key "path": Missing required value.`},
			{stale, 412, "This has changed since you read it."},
		} {
			problem := atomically(l.owner, named("new", step("POST", "/books/+op/create", object{"title": "Draft"})), step("POST", "/~owner/+book/Emma/+op/lend", nil), c.last).
				WithHeader("Accept", "application/problem+json").Expect().Status(c.status).JSON(problemJSON).Object()
			problem.HasValue("step", 3).Value("detail").String().HasPrefix("Step 3 failed, so no step took effect.\n" + c.reason).NotContains("hunter2")
		}
		l.get(l.owner, "/1.0/books").HasValue("total_size", 1).Path("$.entries[0].loans").IsEqual(0)
		l.status(l.nobody, "/1.0/branches?ws.op=visits", http.StatusOK).JSON().IsEqual(0)
		lend := named("a", step("POST", "/~owner/+book/Emma/+op/lend", nil))
		refused(atomically(l.owner, lend, lend).Expect(), 400, "Step 2 (a) failed, so no step took effect.\nname: An earlier step has it.")
		refused(atomically(l.owner, slices.Repeat([]object{lend}, 101)...).Expect(), 400, "steps: Must be a JSON list of 1 to 100 steps.")
		l.status(l.owner, "/1.0/+atomic", http.StatusMethodNotAllowed)
	})
}

func TestEachStepMeetsTheCredentialAsIfAlone(t *testing.T) {
	eachLibrary(t, func(t *testing.T, l library) {
		lend, edit := step("POST", "/~owner/+book/Emma/+op/lend", nil), step("PATCH", "/~owner/+book/Emma", object{"pages": 1})
		lender := l.WithToken("owner", accounts.TokenOptions{Scopes: []string{"lend"}})
		atomically(lender, lend, edit).Expect().Status(http.StatusForbidden).Body().HasPrefix("Step 2 ")
		atomically(l.WithToken("owner", accounts.TokenOptions{Level: accounts.ReadPrivate}), lend).Expect().Status(http.StatusForbidden)
		atomically(l.WithToken("owner", accounts.TokenOptions{Level: accounts.WritePublic}), lend, step("POST", "/books/+op/createSecret", object{"title": "S"})).
			Expect().Status(http.StatusForbidden)
		shout := step("POST", "/books/+op/shout", nil)
		atomically(l.nobody, shout, lend).Expect().Status(http.StatusUnauthorized).Body().HasPrefix("Step 2 ")
		atomically(l.owner, named("gift", step("POST", "/~owner/+book/Emma/+op/give", object{"to": "/~stranger"})), step("POST", "$gift/+op/lend", nil)).
			Expect().Status(http.StatusForbidden)
		require.Zero(t, l.stored("Emma").Loans)
		atomically(l.nobody, shout).Expect().Status(http.StatusOK)
		atomically(lender, lend, lend).Expect().Status(http.StatusOK)
		require.Equal(t, 2, l.stored("Emma").Loans)
	})
}

func TestStepsTakeFiles(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		client, _ := l.serveAgain("/", lazr.Config{Limits: lazr.Limits{Body: 1000}})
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
		l.status(l.nobody, "/1.0/~owner/+book/Scanned/scan", http.StatusOK).Body().IsEqual(large)
		cover := l.status(l.nobody, "/1.0/~owner/+book/Scanned/cover", http.StatusOK)
		cover.Body().IsEqual("picture")
		cover.Header("Content-Location").HasSuffix("/front.png")

		form := l.get(l.nobody, "/+apidoc/1.0.openapi.json").Path(`$.paths["/+atomic"].post.requestBody.content["multipart/form-data"].schema`).Object()
		form.ContainsSubset(object{"properties": object{"steps": object{"type": "string"}}, "additionalProperties": object{"format": "binary"}})
	})
}

func TestFilesReadInTheTransactionShareOneLimit(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		client, _ := l.serveAgain("/", lazr.Config{Limits: lazr.Limits{Body: 1000}})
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
	bareService(t, lazr.Limits{}).ServeHTTP(answer, httptest.NewRequest(http.MethodPost, "/1.0/+atomic", body))
	require.Equal(t, http.StatusUnauthorized, answer.Code)
	require.EqualValues(t, body.Size(), body.Len())
}
