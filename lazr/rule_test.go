package lazr_test

import (
	"net/http"
	"testing"

	"github.com/gavv/httpexpect/v2"

	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/describe"
)

const diary = "/1.0/~owner/+book/Diary"

// addDiary gives owner a secret book with a chapter, which is Emma's sequel.
func (l library) addDiary() {
	l.add(&Book{Title: "Diary", Secret: true})
	l.post(l.owner, diary, "ws.op=addChapter&heading=Monday").Status(http.StatusCreated)
	l.patch(l.owner, emma, object{"sequel": l.URL + diary}).Status(contentReturned)
}

func (l library) withLevel(name string, level accounts.Level) *httpexpect.Expect {
	return l.WithToken(name, accounts.TokenOptions{Level: level})
}

func TestHiddenEntriesShowOnNoPath(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		l.addDiary()
		entries := []string{diary, diary + "/title", diary + "/owner", diary + "/chapters", diary + "/+chapter/1", emma + "/sequel", emma + "/sequel/title"}
		totals := map[string]int{"books": 1, "chapters": 0, "~owner/books": 1, "books?ws.op=find": 1, "books?ws.op=unchecked": 1}
		for _, client := range []*httpexpect.Expect{l.nobody, l.stranger, l.withLevel("owner", accounts.ReadPublic), l.withLevel("owner", accounts.WritePublic)} {
			missing := l.status(client, "/1.0/~owner/+book/None", http.StatusNotFound).Body().Raw()
			for _, address := range entries {
				l.status(client, address, http.StatusNotFound).Body().IsEqual(missing)
			}
			for address, total := range totals {
				l.status(client, l.root+address, http.StatusOK).Body().NotContains("Diary")
				l.get(client, l.root+address).HasValue("total_size", total)
			}
			l.status(client, "/1.0/books?ws.op=find&ws.show=total_size", http.StatusOK).JSON().IsEqual(1)
			l.status(client, "/1.0/books?ws.op=firstUnchecked&text=D", http.StatusOK).JSON().IsNull()
			l.get(client, emma).HasValue("sequel_link", describe.Redacted)
			l.get(client, "/1.0/~owner").HasValue("book_count", 1)
			refused(l.status(client, "/1.0/books?ws.op=echo&books=/~owner/%2Bbook/Diary", 400), 400, `books: No such object "/~owner/+book/Diary".`)
		}
		l.patch(l.stranger, diary, object{"pages": 1}).Status(http.StatusNotFound)
		l.post(l.stranger, diary, "ws.op=lend").Status(http.StatusNotFound)
		l.stranger.DELETE(diary).Expect().Status(http.StatusNotFound)

		reader := l.withLevel("owner", accounts.ReadPrivate)
		for _, address := range entries {
			l.status(reader, address, http.StatusOK)
		}
		for address, total := range totals {
			l.get(reader, l.root+address).HasValue("total_size", total+1)
		}
		l.get(reader, emma).HasValue("sequel_link", l.URL+diary)
		l.get(reader, "/1.0/~owner").HasValue("book_count", 2)
	})
}

func TestEveryWriteIsGuarded(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		before := l.get(l.owner, emma).Raw()
		for client, status := range map[*httpexpect.Expect]int{
			l.nobody: http.StatusUnauthorized, l.stranger: http.StatusForbidden, l.AsAdmin("admin"): http.StatusForbidden,
			l.withLevel("owner", accounts.ReadPrivate): http.StatusForbidden,
		} {
			l.patch(client, emma, object{}).Status(status)
			l.patch(client, emma, object{"pages": "not even valid"}).Status(status)
			client.PUT(emma).WithJSON(object{"pages": 1}).Expect().Status(status)
			client.PUT(emma + "/pages").WithJSON(1).Expect().Status(status)
			client.PUT(emma + "/cover").WithText("x").Expect().Status(status)
			client.DELETE(emma + "/cover").Expect().Status(status)
			l.post(client, emma, "ws.op=lend").Status(status)
			l.post(client, emma, "ws.op=addChapter").Status(status)
			client.POST(emma).WithHeader("X-HTTP-Method-Override", "DELETE").Expect().Status(status)
			client.DELETE(emma).Expect().Status(status)
		}
		l.post(l.nobody, "/1.0/books", "ws.op=create&title=x").Status(http.StatusUnauthorized)
		l.post(l.withLevel("owner", accounts.ReadPrivate), "/1.0/books", "ws.op=shout").Status(http.StatusForbidden)
		l.get(l.owner, emma).IsEqual(before)
	})
}

