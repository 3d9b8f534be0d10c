package apidoc_test

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/apidoc"
	"github.com/gantry-ws/gantry/lazr"
)

func TestAKeptFileIsServedOnlyAtItsBaseURL(t *testing.T) {
	api, err := lazr.NewAPI(lazr.Info{Title: "Empty"}).Describe()
	require.NoError(t, err)
	site := apidoc.New(api)
	for _, base := range []string{"http://one.test", "http://two.test", "http://two.test", "http://one.test"} {
		answer := httptest.NewRecorder()
		require.NoError(t, site.Serve(answer, httptest.NewRequestWithContext(t.Context(), http.MethodGet, apidoc.Path+"1.0.openapi.json", nil), base))
		require.Contains(t, answer.Body.String(), base)
	}
}
