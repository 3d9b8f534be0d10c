package client_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/client"
)

// These tests cover what a Gantry service never sends: Launchpad's ways, and
// those of proxies and broken servers. Package clientgen tests the rest, on a
// real service.

type service struct {
	Bugs client.Batch[*bug] `client:"bugs_collection_link"`

	client *client.Client
	url    string // of the root
}

type bug struct {
	client.Entry `types:"bug"`

	Title    any               `client:"title"`
	Created  *time.Time        `client:"created"`
	Due      *client.Date      `client:"due"`
	Original client.Link[*bug] `client:"original_link"`
	Log      client.File       `client:"log_link"`
}

// answer replies with JSON, in which ROOT/ stands for the service's root.
func answer(document string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		fmt.Fprint(w, strings.ReplaceAll(document, "ROOT/", "http://"+r.Host+"/1.0/"))
	}
}

func bugJSON(fields string) string {
	return `{"self_link": "ROOT/bugs/1", "resource_type_link": "ROOT/#bug", "log_link": "ROOT/bugs/1/log", ` + fields + `}`
}

type routes map[string]http.Handler

func serve(t *testing.T, handlers routes) string {
	mux := http.NewServeMux()
	for pattern, handler := range handlers {
		mux.Handle(pattern, handler)
	}
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	return server.URL
}

func connect(t *testing.T, config client.Config, handlers routes) *service {
	t.Helper()
	handlers["GET /1.0/{$}"] = answer(`{"resource_type_link": "ROOT/#service-root", "bugs_collection_link": "ROOT/all-bugs"}`)
	if handlers["GET /1.0/bugs/1"] == nil {
		handlers["GET /1.0/bugs/1"] = answer(bugJSON(`"title": "It fails"`))
	}
	s := &service{url: serve(t, handlers) + "/1.0/"}
	var err error
	s.client, err = client.Connect(t.Context(), s.url, config, s)
	require.NoError(t, err)
	return s
}

func (s *service) bug(t *testing.T) *bug {
	t.Helper()
	b, err := client.Load[*bug](t.Context(), s.client, "bugs/1")
	require.NoError(t, err)
	return b
}
