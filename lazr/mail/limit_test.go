package mail_test

import (
	"fmt"
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/internal/signin/signintest"
)

// askFrom asks as if from the nth of several networks.
func (w world) askFrom(n int, path, email string) signintest.Page {
	v := w.Visitor()
	v.Header.Set("X-Forwarded-For", fmt.Sprint("192.0.2.", n))
	return v.Post(path, "email", email)
}

func TestAnAddressCannotBeFlooded(t *testing.T) {
	each(t, func(t *testing.T, w world) {
		var strangers sync.WaitGroup
		for n, email := range []string{"bob@example.com", "BOB@example.com", "b.ob@example.com", "bob+1@example.com", "bob+2@example.com", "bob@EXAMPLE.com"} {
			strangers.Go(func() { w.askFrom(n, "/+sign-up", email) })
		}
		strangers.Wait()
		require.Len(t, w.letters, 3)
		for range 3 {
			w.next()
		}
		w.age(90 * time.Minute)
		require.NotEmpty(t, w.ask("/+sign-up", "bob@example.com").Says(http.StatusTooManyRequests, "again in 23 hours").Header.Get("Retry-After"))

		// Other spellings send Ada nothing, and so must leave her limit alone. No account has the limit too.
		for _, email := range []string{"ada+x@example.com", "ada@example.com"} {
			for n := range 3 {
				w.askFrom(n, resetPath, email).Says(http.StatusOK, "on its way")
			}
			w.ask(resetPath, email).Says(http.StatusTooManyRequests, "too often for this address")
		}
		w.finish(w.next().link(), "ada").Says(http.StatusOK, "Signed in as ada")
		require.Equal(t, 2, w.unread())
	})
}

func TestTheDatabaseCannotBeFlooded(t *testing.T) {
	each(t, func(t *testing.T, w world) {
		for n := range 20 {
			w.askFrom(1, resetPath, fmt.Sprint(n, "@example.com")).Says(http.StatusOK, "on its way")
		}
		w.askFrom(1, "/+sign-up", "bob@example.com").Says(http.StatusTooManyRequests, "from your network")
		require.Equal(t, 20, w.count("lazr_mail_links"))

		w.age(61 * time.Minute)
		w.askFrom(1, resetPath, "bob@example.com").Says(http.StatusOK, "on its way")
		require.Equal(t, 1, w.count("lazr_mail_links"), "expired links are removed")

		w.execute(`WITH RECURSIVE copies (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM copies WHERE n < 998)
			INSERT INTO lazr_mail_links SELECT digest || n, path, address, state, mailbox, network, created, expires FROM lazr_mail_links, copies`)
		w.askFrom(2, resetPath, "cy@example.com").Says(http.StatusOK, "on its way")
		w.askFrom(3, resetPath, "di@example.com").Says(http.StatusTooManyRequests, "too much mail")
	})
}
