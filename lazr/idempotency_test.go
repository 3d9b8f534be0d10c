package lazr_test

import (
	"context"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
)

func withKey(client *httpexpect.Expect, key string) *httpexpect.Expect {
	return client.Builder(func(r *httpexpect.Request) { r.WithHeader("Idempotency-Key", key) })
}

func (l library) execute(statement string, args ...any) {
	l.t.Helper()
	require.NoError(l.t, lazr.Transact(l.Context("owner"), func(ctx context.Context) error {
		_, err := lazr.DB(ctx).ExecContext(ctx, statement, args...)
		return err
	}))
}

func TestARepeatGetsTheFirstAnswer(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		var group sync.WaitGroup
		for range 8 {
			group.Go(func() {
				l.post(withKey(l.owner, "one"), emma, "ws.op=addChapter&heading=One").Status(http.StatusCreated).Header("Location").IsEqual(l.URL + emma + "/+chapter/1")
			})
		}
		group.Wait()
		l.post(withKey(l.owner, `"one"`), emma, "heading=One&ws_op=addChapter").Status(http.StatusCreated).Header("Idempotent-Replayed").IsEqual("true")
		l.get(l.owner, emma+"/chapters").HasValue("total_size", 1)

		for range 2 { // though the entry is no longer there
			l.post(withKey(l.owner, "two"), emma, "ws.op=give&to=/~stranger").Status(http.StatusMovedPermanently).Header("Location").IsEqual(l.root + "~stranger/+book/Emma")
		}
		first := l.post(withKey(l.owner, "three"), "/1.0/books", "ws.op=gather").Status(http.StatusOK)
		first.Header("Idempotent-Replayed").IsEmpty()
		l.addNumbered(1)
		l.post(withKey(l.owner, "three"), "/1.0/books", "ws.op=gather").HasContentType("application/json").Body().IsEqual(first.Body().Raw())
	})
}

func TestAKeyServesOneRequestOfOneCaller(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		upload := func(client *httpexpect.Expect, title, scan string) *httpexpect.Response {
			return withKey(client, "key").POST("/1.0/books/+op/create").WithMultipart().WithFormField("title", title).WithFileBytes("scan", "scan.txt", []byte(scan)).Expect()
		}
		upload(l.owner, "Scanned", "pages").Status(http.StatusCreated)
		upload(l.As("owner"), "Scanned", "pages").Status(http.StatusCreated) // with another boundary and another token
		upload(l.owner, "Scanned", "PAGES").Status(http.StatusUnprocessableEntity)
		upload(l.owner, "Other", "pages").Status(http.StatusUnprocessableEntity).Body().Contains("used for another request")
		upload(l.WithToken("owner", accounts.TokenOptions{Level: accounts.WritePublic}), "Scanned", "pages").Status(http.StatusUnprocessableEntity)
		upload(l.stranger, "Scanned", "pages").Status(http.StatusCreated).Header("Location").IsEqual(l.root + "~stranger/+book/Scanned")
		l.get(l.owner, "/1.0/books").HasValue("total_size", 3)
		l.execute("UPDATE lazr_accounts SET admin = TRUE")
		upload(l.owner, "Scanned", "pages").Status(http.StatusUnprocessableEntity)

		l.post(withKey(l.nobody, "key"), "/1.0/books", "ws.op=shout").Status(http.StatusUnauthorized)
		l.post(withKey(l.owner, strings.Repeat("k", 256)), emma, "ws.op=lend").Status(http.StatusBadRequest)
		l.post(withKey(l.owner, "outside"), "/1.0/branches/Ely", "ws.op=visit").Status(http.StatusBadRequest).Body().Contains("outside the database")
		l.status(l.nobody, "/1.0/branches?ws.op=visits", http.StatusOK).JSON().IsEqual(0)
	})
}

func TestAKeyIsStoredWithItsWriteAndExpires(t *testing.T) {
	eachLibrary(t, func(t *testing.T, l library) {
		owner := withKey(l.owner, "key")
		l.post(owner, emma, "ws.op=break&kind=conflict").Status(http.StatusConflict)
		l.post(owner, emma, "ws.op=lend").Status(http.StatusOK) // a refusal left the key free
		l.execute("UPDATE lazr_receipts SET expires = ?", time.Now().Add(-time.Second))
		l.post(owner, emma, "ws.op=lend").Status(http.StatusOK)
		require.Equal(t, 2, l.stored("Emma").Loans)

		l.post(withKey(l.owner, "old"), emma, "ws.op=lend").Status(http.StatusOK)
		l.execute("UPDATE lazr_receipts SET expires = ? WHERE key = 'old'", time.Now().Add(-time.Second))
		_, err := l.Instance.Tidy(t.Context(), time.Hour)
		require.NoError(t, err)
		var kept []string
		require.NoError(t, l.Instance.DB.Bun(t.Context()).NewRaw("SELECT key FROM lazr_receipts").Scan(t.Context(), &kept))
		require.Equal(t, []string{"key"}, kept)

		l.execute("CREATE UNIQUE INDEX no_room_for_a_receipt ON lazr_receipts (caller_id)")
		l.post(withKey(l.owner, "another"), emma, "ws.op=lend").Status(http.StatusConflict)
		require.Equal(t, 3, l.stored("Emma").Loans)
	})
}

func TestOpenAPIOffersAKeyOnlyWhereOneIsTaken(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		paths := l.get(l.nobody, "/+apidoc/1.0.openapi.json").Value("paths").Object()
		for _, path := range []string{"/+atomic", "/books/+op/create"} {
			paths.Value(path).Path("$.post.parameters[*].name").Array().ContainsAll("Idempotency-Key")
		}
		paths.Value("/branches/{town}/+op/visit").Path("$.post.parameters[*].name").Array().NotContainsAny("Idempotency-Key")
	})
}
