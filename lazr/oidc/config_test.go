package oidc_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/internal/signin/signintest"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/oidc"
)

func TestWrongFlags(t *testing.T) {
	const issuer = "--oidc-issuer https://localhost "
	data := t.TempDir()
	for flags, problem := range map[string]string{
		"--oidc-client-id club":                         "needs --oidc-issuer",
		"--oidc-issuer login.example.com":               "is not a URL",
		"--oidc-issuer http://login.example.com":        "must use https",
		"--oidc-issuer https://localhost/.well-known/x": "must end before /.well-known/",
		issuer: "needs --oidc-client-id",
		issuer + "--oidc-client-id a --oidc-audience a":    "must differ",
		issuer + "--oidc-audience a --oidc-admin-claim ad": "as in groups=admins",
	} {
		_, err := signintest.Command(t.Context(), oidc.Part(oidc.Config{}), append(strings.Fields("serve --listen none "+flags), "--data", data)...)
		require.ErrorContains(t, err, problem, flags)
	}
}

func TestHelpKeepsTheSecret(t *testing.T) {
	help, err := signintest.Command(t.Context(), oidc.Part(oidc.Config{ClientID: "our-id", ClientSecret: "hush"}), "serve", "--help")
	require.NoError(t, err)
	require.Contains(t, help, "our-id")
	require.NotContains(t, help, "hush")
}

func TestOffWithoutAnIssuer(t *testing.T) {
	client := lazrtest.Start(t, signintest.App().With(oidc.Part(oidc.Config{}))).Anonymous()
	client.GET("/+oidc").Expect().Status(http.StatusNotFound)
	client.GET("/+login").Expect().Status(http.StatusOK).Body().NotContains("Sign in with")
}
