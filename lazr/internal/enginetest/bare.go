package enginetest

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/store"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

// BareService declares nothing.
func BareService(t *testing.T, limits lazr.Limits) *lazr.Service {
	db, err := store.Open(t.Context(), storetest.SQLite(t))
	require.NoError(t, err)
	t.Cleanup(func() { db.Close() })
	service, err := lazr.NewService(lazr.NewAPI(lazr.Info{}), lazr.Config{DB: db, Limits: limits, Auth: NumberAuth{}})
	require.NoError(t, err)
	return service
}

// NumberAuth takes the length of a header for an account's id.
type NumberAuth struct{}

func (NumberAuth) Authenticate(r *http.Request) (lazr.Caller, error) {
	return lazr.Caller{ID: int64(len(r.Header.Get("X-User")))}, nil
}

// headerAuth is a service's own authentication: the header names the user.
type headerAuth struct{ l Library }

func (a headerAuth) Authenticate(r *http.Request) (lazr.Caller, error) {
	if name := r.Header.Get("X-User"); name != "" {
		return a.l.Instance.Accounts.Caller(r.Context(), name)
	}
	return lazr.Caller{}, nil
}

// ServeAgain serves the library's database under a pattern of a mux.
func (l Library) ServeAgain(pattern string, config lazr.Config) (*httpexpect.Expect, string) {
	config.DB, config.Auth = l.Instance.DB, headerAuth{l}
	service, err := lazr.NewService(DeclareLibrary(), config)
	if err != nil {
		l.T.Fatal(err)
	}
	service.Mount("/address", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Write([]byte(lazr.ClientAddr(r).String() + " " + lazr.RequestURL(r).String()))
	}))
	mux := http.NewServeMux()
	mux.Handle(pattern, service)
	server := httptest.NewServer(mux)
	l.T.Cleanup(server.Close)
	return httpexpect.WithConfig(httpexpect.Config{BaseURL: server.URL, Client: server.Client(), Reporter: httpexpect.NewAssertReporter(l.T)}), server.URL
}
