package mail_test

import (
	"net/http"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/store/storetest"
	"github.com/gantry-ws/gantry/lazr/testenv"
)

func TestAMailServerThatIsDown(t *testing.T) {
	each(t, func(t *testing.T, w world) {
		w.down.Store(true)
		for range 2 {
			for _, email := range []string{"ada@example.com", "bob@example.com"} {
				w.ask(resetPath, email).Says(http.StatusServiceUnavailable, "the mail server is unavailable")
				w.ask("/+sign-up", email).Says(http.StatusServiceUnavailable, "the mail server is unavailable")
			}
		}
		require.Contains(t, w.Log(), "the mail server is unavailable")
		require.Zero(t, w.count("lazr_mail_links"), "no limit is used up")
		w.signIn("ada", password).Says(http.StatusOK, "Signed in as ada")

		w.down.Store(false)
		link := w.linkFor(resetPath, "ada@example.com")
		w.ask("/+sign-up", "unknown@example.com").Says(http.StatusBadGateway, "did not accept the mail")
		w.down.Store(true)
		w.finish(link, "ada").Says(http.StatusOK, "Signed in as ada")
	})
}

func TestWaysToReachAServer(t *testing.T) {
	if runtime.GOOS != "linux" {
		testenv.Skip(t, "only Linux is known to trust the test's certificate")
	}
	const user = "club:p%40ss%2Fword@"
	for name, c := range map[string]struct {
		kind, before, after string
		encrypted           bool
		logged              string // if it fails
	}{
		"loopback":         {kind: "starttls", before: "smtp://" + user},
		"STARTTLS":         {kind: "starttls", before: "smtp://" + user, after: "?starttls=true", encrypted: true},
		"TLS":              {kind: "smtps", before: "smtps://" + user, encrypted: true},
		"no STARTTLS":      {kind: "plain", before: "smtp://" + user, after: "?starttls=true", logged: "does not support STARTTLS"},
		"a wrong password": {kind: "plain", before: "smtp://club:mistyped@", logged: "AUTH failed"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			box := startPostbox(t, c.kind)
			w := start(t, storetest.SQLite(t), box, c.before+box.address+c.after)
			page := w.ask("/+sign-up", "bob@example.com")
			if c.logged != "" {
				page.Says(http.StatusServiceUnavailable, "the mail server is unavailable")
				require.Contains(t, w.Log(), c.logged)
				require.NotContains(t, w.Log(), "mistyped")
				return
			}
			page.Says(http.StatusOK, "on its way")
			l := w.next()
			require.Equal(t, "club", l.user)
			require.Equal(t, c.encrypted, l.encrypted)
		})
	}
}
