package main

import (
	"net"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

func TestOtherWaysInAreOffAtFirst(t *testing.T) {
	t.Parallel()
	client, _ := newSite(t).serve("Serving at")
	for _, path := range []string{"/+oidc", "/+sign-up", "/+reset-password"} {
		client.GET(path).Expect().Status(http.StatusNotFound)
	}
}

func TestServingWhileTheProviderAndTheMailServerAreDown(t *testing.T) {
	t.Parallel()
	dead := httptest.NewUnstartedServer(nil)
	dead.Config.ConnState = func(conn net.Conn, _ http.ConnState) { conn.Close() }
	dead.Start()
	defer dead.Close()
	p := newSite(t, "GANTRY_SMTP=smtp://"+dead.Listener.Addr().String(), "GANTRY_MAIL_FROM=gantry@example.com").start("Listening on",
		"--base-url", "https://catalog.example", "--password-reset", "--oidc-issuer", dead.URL, "--oidc-client-id", "gantry", "--oidc-name", "Acme")

	p.GET("/1.0/charms").Expect().Status(http.StatusOK)
	p.GET("/+oidc").Expect().Status(http.StatusServiceUnavailable).Body().Contains("The sign-in provider, Acme, is not answering.")
	p.POST("/+reset-password").WithFormField("email", "ada@example.com").Expect().
		Status(http.StatusServiceUnavailable).Body().Contains("the mail server is unavailable")
	p.kill()
	require.Contains(t, p.log.String(), "the OpenID Connect provider is unavailable")
	require.Contains(t, p.log.String(), "the mail server is unavailable")
}

func TestAnOperatorCanStillAddTheOfficialOwner(t *testing.T) {
	t.Parallel()
	newSite(t).run(0, "user add charmers")
}

// The link, the address and the identities are made on one database, and used on the other.
func TestSigningUpAcrossABackup(t *testing.T) {
	t.Parallel()
	first, second := siteOn(t, storetest.SQLite(t)), siteOn(t, storetest.Postgres(t))
	p := first.start("curl", "--demo", "--sign-up")
	p.POST("/+sign-up").WithHost("evil.example").WithFormField("email", "grace@example.com").Expect().Status(http.StatusOK)
	p.kill()
	logged := regexp.MustCompile(regexp.QuoteMeta(p.url) + `/\+sign-up\?token=(\w+)`).FindStringSubmatch(p.log.String())
	require.NotNil(t, logged, &p.log)
	for _, name := range []string{"ada", "bob"} {
		first.run(0, "user add "+name+" --email "+name+"@example.com")
		first.run(0, "oidc link "+name+" https://login.example.com subject-of-"+name)
	}
	first.run(0, "user delete bob")
	move := func(from, to site) {
		backup := filepath.Join(from.dir, "backup")
		from.run(0, "backup "+backup)
		to.run(0, "restore "+backup)
		to.run(0, "oidc list", "ada        https://login.example.com  subject-of-ada", "(deleted)")
	}
	move(first, second)

	p = second.start("curl", "--demo", "--sign-up")
	signUp := func(name string) *httpexpect.Response {
		return p.POST("/+sign-up").WithForm(map[string]string{"token": logged[1], "name": name, "password": "a long password", "again": "a long password"}).Expect()
	}
	for _, reserved := range []string{"charmers", "sideload"} {
		signUp(reserved).Status(http.StatusBadRequest).Body().Contains("is reserved")
	}
	signUp("bob").Status(http.StatusConflict)
	signUp("grace").Status(http.StatusOK).Body().Contains("Signed in as grace")
	p.as(second.bearer("grace")).GET("/1.0/~grace").Expect().JSON().Object().HasValue("email", "grace@example.com")

	third := siteOn(t, storetest.SQLite(t))
	move(second, third)
	third.run(0, "mail list", "ada@example.com", "grace@example.com")
}
