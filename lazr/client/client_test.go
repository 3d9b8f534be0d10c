package client_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/client"
)

func TestConnectNamesWhatIsWrong(t *testing.T) {
	site := serve(t, routes{
		"/page/":   answer("<html>"),
		"/entry/":  answer(bugJSON(`"title": ""`)),
		"/public/": answer(`{"resource_type_link": "https://example.test/1.0/#service-root"}`),
	})
	for root, want := range map[string]string{
		"example.test/1.0":               "an http or https URL",
		"http://me:secret@example.test/": "with no user",
		site + "/page":                   "is not JSON",
		site + "/entry":                  "is not the root of a web service",
		site + "/public":                 "the address that it calls its own",
		site + "/none":                   "404 Not Found",
	} {
		_, err := client.Connect(t.Context(), root, client.Config{}, &service{})
		require.ErrorContains(t, err, want)
		require.NotContains(t, err.Error(), "secret")
	}
	_, err := client.Connect(t.Context(), site, client.Config{Credentials: client.Credentials{Token: "t"}}, &service{})
	require.ErrorContains(t, err, "need all of ConsumerKey, Token and TokenSecret")
}

func TestAWriteThroughALinkMayMoveItsEntry(t *testing.T) {
	s := connect(t, client.Config{}, routes{"POST /1.0/bugs/1": http.RedirectHandler("/1.0/bugs/2", http.StatusMovedPermanently)})
	_, err := client.Write[any](t.Context(), client.LinkTo[*bug](s.bug(t)), "renumber", nil)
	require.NoError(t, err)
}

func TestRedirectedWriteIsAnError(t *testing.T) {
	for status, location := range map[int]string{301: "/elsewhere/", 302: "/1.0/bugs/1", 303: "/1.0/bugs/1", 307: "/1.0/bugs/1"} {
		s := connect(t, client.Config{}, routes{"/1.0/": http.RedirectHandler(location, status)})
		b := s.bug(t)
		_, err := client.Write[any](t.Context(), b, "close", nil)
		require.ErrorContains(t, err, "not carried out")
		require.ErrorContains(t, client.Delete(t.Context(), b), "not carried out")
		b.Title = "New"
		require.ErrorContains(t, client.Save(t.Context(), b), "not carried out")
		require.Equal(t, "New", b.Title)
	}
}
