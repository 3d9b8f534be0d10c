package protocol_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
	"github.com/gantry-ws/gantry/lazr/internal/front"
	"github.com/gantry-ws/gantry/lazr/internal/protocol"
)

func TestAnOperationIsCalledWithoutHTTP(t *testing.T) {
	kit.EachLibrary(t, func(t *testing.T, l kit.Library) {
		ctx := l.Instance.Service.Context(t.Context(), lazr.Caller{})
		server := front.ServerOf(ctx)
		endpoint := protocol.NewEndpoint(server, server.Store.Versions[1], "/1.0")
		ask := func(name, method, path, query, body string) (protocol.Reply, error) {
			caller := lazr.CallerOf(l.Context(name))
			return endpoint.Answer(ctx, protocol.Request{
				BaseURL: "https://library.test", Method: method, Path: path, Query: query, Body: strings.NewReader(body),
				Identify: func(int64) (lazr.Caller, error) { return caller, nil },
			})
		}
		made, err := ask("owner", http.MethodPost, "books/+op/createSecret", "", "title=Persuasion")
		require.NoError(t, err)
		require.Equal(t, []any{http.StatusCreated, "https://library.test/1.0/~owner/+book/Persuasion"}, []any{made.Status, made.Location})

		for name, total := range map[string]string{"owner": "2", "stranger": "1"} {
			found, err := ask(name, http.MethodGet, "books/+op/find", "ws.show=total_size", "")
			require.NoError(t, err)
			require.Equal(t, total, string(found.Body))
		}
		_, err = ask("stranger", http.MethodPost, "~owner/+book/Emma/+op/lend", "", "")
		require.True(t, lazr.IsForbidden(err), err)
	})
}
