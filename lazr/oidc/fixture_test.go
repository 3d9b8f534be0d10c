package oidc_test

import (
	"bufio"
	"encoding/json"
	"io"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/internal/signin/signintest"
	"github.com/gantry-ws/gantry/lazr/oidc"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
	"github.com/gantry-ws/gantry/lazr/testenv"
)

const audience = "urn:example:club"

type object = map[string]any

// company is a running oidc-provider.
type company struct {
	t       *testing.T
	issuer  string
	orders  io.Writer
	answers *bufio.Scanner
}

func startCompany(t *testing.T, site *signintest.Site) *company {
	const folder = "../../testdata/clients/openid"
	command := exec.CommandContext(t.Context(), testenv.NeedCommand(t, "node"), folder+"/provider.js", site.URL+"/+oidc/callback")
	if _, err := os.Stat(folder + "/node_modules"); err != nil {
		testenv.Missing(t, "this test needs `npm ci` to have been run in testdata/clients/openid")
	}
	var log strings.Builder
	command.Stderr = &log
	orders, err := command.StdinPipe()
	require.NoError(t, err)
	answers, err := command.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, command.Start())
	t.Cleanup(func() {
		if _ = command.Wait(); t.Failed() { // the test's context has killed it
			t.Log("the provider's log:\n", &log)
		}
	})
	c := &company{t: t, orders: orders, answers: bufio.NewScanner(answers)}
	c.issuer = c.answer()
	return c
}

func (c *company) answer() string {
	require.True(c.t, c.answers.Scan(), "the provider has ended")
	return c.answers.Text()
}

// order is one of those in provider.js.
func (c *company) order(name string, details object) string {
	require.NoError(c.t, json.NewEncoder(c.orders).Encode([]any{name, details}))
	return c.answer()
}

func (c *company) token(subject string) string {
	return c.order("token", object{"sub": subject, "audience": audience})
}

func (c *company) config() oidc.Config {
	return oidc.Config{
		Issuer: c.issuer, Name: "Acme <Staff>", ClientID: "club", ClientSecret: "the club's secret", Audience: audience, AdminClaim: "groups=admins",
	}
}

// world is two servers that trust a company.
type world struct {
	*signintest.Site
	*company
}

func start(t *testing.T, source string, change func(*oidc.Config)) world {
	site := signintest.NewSite(t)
	company := startCompany(t, site)
	config := company.config()
	if change != nil {
		change(&config)
	}
	site.Start(source, oidc.Part(config))
	return world{site, company}
}

func each(t *testing.T, test func(*testing.T, world)) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, source string) { test(t, start(t, source, nil)) })
}

// atProvider fills in the provider's two forms, from the address that leads to them.
func atProvider(v *signintest.Visitor, address, subject string) signintest.Page {
	consent := v.Post(v.Get(address).Says(http.StatusOK, `value="login"`).URL, "prompt", "login", "login", subject, "password", "any")
	return v.Post(consent.URL, "prompt", "consent")
}

// signIn returns the page that a new browser ends on.
func (w world) signIn(subject string) signintest.Page {
	return atProvider(w.Visitor(), "/+oidc", subject)
}

func (w world) signsInAs(subject, name string) {
	w.t.Helper()
	w.signIn(subject).Says(http.StatusOK, `"Signed in as `+name+`"`)
}

func (w world) withBearer(token, path string) signintest.Page {
	v := w.Visitor()
	v.Header.Set("Authorization", "Bearer "+token)
	return v.Get("/1.0" + path)
}

// me checks what both servers answer to a token.
func (w world) me(token string, status int, text string) {
	w.t.Helper()
	for _, server := range w.Servers {
		v := w.Visitor()
		v.Header.Set("Authorization", "Bearer "+token)
		v.Get(server.URL+"/club/1.0/people/+me").Says(status, text)
	}
}

// administers reports whether a token's caller is shown the accounts.
func (w world) administers(token string) bool {
	return strings.Contains(w.withBearer(token, "/user_accounts").Says(http.StatusOK, "entries").Body, "is_admin")
}
