package mail_test

import (
	"context"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/internal/signin/signintest"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/mail"
)

func TestWrongFlags(t *testing.T) {
	server, data := "--smtp smtp://club:hush@"+startPostbox(t, "plain").address, t.TempDir()
	for flags, problem := range map[string]string{
		"--sign-up":                           "need a mail server",
		"--password-reset":                    "need a mail server",
		"--smtp localhost:25":                 "--smtp must be like",
		"--smtp smtp://club:hush/x@localhost": "--smtp must be like",
		"--smtp smtp://localhost:70000":       "the port must be",
		"--smtp smtp://club:hush@mail.example.com?starttls=false": "only over TLS",
		server + "?tls=no":           "the only options are",
		server:                       "needs --mail-from",
		server + " --mail-from club": `--mail-from "club" is not like`,
		server + " --mail-from a@example.com --sign-up":                  "need --base-url",
		server + " --mail-from a@example.com --sign-up --base-url /club": "need --base-url",
	} {
		ctx, cancel := context.WithTimeout(t.Context(), patience)
		_, err := signintest.Command(ctx, mail.Part(mail.Config{}), append(strings.Fields("serve --listen 127.0.0.1:0 "+flags), "--data", data)...)
		cancel()
		require.ErrorContains(t, err, problem, flags)
		require.NotContains(t, err.Error(), "hush")
	}
}

func TestEachIsOffUnlessSwitchedOn(t *testing.T) {
	server := "smtp://" + startPostbox(t, "plain").address
	for _, c := range []struct {
		config mail.Config
		on     string
	}{
		{mail.Config{SMTP: server, From: sender}, ""},
		{mail.Config{SMTP: server, From: sender, SignUp: true}, "/+sign-up"},
		{mail.Config{SMTP: server, From: sender, PasswordReset: true}, resetPath},
		{mail.Config{SignUp: true, PasswordReset: true}, ""},
	} {
		client := lazrtest.StartWith(t, signintest.App().With(mail.Part(c.config)), app.Options{BaseURL: "https://club.example"}).Anonymous()
		login := client.GET("/+login").Expect().Status(http.StatusOK).Body().Raw()
		for _, path := range []string{"/+sign-up", resetPath} {
			require.Equal(t, path == c.on, strings.Contains(login, path), path)
			client.GET(path).Expect().Status(map[bool]int{true: http.StatusOK, false: http.StatusNotFound}[path == c.on])
		}
	}
}
