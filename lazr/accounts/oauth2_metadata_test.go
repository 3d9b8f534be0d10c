package accounts_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/app"
)

func TestMetadataBehindABaseURL(t *testing.T) {
	const origin = "https://notes.example.test"
	s := start(t, app.Options{BaseURL: origin + "/pad"})
	client := s.Anonymous()
	for _, path := range []string{"/.well-known/oauth-authorization-server/pad", "/pad/.well-known/oauth-authorization-server"} {
		client.GET(path).Expect().JSON().Object().ContainsSubset(map[string]any{
			"issuer": origin + "/pad", "token_endpoint": origin + "/pad/+oauth/token", "code_challenge_methods_supported": []string{"S256"},
			"scopes_supported": []string{"READ_PUBLIC", "WRITE_PUBLIC", "READ_PRIVATE", "WRITE_PRIVATE", "identity"},
		})
	}
	for _, resource := range []string{"/pad", "/pad/1.0", "/pad/1.0/", "/pad/1.0/+mcp"} {
		client.GET("/.well-known/oauth-protected-resource"+resource).Expect().JSON().Object().
			HasValue("resource", origin+resource).HasValue("authorization_servers", []string{origin + "/pad"})
	}
	client.GET("/.well-known/oauth-protected-resource/pad/2.0").Expect().Status(http.StatusNotFound)
	client.GET("/.well-known/oauth-authorization-server/other").Expect().Status(http.StatusNotFound)

	require.Equal(t, []string{
		`OAuth realm="` + origin + `/pad/"`, `Bearer error="invalid_token", resource_metadata="` + origin + `/.well-known/oauth-protected-resource/pad/1.0"`,
	}, s.withBearer("wrong").Expect().Raw().Header.Values("WWW-Authenticate")) //nolint:bodyclose // httpexpect closes it
}

func TestOpenAPIAgreesWithTheMetadata(t *testing.T) {
	client := start(t, app.Options{}).Anonymous()
	metadata := client.GET("/.well-known/oauth-authorization-server").Expect().JSON().Object().Raw()
	flows := client.GET("/+apidoc/1.0.openapi.json").Expect().JSON().Path("$.components.securitySchemes.oauth2.flows").Object()
	flows.Value("authorizationCode").Object().HasValue("authorizationUrl", metadata["authorization_endpoint"])
	flows.Value("x-oai-deviceAuthorization").Object().HasValue("x-oai-deviceAuthorizationUrl", metadata["device_authorization_endpoint"])
	for _, flow := range []string{"authorizationCode", "clientCredentials", "x-oai-deviceAuthorization"} {
		flows.Value(flow).Object().HasValue("tokenUrl", metadata["token_endpoint"]).Value("scopes").Object().Keys().IsEqualUnordered(metadata["scopes_supported"])
	}
}