func TestRulesOnFieldsAndReads(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		admin := l.AsAdmin("admin")
		refused(l.patch(l.owner, emma, object{"is_starred": true}), http.StatusForbidden, "Only administrators may change is_starred.")
		refused(l.patch(admin, emma, object{"is_starred": true, "pages": 1}), http.StatusForbidden, "Only its owner may change pages.")
		l.patch(admin, emma, object{"is_starred": true}).Status(contentReturned)
		l.patch(l.owner, emma, object{"is_starred": true, "pages": 1}).Status(contentReturned)

		for client, status := range map[*httpexpect.Expect]int{l.nobody: 401, l.owner: 403, l.withLevel("admin", accounts.ReadPublic): 403, admin: 200} {
			l.status(client, "/1.0/books?ws.op=audit", status)
		}
	})
}

func TestRedactedValuesLeaveNoTrace(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		views := []string{"/1.0/~owner", "/1.0/~owner/phone", "/1.0/members", "/1.0/~owner?ws.accept=application/xhtml%2Bxml"}
		seen := func() (replies []string) {
			for _, address := range views {
				response := l.status(l.stranger, address, http.StatusOK)
				replies = append(replies, response.Header("ETag").Raw()+response.Body().Contains(describe.Redacted).Raw())
			}
			return replies
		}
		before := seen()
		l.patch(l.owner, "/1.0/~owner", object{"phone": "555"}).Status(contentReturned).JSON().Object().HasValue("phone", "555")
		httpexpect.NewArray(l.t, []any{seen()}).ConsistsOf(before)

		l.get(l.stranger, "/1.0/~owner").HasValue("loans_collection_link", describe.Redacted)
		l.status(l.stranger, "/1.0/~owner/loans", http.StatusForbidden)
		l.get(l.owner, "/1.0/~owner/loans").HasValue("total_size", 0)

		// A token for public data may edit the entry, but must not learn by guessing.
		public := l.withLevel("owner", accounts.WritePublic)
		for _, guess := range []any{"555", "556", nil} {
			refused(l.patch(public, "/1.0/~owner", object{"phone": guess}), http.StatusForbidden, "You may not change phone, since you may not read it.")
		}
		public.PUT("/1.0/~owner").WithJSON(l.get(public, "/1.0/~owner").Raw()).Expect().Status(contentReturned)
		l.get(l.owner, "/1.0/~owner").HasValue("phone", "555")
	})
}

func TestPublicTokenWritesOnlyPublicData(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		l.addDiary()
		public := l.withLevel("owner", accounts.WritePublic)
		refused(l.patch(public, emma, object{"is_secret": true}), http.StatusForbidden, "This token may not write private data.")
		l.post(public, "/1.0/books", "ws.op=createSecret&title=x").Status(http.StatusForbidden)
		l.patch(public, emma, object{"pages": 1, "sequel_link": describe.Redacted}).Status(contentReturned)
		l.get(l.owner, emma).ContainsSubset(object{"pages": 1, "is_secret": false, "sequel_link": l.URL + diary})
		l.patch(public, emma, object{"sequel_link": nil}).Status(contentReturned).JSON().Object().HasValue("sequel_link", nil)
		l.get(l.owner, "/1.0/books").HasValue("total_size", 2)
	})
}

func TestScopedTokenCallsOnlyItsOperations(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		l.addDiary()
		options := accounts.TokenOptions{Level: accounts.WritePrivate, Scopes: []string{"lend"}}
		lender := l.WithToken("owner", options)
		l.post(lender, emma, "ws.op=lend").Status(http.StatusOK)
		l.post(l.WithToken("stranger", options), emma, "ws.op=lend").Status(http.StatusForbidden)
		l.status(lender, "/1.0/", http.StatusOK)
		l.status(lender, emma, http.StatusForbidden)
		l.status(lender, "/1.0/books?ws.op=find", http.StatusForbidden)
		l.patch(lender, emma, object{"pages": 1}).Status(http.StatusForbidden)
		lender.DELETE(emma).Expect().Status(http.StatusForbidden)
		options.Scopes = []string{"other", "browse"}
		l.get(l.WithToken("owner", options), "/1.0/books?ws.op=find").HasValue("total_size", 2)
	})
}
