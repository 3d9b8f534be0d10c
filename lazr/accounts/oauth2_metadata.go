package accounts

import (
	"net/http"
	"strings"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/front"
	"github.com/gantry-ws/gantry/lazr/internal/oauth2"
)

// serverDescription is the metadata of RFC 8414.
type serverDescription struct {
	Issuer           string   `json:"issuer"`
	Authorization    string   `json:"authorization_endpoint"`
	Token            string   `json:"token_endpoint"`
	Device           string   `json:"device_authorization_endpoint"`
	Revocation       string   `json:"revocation_endpoint"`
	Registration     string   `json:"registration_endpoint,omitempty"`
	Documentation    string   `json:"service_documentation"`
	Scopes           []string `json:"scopes_supported"`
	ResponseTypes    []string `json:"response_types_supported"`
	ResponseModes    []string `json:"response_modes_supported"`
	GrantTypes       []string `json:"grant_types_supported"`
	TokenAuth        []string `json:"token_endpoint_auth_methods_supported"`
	RevocationAuth   []string `json:"revocation_endpoint_auth_methods_supported"`
	ChallengeMethods []string `json:"code_challenge_methods_supported"`
	SendsIssuer      bool     `json:"authorization_response_iss_parameter_supported"`
}

// The ways in which an application authenticates.
const (
	noAuth    = "none"
	basicAuth = "client_secret_basic"
	formAuth  = "client_secret_post"
)

func authMethods() []string { return []string{noAuth, basicAuth, formAuth} }

func grantTypes() []string { return []string{codeGrant, deviceGrant, machineGrant, refreshGrant} }

// afterWellKnown returns the path within the service that a well-known address is about. The
// RFCs put the base URL's path after the well-known one, though some clients put it before.
func afterWellKnown(r *http.Request, wellKnown string) string {
	rest := strings.TrimPrefix(r.URL.EscapedPath(), wellKnown)
	if prefix := front.ServerOf(r.Context()).Site.Prefix; strings.HasPrefix(rest+"/", prefix+"/") {
		return rest[len(prefix):]
	}
	return rest
}

func (a *Accounts) describeServer(r *http.Request) (*serverDescription, error) {
	base := lazr.BaseURL(r.Context())
	if rest := afterWellKnown(r, serverMetadata); rest != "" && rest != "/" {
		return nil, lazr.NotFound("The only issuer here is %s.", base)
	}
	description := &serverDescription{
		Issuer: base, Authorization: base + authorizePath, Token: base + tokenPath, Device: base + devicePath, Revocation: base + revokePath,
		Documentation: base + "/+apidoc/", Scopes: append(levelNames(), a.declaredScopes()...),
		ResponseTypes: []string{"code"}, ResponseModes: []string{"query"}, GrantTypes: grantTypes(),
		TokenAuth: authMethods(), RevocationAuth: authMethods(), ChallengeMethods: []string{oauth2.ChallengeMethod}, SendsIssuer: true,
	}
	if a.openRegistration {
		description.Registration = base + registerPath
	}
	return description, nil
}

// resourceDescription is the metadata of RFC 9728.
type resourceDescription struct {
	Resource      string   `json:"resource"`
	Name          string   `json:"resource_name,omitempty"`
	Documentation string   `json:"resource_documentation"`
	Servers       []string `json:"authorization_servers"`
	BearerMethods []string `json:"bearer_methods_supported"`
	// Scopes has only the levels. Clients ask for all that is here, and any other scope would confine their token.
	Scopes []string `json:"scopes_supported"`
}

func (a *Accounts) describeResource(r *http.Request) (*resourceDescription, error) {
	base, rest := lazr.BaseURL(r.Context()), afterWellKnown(r, resourceMetadata)
	if path := strings.TrimSuffix(rest, "/"); a.resourceAt(path) != path {
		return nil, lazr.NotFound("The resources here are %s and the versions of its API.", base)
	}
	return &resourceDescription{
		Resource: base + rest, Name: a.pages.title, Documentation: base + "/+apidoc/",
		Servers: []string{base}, BearerMethods: []string{"header"}, Scopes: levelNames(),
	}, nil
}

// challenge is RFC 6750's for a 401, and leads to the metadata. A client of OAuth 1 is given none.
func (a *Accounts) challenge(r *http.Request) string {
	ctx := r.Context()
	prefix := front.ServerOf(ctx).Site.Prefix
	metadata := `resource_metadata="` + strings.TrimSuffix(lazr.BaseURL(ctx), prefix) + resourceMetadata + prefix + a.resourceAt(front.RequestOf(ctx).Path) + `"`
	switch scheme, _, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.ToLower(scheme) {
	case "oauth":
		return ""
	case "bearer":
		return `Bearer error="invalid_token", ` + metadata
	}
	return "Bearer " + metadata
}
