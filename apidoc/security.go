package apidoc

import (
	"github.com/gantry-ws/gantry/lazr/describe"
)

// OpenAPI's ways of signing in.
type (
	securityScheme struct {
		Type        string               `json:"type"`
		Scheme      string               `json:"scheme,omitempty"`
		Description string               `json:"description,omitempty"`
		Flows       map[string]oauthFlow `json:"flows,omitempty"`
	}
	oauthFlow struct {
		Authorization string            `json:"authorizationUrl,omitempty"`
		Device        string            `json:"x-oai-deviceAuthorizationUrl,omitempty"`
		Token         string            `json:"tokenUrl"`
		Refresh       string            `json:"refreshUrl,omitempty"`
		Scopes        map[string]string `json:"scopes"`
	}
)

// securitySchemes gives the addresses that package lazr/accounts serves.
func securitySchemes(version *describe.Version, baseURL string) map[string]securityScheme {
	token, scopes := baseURL+"/+oauth/token", scopesOf(version)
	return map[string]securityScheme{
		"bearer": {Type: "http", Scheme: "bearer"},
		"oauth1": {Type: "http", Scheme: "oauth", Description: "OAuth 1.0, signed with PLAINTEXT, HMAC-SHA1 or HMAC-SHA256."},
		"oauth2": {Type: "oauth2", Description: "OAuth 2, for registered applications. A code needs PKCE with S256.", Flows: map[string]oauthFlow{
			"authorizationCode": {Authorization: baseURL + "/+oauth/authorize", Token: token, Refresh: token, Scopes: scopes},
			"clientCredentials": {Token: token, Scopes: scopes},
			// OpenAPI has this flow only from 3.2.
			"x-oai-deviceAuthorization": {Device: baseURL + "/+oauth/device", Token: token, Refresh: token, Scopes: scopes},
		}},
	}
}

func scopesOf(version *describe.Version) map[string]string {
	scopes := map[string]string{
		"READ_PUBLIC": "Read public data.", "WRITE_PUBLIC": "Change public data.", "READ_PRIVATE": "Read everything.", "WRITE_PRIVATE": "Change everything.",
	}
	for _, scope := range version.Scopes() {
		scopes[scope] = "Confines the token to the operations with this scope."
	}
	return scopes
}
