package browsertest

import (
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestBrowserReportsWhatAPageDoes(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/html")
		if r.URL.Query().Has("word") {
			w.Header().Set("Content-Security-Policy", "default-src 'none'")
			w.WriteHeader(http.StatusTeapot)
		}
		w.Write([]byte(`<form><input name="word"><button style="color: red">Send</button></form>`))
	}))
	t.Cleanup(server.Close)
	b := Start(t)

	require.Equal(t, http.StatusOK, b.Open(server.URL))
	require.Equal(t, "Send", b.Text("button"))
	b.Emulate(360, 640, true)
	require.True(t, Eval[bool](b, `innerWidth == 360 && matchMedia("(prefers-color-scheme: dark)").matches`))
	require.Empty(t, b.Problems())

	b.Type("input", "tea")
	require.Equal(t, http.StatusTeapot, b.Follow("button"))
	require.Equal(t, server.URL+"/?word=tea", b.URL())
	require.Eventually(t, func() bool { return len(b.Problems()) > 0 }, patience, 10*time.Millisecond)
	require.Contains(t, b.Problems()[0], "Content Security Policy")
}
