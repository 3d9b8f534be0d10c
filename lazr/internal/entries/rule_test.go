package entries_test

import (
	"net/http"
	"testing"

	"github.com/gavv/httpexpect/v2"

	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/describe"
	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
)

func TestHiddenEntriesShowOnNoPath(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		l.AddDiary()
		entries := []string{kit.Diary, kit.Diary + "/title", kit.Diary + "/owner", kit.Diary + "/chapters", kit.Diary + "/+chapter/1", kit.Emma + "/sequel", kit.Emma + "/sequel/title"}
		totals := map[string]int{"books": 1, "chapters": 0, "~owner/books": 1, "books?ws.op=find": 1, "books?ws.op=unchecked": 1}
		for _, client := range []*httpexpect.Expect{l.Nobody, l.Stranger, l.WithLevel("owner", accounts.ReadPublic), l.WithLevel("owner", accounts.WritePublic)} {
			missing := l.Status(client, "/1.0/~owner/+book/None", http.StatusNotFound).Body().Raw()
			for _, address := range entries {
				l.Status(client, address, http.StatusNotFound).Body().IsEqual(missing)
			}
			for address, total := range totals {
				l.Status(client, l.Root+address, http.StatusOK).Body().NotContains("Diary")
				l.Get(client, l.Root+address).HasValue("total_size", total)
			}
			l.Status(client, "/1.0/books?ws.op=find&ws.show=total_size", http.StatusOK).JSON().IsEqual(1)
			l.Status(client, "/1.0/books?ws.op=firstUnchecked&text=D", http.StatusOK).JSON().IsNull()
			l.Get(client, kit.Emma).HasValue("sequel_link", describe.Redacted)
			l.Get(client, "/1.0/~owner").HasValue("book_count", 1)
			kit.Refused(l.Status(client, "/1.0/books?ws.op=echo&books=/~owner/%2Bbook/Diary", 400), 400, `books: No such object "/~owner/+book/Diary".`)
		}
		l.Patch(l.Stranger, kit.Diary, kit.Object{"pages": 1}).Status(http.StatusNotFound)
		l.Post(l.Stranger, kit.Diary, "ws.op=lend").Status(http.StatusNotFound)
		l.Stranger.DELETE(kit.Diary).Expect().Status(http.StatusNotFound)

		reader := l.WithLevel("owner", accounts.ReadPrivate)
		for _, address := range entries {
			l.Status(reader, address, http.StatusOK)
		}
		for address, total := range totals {
			l.Get(reader, l.Root+address).HasValue("total_size", total+1)
		}
		l.Get(reader, kit.Emma).HasValue("sequel_link", l.URL+kit.Diary)
		l.Get(reader, "/1.0/~owner").HasValue("book_count", 2)
	})
}

func TestEveryWriteIsGuarded(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		before := l.Get(l.Owner, kit.Emma).Raw()
		for client, status := range map[*httpexpect.Expect]int{
			l.Nobody: http.StatusUnauthorized, l.Stranger: http.StatusForbidden, l.AsAdmin("admin"): http.StatusForbidden,
			l.WithLevel("owner", accounts.ReadPrivate): http.StatusForbidden,
		} {
			l.Patch(client, kit.Emma, kit.Object{}).Status(status)
			l.Patch(client, kit.Emma, kit.Object{"pages": "not even valid"}).Status(status)
			client.PUT(kit.Emma).WithJSON(kit.Object{"pages": 1}).Expect().Status(status)
			client.PUT(kit.Emma + "/pages").WithJSON(1).Expect().Status(status)
			client.PUT(kit.Emma + "/cover").WithText("x").Expect().Status(status)
			client.DELETE(kit.Emma + "/cover").Expect().Status(status)
			l.Post(client, kit.Emma, "ws.op=lend").Status(status)
			l.Post(client, kit.Emma, "ws.op=addChapter").Status(status)
			client.POST(kit.Emma).WithHeader("X-HTTP-Method-Override", "DELETE").Expect().Status(status)
			client.DELETE(kit.Emma).Expect().Status(status)
		}
		l.Post(l.Nobody, "/1.0/books", "ws.op=create&title=x").Status(http.StatusUnauthorized)
		l.Post(l.WithLevel("owner", accounts.ReadPrivate), "/1.0/books", "ws.op=shout").Status(http.StatusForbidden)
		l.Get(l.Owner, kit.Emma).IsEqual(before)
	})
}

