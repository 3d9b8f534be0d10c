package accounts_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/client"
	"github.com/gantry-ws/gantry/lazr/internal/browsertest"
	"github.com/gantry-ws/gantry/lazr/testenv"
)

func TestOpenIDClientCompletesEachFlow(t *testing.T) {
	eachOpen(t, func(t *testing.T, s site) {
		node, dir := testenv.NeedCommand(t, "node"), filepath.Join("..", "..", "testdata", "clients", "oauth2")
		if _, err := os.Stat(filepath.Join(dir, "node_modules")); err != nil {
			testenv.Missing(t, "this test needs `npm ci` to have been run in testdata/clients/oauth2")
		}
		clients, err := json.Marshal(map[string]accounts.ClientCredentials{
			"native": s.nativeApp().ClientCredentials, "machine": s.application(accounts.NewApplication{Name: "Cron", Account: "alice"}).ClientCredentials,
		})
		require.NoError(t, err)
		b := browsertest.Start(t)
		flows := s.run(exec.CommandContext(t.Context(), node, filepath.Join(dir, "flows.js"), s.URL), "CLIENTS="+string(clients))

		b.Open(flows.next("OPEN"))
		signInWith(b, "alice")
		require.Contains(t, b.Text("#bounds"), s.URL+"/1.0")
		inspect(t, b, "oauth2-review")
		b.Follow("#approve")
		require.Equal(t, "alice READ_PRIVATE identity", flows.next("CODE"))

		b.Open(flows.next("OPEN"))
		b.Follow("#refuse")

		b.Open(flows.next("OPEN"))
		inspect(t, b, "oauth2-device")
		b.Follow("#continue")
		inspect(t, b, "oauth2-device-review")
		b.Follow("#approve")
		require.Equal(t, "alice WRITE_PUBLIC", flows.next("DEVICE"))
		require.Equal(t, "alice WRITE_PRIVATE", flows.next("MACHINE"))

		b.Open(flows.next("OPEN"))
		b.Follow("#approve")
		require.Equal(t, "alice", flows.next("REGISTERED"))
	})
}

// nameBehind asks through the runtime of generated clients.
func (s site) nameBehind(source oauth2.TokenSource) (string, error) {
	var service struct {
		Notes client.Batch[*client.Entry] `client:"notes_collection_link"`
	}
	if _, err := client.Connect(s.t.Context(), s.URL+"/1.0/", client.Config{TokenSource: source}, &service); err != nil {
		return "", err
	}
	return client.Read[string](s.t.Context(), service.Notes, "whoami", nil)
}

func TestXOAuth2CompletesEachFlow(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		ctx := t.Context()
		isAlice := func(source oauth2.TokenSource) {
			name, err := s.nameBehind(source)
			require.NoError(t, err)
			require.Equal(t, "alice", name)
		}
		endpoint, err := client.OAuth2Endpoint(ctx, s.URL, client.Config{})
		require.NoError(t, err)
		callback := elsewhere(t, func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "Done.") })
		config := oauth2.Config{ClientID: s.nativeApp().ClientID, Endpoint: endpoint, RedirectURL: callback + "/done", Scopes: []string{"WRITE_PRIVATE"}}
		b, verifier := browsertest.Start(t), oauth2.GenerateVerifier()

		b.Open(config.AuthCodeURL("kept", oauth2.S256ChallengeOption(verifier)))
		signInWith(b, "alice")
		b.Follow("#approve")
		back, err := url.Parse(b.URL())
		require.NoError(t, err)
		token, err := config.Exchange(ctx, back.Query().Get("code"), oauth2.VerifierOption(verifier))
		require.NoError(t, err)
		isAlice(config.TokenSource(ctx, token))
		isAlice(config.TokenSource(ctx, &oauth2.Token{RefreshToken: token.RefreshToken}))
		_, err = s.nameBehind(config.TokenSource(ctx, &oauth2.Token{RefreshToken: token.RefreshToken}))
		refusal, ok := errors.AsType[*oauth2.RetrieveError](err)
		require.True(t, ok, err)
		require.Equal(t, "invalid_grant", refusal.ErrorCode)

		config.Endpoint.AuthStyle = oauth2.AuthStyleAutoDetect // which first tries Basic, with no secret
		device, err := config.DeviceAuth(ctx)
		require.NoError(t, err)
		b.Open(device.VerificationURI)
		b.Type("[name=user_code]", device.UserCode)
		b.Follow("#continue")
		b.Follow("#approve")
		token, err = config.DeviceAccessToken(ctx, device)
		require.NoError(t, err)
		isAlice(config.TokenSource(ctx, token))

		machine := s.application(accounts.NewApplication{Name: "Cron", Account: "alice"})
		isAlice((&clientcredentials.Config{ClientID: machine.ClientID, ClientSecret: machine.ClientSecret, TokenURL: endpoint.TokenURL}).TokenSource(ctx))
	})
}

func TestAPageOfAnotherOriginGetsAndUsesAToken(t *testing.T) {
	each(t, func(t *testing.T, s site) {
		page := "redirect_uri=" + elsewhere(t, func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<html>An application") }) + "/done"
		c, b := s.nativeApp(), browsertest.Start(t)
		require.Equal(t, http.StatusBadRequest, b.Open(s.URL+"/+oauth/authorize?"+c.codeRequest(page, "code_challenge=")))
		inspect(t, b, "oauth2-mistake")
		b.Follow("#back")
		require.Contains(t, b.URL(), "/done?error=invalid_request")

		b.Open(s.URL + "/+oauth/authorize?" + c.codeRequest(page))
		signInWith(b, "alice")
		b.Follow("#approve")
		require.Equal(t, "alice", browsertest.Eval[string](b, fmt.Sprintf(`(async (client_id, code_verifier) => {
			const {code, iss} = Object.fromEntries(new URLSearchParams(location.search)), json = async (...request) => (await fetch(...request)).json()
			const body = new URLSearchParams({grant_type: "authorization_code", client_id, code, code_verifier, redirect_uri: location.origin + "/done"})
			const token = await json((await json(iss + "/.well-known/oauth-authorization-server")).token_endpoint, {method: "POST", body})
			return json(iss + "/1.0/notes?ws.op=whoami", {headers: {Authorization: "Bearer " + token.access_token}})
		})(%q, %q)`, c.ClientID, verifier)))
	})
}
