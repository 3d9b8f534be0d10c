package protocol_test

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
	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
)

func withKey(client *httpexpect.Expect, key string) *httpexpect.Expect {
	return client.Builder(func(r *httpexpect.Request) { r.WithHeader("Idempotency-Key", key) })
}

func execute(l kit.Library, statement string, args ...any) {
	l.T.Helper()
	require.NoError(l.T, lazr.Transact(l.Context("owner"), func(ctx context.Context) error {
		_, err := lazr.DB(ctx).ExecContext(ctx, statement, args...)
		return err
	}))
}

func TestARepeatGetsTheFirstAnswer(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		var group sync.WaitGroup
		for range 8 {
			group.Go(func() {
				l.Post(withKey(l.Owner, "one"), kit.Emma, "ws.op=addChapter&heading=One").Status(http.StatusCreated).Header("Location").IsEqual(l.URL + kit.Emma + "/+chapter/1")
			})
		}
		group.Wait()
		l.Post(withKey(l.Owner, `"one"`), kit.Emma, "heading=One&ws_op=addChapter").Status(http.StatusCreated).Header("Idempotent-Replayed").IsEqual("true")
		l.Get(l.Owner, kit.Emma+"/chapters").HasValue("total_size", 1)

		for range 2 { // though the entry is no longer there
			l.Post(withKey(l.Owner, "two"), kit.Emma, "ws.op=give&to=/~stranger").Status(http.StatusMovedPermanently).Header("Location").IsEqual(l.Root + "~stranger/+book/Emma")
		}
		first := l.Post(withKey(l.Owner, "three"), "/1.0/books", "ws.op=gather").Status(http.StatusOK)
		first.Header("Idempotent-Replayed").IsEmpty()
		l.AddNumbered(1)
		l.Post(withKey(l.Owner, "three"), "/1.0/books", "ws.op=gather").HasContentType("application/json").Body().IsEqual(first.Body().Raw())
	})
}

func TestAKeyServesOneRequestOfOneCaller(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		upload := func(client *httpexpect.Expect, title, scan string) *httpexpect.Response {
			return withKey(client, "key").POST("/1.0/books/+op/create").WithMultipart().WithFormField("title", title).WithFileBytes("scan", "scan.txt", []byte(scan)).Expect()
		}
		upload(l.Owner, "Scanned", "pages").Status(http.StatusCreated)
		upload(l.As("owner"), "Scanned", "pages").Status(http.StatusCreated) // with another boundary and another token
		upload(l.Owner, "Scanned", "PAGES").Status(http.StatusUnprocessableEntity)
		upload(l.Owner, "Other", "pages").Status(http.StatusUnprocessableEntity).Body().Contains("used for another request")
		upload(l.WithToken("owner", accounts.TokenOptions{Level: accounts.WritePublic}), "Scanned", "pages").Status(http.StatusUnprocessableEntity)
		upload(l.Stranger, "Scanned", "pages").Status(http.StatusCreated).Header("Location").IsEqual(l.Root + "~stranger/+book/Scanned")
		l.Get(l.Owner, "/1.0/books").HasValue("total_size", 3)
		execute(l, "UPDATE lazr_accounts SET admin = TRUE")
		upload(l.Owner, "Scanned", "pages").Status(http.StatusUnprocessableEntity)

		l.Post(withKey(l.Nobody, "key"), "/1.0/books", "ws.op=shout").Status(http.StatusUnauthorized)
		l.Post(withKey(l.Owner, strings.Repeat("k", 256)), kit.Emma, "ws.op=lend").Status(http.StatusBadRequest)
		l.Post(withKey(l.Owner, "outside"), "/1.0/branches/Ely", "ws.op=visit").Status(http.StatusBadRequest).Body().Contains("outside the database")
		l.Status(l.Nobody, "/1.0/branches?ws.op=visits", http.StatusOK).JSON().IsEqual(0)
	})
}

func TestAKeyIsStoredWithItsWriteAndExpires(t *testing.T) {
	kit.EachLibrary(t, func(t *testing.T, l kit.Library) {
		owner := withKey(l.Owner, "key")
		l.Post(owner, kit.Emma, "ws.op=break&kind=conflict").Status(http.StatusConflict)
		l.Post(owner, kit.Emma, "ws.op=lend").Status(http.StatusOK) // a refusal left the key free
		execute(l, "UPDATE lazr_receipts SET expires = ?", time.Now().Add(-time.Second))
		l.Post(owner, kit.Emma, "ws.op=lend").Status(http.StatusOK)
		require.Equal(t, 2, l.Stored("Emma").Loans)

		l.Post(withKey(l.Owner, "old"), kit.Emma, "ws.op=lend").Status(http.StatusOK)
		execute(l, "UPDATE lazr_receipts SET expires = ? WHERE key = 'old'", time.Now().Add(-time.Second))
		_, err := l.Instance.Tidy(t.Context(), time.Hour)
		require.NoError(t, err)
		var kept []string
		require.NoError(t, l.Instance.DB.Bun(t.Context()).NewRaw("SELECT key FROM lazr_receipts").Scan(t.Context(), &kept))
		require.Equal(t, []string{"key"}, kept)

		execute(l, "CREATE UNIQUE INDEX no_room_for_a_receipt ON lazr_receipts (caller_id)")
		l.Post(withKey(l.Owner, "another"), kit.Emma, "ws.op=lend").Status(http.StatusConflict)
		require.Equal(t, 3, l.Stored("Emma").Loans)
	})
}

func TestOpenAPIOffersAKeyOnlyWhereOneIsTaken(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		paths := l.Get(l.Nobody, "/+apidoc/1.0.openapi.json").Value("paths").Object()
		for _, path := range []string{"/+atomic", "/books/+op/create"} {
			paths.Value(path).Path("$.post.parameters[*].name").Array().ContainsAll("Idempotency-Key")
		}
		paths.Value("/branches/{town}/+op/visit").Path("$.post.parameters[*].name").Array().NotContainsAny("Idempotency-Key")
	})
}