func TestRulesOnFieldsAndReads(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		admin := l.AsAdmin("admin")
		kit.Refused(l.Patch(l.Owner, kit.Emma, kit.Object{"is_starred": true}), http.StatusForbidden, "Only administrators may change is_starred.")
		kit.Refused(l.Patch(admin, kit.Emma, kit.Object{"is_starred": true, "pages": 1}), http.StatusForbidden, "Only its owner may change pages.")
		l.Patch(admin, kit.Emma, kit.Object{"is_starred": true}).Status(kit.ContentReturned)
		l.Patch(l.Owner, kit.Emma, kit.Object{"is_starred": true, "pages": 1}).Status(kit.ContentReturned)

		for client, status := range map[*httpexpect.Expect]int{l.Nobody: 401, l.Owner: 403, l.WithLevel("admin", accounts.ReadPublic): 403, admin: 200} {
			l.Status(client, "/1.0/books?ws.op=audit", status)
		}
	})
}

func TestRedactedValuesLeaveNoTrace(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		views := []string{"/1.0/~owner", "/1.0/~owner/phone", "/1.0/members", "/1.0/~owner?ws.accept=application/xhtml%2Bxml"}
		seen := func() (replies []string) {
			for _, address := range views {
				response := l.Status(l.Stranger, address, http.StatusOK)
				replies = append(replies, response.Header("ETag").Raw()+response.Body().Contains(describe.Redacted).Raw())
			}
			return replies
		}
		before := seen()
		l.Patch(l.Owner, "/1.0/~owner", kit.Object{"phone": "555"}).Status(kit.ContentReturned).JSON().Object().HasValue("phone", "555")
		httpexpect.NewArray(l.T, []any{seen()}).ConsistsOf(before)

		l.Get(l.Stranger, "/1.0/~owner").HasValue("loans_collection_link", describe.Redacted)
		l.Status(l.Stranger, "/1.0/~owner/loans", http.StatusForbidden)
		l.Get(l.Owner, "/1.0/~owner/loans").HasValue("total_size", 0)

		// A token for public data may edit the entry, but must not learn by guessing.
		public := l.WithLevel("owner", accounts.WritePublic)
		for _, guess := range []any{"555", "556", nil} {
			kit.Refused(l.Patch(public, "/1.0/~owner", kit.Object{"phone": guess}), http.StatusForbidden, "You may not change phone, since you may not read it.")
		}
		public.PUT("/1.0/~owner").WithJSON(l.Get(public, "/1.0/~owner").Raw()).Expect().Status(kit.ContentReturned)
		l.Get(l.Owner, "/1.0/~owner").HasValue("phone", "555")
	})
}

func TestPublicTokenWritesOnlyPublicData(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		l.AddDiary()
		public := l.WithLevel("owner", accounts.WritePublic)
		kit.Refused(l.Patch(public, kit.Emma, kit.Object{"is_secret": true}), http.StatusForbidden, "This token may not write private data.")
		l.Post(public, "/1.0/books", "ws.op=createSecret&title=x").Status(http.StatusForbidden)
		l.Patch(public, kit.Emma, kit.Object{"pages": 1, "sequel_link": describe.Redacted}).Status(kit.ContentReturned)
		l.Get(l.Owner, kit.Emma).ContainsSubset(kit.Object{"pages": 1, "is_secret": false, "sequel_link": l.URL + kit.Diary})
		l.Patch(public, kit.Emma, kit.Object{"sequel_link": nil}).Status(kit.ContentReturned).JSON().Object().HasValue("sequel_link", nil)
		l.Get(l.Owner, "/1.0/books").HasValue("total_size", 2)
	})
}

func TestScopedTokenCallsOnlyItsOperations(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		l.AddDiary()
		options := accounts.TokenOptions{Level: accounts.WritePrivate, Scopes: []string{"lend"}}
		lender := l.WithToken("owner", options)
		l.Post(lender, kit.Emma, "ws.op=lend").Status(http.StatusOK)
		l.Post(l.WithToken("stranger", options), kit.Emma, "ws.op=lend").Status(http.StatusForbidden)
		l.Status(lender, "/1.0/", http.StatusOK)
		l.Status(lender, kit.Emma, http.StatusForbidden)
		l.Status(lender, "/1.0/books?ws.op=find", http.StatusForbidden)
		l.Patch(lender, kit.Emma, kit.Object{"pages": 1}).Status(http.StatusForbidden)
		lender.DELETE(kit.Emma).Expect().Status(http.StatusForbidden)
		options.Scopes = []string{"other", "browse"}
		l.Get(l.WithToken("owner", options), "/1.0/books?ws.op=find").HasValue("total_size", 2)
	})
}
