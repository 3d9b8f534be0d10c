package accounts_test

import (
	"fmt"
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"
)

func guessFrom(address string, visitor *httpexpect.Expect, name, password string) *httpexpect.Response {
	return signIn(visitor, name, password).WithHeader("X-Forwarded-For", address).Expect()
}

// repeatGuesses leaves the database as if each wrong guess had been made many times.
func (s site) repeatGuesses(times int) {
	last := s.count("lazr_guesses")
	for range times - 1 {
		s.execute("INSERT INTO lazr_guesses (name_digest, source, expires) SELECT name_digest, source, expires FROM lazr_guesses ORDER BY id LIMIT ?", last)
	}
}

func TestGuessesAreCountedAcrossServers(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		servers, statuses := []site{s, s.twin()}, make(chan int, 12)
		var guessing sync.WaitGroup
		for i := range cap(statuses) {
			guessing.Go(func() {
				// One IPv6 network, however many addresses it uses.
				statuses <- guessFrom(fmt.Sprintf("2001:db8::%d", i), servers[i%2].Anonymous(), "alice", "wrong").Raw().StatusCode //nolint:bodyclose // httpexpect closes it
			})
		}
		guessing.Wait()
		close(statuses)
		counts := map[int]int{}
		for status := range statuses {
			counts[status]++
		}
		require.Equal(t, map[int]int{http.StatusForbidden: 5, http.StatusTooManyRequests: 7}, counts)

		blocked := guessFrom("2001:db8::1", s.visitor(), "alice", password).Status(http.StatusTooManyRequests)
		blocked.Header("Retry-After").AsNumber().InRange(1, 15*60)
		blocked.Body().Contains("Too many wrong passwords.")
		require.Equal(t, 5, s.count("lazr_guesses"), "refused guesses prolong nothing")
		guessFrom("192.0.2.1", s.visitor(), "alice", password).Status(http.StatusSeeOther)

		s.expire("lazr_guesses", time.Second)
		guessFrom("2001:db8::1", s.visitor(), "alice", password).Status(http.StatusSeeOther)
	})
}

func TestOneNetworkCannotTryManyNames(t *testing.T) {
	each(t, func(_ *testing.T, s site) {
		guessFrom("192.0.2.1", s.visitor(), "nobody", password).Status(http.StatusForbidden)
		s.repeatGuesses(29)
		guessFrom("192.0.2.1", s.visitor(), "alice", password).Status(http.StatusSeeOther) // which forgives no other name's
		guessFrom("192.0.2.1", s.visitor(), "somebody", password).Status(http.StatusForbidden)
		guessFrom("192.0.2.1", s.visitor(), "alice", password).Status(http.StatusTooManyRequests)
	})
}

func TestStrangersCannotLockOutAKnownBrowser(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		s.add("bob", password)
		known, bobs := s.signedIn("alice"), s.signedIn("bob")
		known.POST("/+logout").Expect().Status(http.StatusSeeOther)
		guessFrom("192.0.2.1", s.visitor(), "alice", "wrong").Status(http.StatusForbidden)
		s.repeatGuesses(100)

		guessFrom("192.0.2.2", s.visitor(), "alice", password).Status(http.StatusTooManyRequests)
		guessFrom("192.0.2.2", bobs, "alice", password).Status(http.StatusTooManyRequests)
		guessFrom("192.0.2.1", known, "alice", password).Status(http.StatusSeeOther)

		for range 5 {
			guessFrom("192.0.2.3", known, "alice", "wrong").Status(http.StatusForbidden)
		}
		guessFrom("192.0.2.4", known, "alice", password).Status(http.StatusTooManyRequests)

		require.NoError(t, s.accounts.SetPassword(t.Context(), "alice", password))
		guessFrom("192.0.2.1", s.visitor(), "alice", password).Status(http.StatusSeeOther)
	})
}
