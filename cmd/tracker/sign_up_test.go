package main

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

// serve runs that command until the test ends. It returns a client with cookies, and a reader of the log.
func serve(t *testing.T, flags ...string) (*httpexpect.Expect, func() string) {
	data := t.TempDir()
	log, err := os.Create(filepath.Join(data, "log"))
	require.NoError(t, err)
	greeting, output := io.Pipe()
	command := newApp().Command()
	command.SetArgs(append([]string{"serve", "--listen", "127.0.0.1:0", "--data", data}, flags...))
	command.SetOut(output)
	command.SetErr(log)
	ended := make(chan error, 1)
	go func() {
		ended <- command.ExecuteContext(t.Context())
		output.Close()
	}()
	t.Cleanup(func() {
		defer log.Close()
		require.NoError(t, <-ended)
	})
	var address string
	_, err = fmt.Fscanf(greeting, "Serving at %s", &address)
	require.NoError(t, errors.Join(err, greeting.Close()))
	return httpexpect.Default(t, strings.TrimSuffix(address, "/")), func() string {
		logged, err := os.ReadFile(log.Name())
		require.NoError(t, err)
		return string(logged)
	}
}

func TestSigningUp(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		browser, log := serve(t, "--demo", "--db", source)
		browser.POST("/+sign-up").WithFormField("email", "grace@example.com").Expect().Status(http.StatusOK)
		link := regexp.MustCompile(`/\+sign-up\?token=(\w+)`).FindStringSubmatch(log())
		require.NotNil(t, link, log())
		browser.POST("/+sign-up").WithForm(map[string]string{"token": link[1], "name": "grace", "password": "a long password", "again": "a long password"}).
			Expect().Status(http.StatusOK)
		browser.GET("/api/1.0/people/+me").Expect().JSON().Object().HasValue("name", "grace")
	})
}

func TestItServesWithoutAMailServer(t *testing.T) {
	browser, log := serve(t)
	browser.GET("/+sign-up").Expect().Status(http.StatusNotFound)
	require.Contains(t, log(), "name one with --smtp")
}
