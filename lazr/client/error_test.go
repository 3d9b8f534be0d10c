package client_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/client"
)

func TestErrorsInPlainText(t *testing.T) {
	const message = "title: Required input is missing.\nNo such operation: x"
	s := connect(t, client.Config{}, routes{
		"/1.0/bad": http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { http.Error(w, message, http.StatusBadRequest) }),
		"/1.0/oops": http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("X-Lazr-OopsId", "OOPS-1")
			w.WriteHeader(http.StatusServiceUnavailable)
			w.Write([]byte("<html>A long page</html>"))
		}),
	})
	_, err := client.Load[*bug](t.Context(), s.client, "bad?secret=1")
	require.ErrorIs(t, err, client.ErrInvalid)
	require.NotErrorIs(t, err, client.ErrNotFound)
	require.Equal(t, &client.Error{
		Method: "GET", URL: s.url + "bad", Status: 400, Message: message,
		Faults: []client.Fault{{Name: "title", Reason: "Required input is missing."}},
	}, err)

	_, err = client.Load[*bug](t.Context(), s.client, "oops")
	require.Equal(t, &client.Error{Method: "GET", URL: s.url + "oops", Status: 503, OopsID: "OOPS-1"}, err)
	require.EqualError(t, err, "GET "+s.url+"oops: 503 Service Unavailable")
}
