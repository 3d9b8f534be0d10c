package client_test

import (
	"io"
	"net/http"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/client"
)

func TestCredentialsStayAtTheirOrigin(t *testing.T) {
	for header, credentials := range map[string]client.Credentials{
		`^Bearer b$`: {Bearer: "b\n"},
		`^OAuth realm="OAuth", oauth_consumer_key="my%20app", .*oauth_signature="%26s", oauth_signature_method="PLAINTEXT", .*oauth_token="t"`: {ConsumerKey: "my app", Token: "t", TokenSecret: "s"},
	} {
		var visits atomic.Int32
		other := serve(t, routes{"/": http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { // another port of the same host
			visits.Add(1)
			assert.Empty(t, r.Header.Get("Authorization"))
			w.Header().Set("Content-Encoding", "gzip")
			w.Write([]byte("as stored"))
		})})
		s := connect(t, client.Config{Credentials: credentials}, routes{
			"GET /1.0/bugs/1": http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				assert.Regexp(t, header, r.Header.Get("Authorization"))
				answer(bugJSON(`"original_link": "`+other+`/1.0/bugs/2"`))(w, r)
			}),
			"/1.0/alias":      http.RedirectHandler("/1.0/bugs/1", http.StatusSeeOther),
			"/1.0/away":       http.RedirectHandler(other, http.StatusSeeOther),
			"/1.0/all-bugs":   answer(`{"entries": [], "next_collection_link": "` + other + `"}`),
			"/1.0/bugs/1/log": http.RedirectHandler(other+"/7/build%20log.gz", http.StatusSeeOther),
		})
		b, err := client.Load[*bug](t.Context(), s.client, "/alias")
		require.NoError(t, err)

		_, err = b.Original.Get(t.Context())
		require.ErrorContains(t, err, "outside the service")
		_, err = s.Bugs.Collect(t.Context())
		require.ErrorContains(t, err, "outside the service")
		_, err = client.Load[*bug](t.Context(), s.client, "away")
		require.ErrorContains(t, err, "outside the service")
		require.Zero(t, visits.Load())

		download, err := b.Log.Open(t.Context())
		require.NoError(t, err)
		content, err := io.ReadAll(download)
		require.NoError(t, err)
		require.NoError(t, download.Close())
		require.Equal(t, "as stored", string(content))
		require.Equal(t, "build log.gz", download.Name)
	}
}
