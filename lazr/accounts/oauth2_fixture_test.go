package accounts_test

import (
	"maps"
	"net/http"
	"net/url"
	"testing"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

const (
	loopbackURI = "http://127.0.0.1/done"
	deviceGrant = "urn:ietf:params:oauth:grant-type:device_code"
	// These are the example in RFC 7636, appendix B.
	verifier  = "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk"
	challenge = "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM"
)

// eachOpen is each, on a site where applications may register themselves.
func eachOpen(t *testing.T, test func(*testing.T, site)) {
	t.Helper()
	storetest.Each(t, func(t *testing.T, source string) { test(t, start(t, app.Options{DB: source, OpenRegistration: true})) })
}

// application is an OAuth 2 client that talks to one server.
type application struct {
	site
	accounts.ClientCredentials
}

func (s site) application(details accounts.NewApplication) application {
	s.t.Helper()
	credentials, err := s.accounts.AddApplication(s.t.Context(), details)
	require.NoError(s.t, err)
	return application{s, credentials}
}

func (s site) nativeApp() application {
	return s.application(accounts.NewApplication{Name: "Jotter", RedirectURIs: []string{loopbackURI}})
}

func (c application) at(server site) application { return application{server, c.ClientCredentials} }

// changed encodes some parameters, with those of each query in place of theirs.
func (c application) changed(params url.Values, queries []string) string {
	for _, query := range queries {
		changes, err := url.ParseQuery(query)
		require.NoError(c.t, err)
		maps.Copy(params, changes)
	}
	return params.Encode()
}

func (c application) codeRequest(changes ...string) string {
	return c.changed(url.Values{
		"client_id": {c.ClientID}, "response_type": {"code"}, "redirect_uri": {loopbackURI}, "state": {"kept"},
		"code_challenge": {challenge}, "code_challenge_method": {"S256"},
	}, changes)
}

func (c application) ask(user *httpexpect.Expect, changes ...string) *httpexpect.Response {
	return user.GET("/+oauth/authorize").WithQueryString(c.codeRequest(changes...)).Expect()
}

func (c application) decide(user *httpexpect.Expect, form string, changes ...string) *httpexpect.Response {
	return withForm(user.POST("/+oauth/authorize").WithQueryString(c.codeRequest(changes...)), form).Expect()
}

func withForm(request *httpexpect.Request, form string) *httpexpect.Request {
	return request.WithHeader("Content-Type", "application/x-www-form-urlencoded").WithBytes([]byte(form))
}

// sentBack returns the parameters of a redirect to the application.
func (c application) sentBack(answer *httpexpect.Response) url.Values {
	back, err := url.Parse(answer.Status(http.StatusSeeOther).Header("Location").Raw())
	require.NoError(c.t, err)
	return back.Query()
}

const approveAll = "decision=approve&level=WRITE_PRIVATE"

func (c application) code(user *httpexpect.Expect, changes ...string) string {
	return c.sentBack(c.decide(user, approveAll, changes...)).Get("code")
}

func (c application) post(endpoint string, form ...string) *httpexpect.Response {
	return withForm(c.Anonymous().POST("/+oauth/"+endpoint), c.changed(url.Values{"client_id": {c.ClientID}, "client_secret": {c.ClientSecret}}, form)).Expect()
}

func (c application) redeem(code string, changes ...string) *httpexpect.Response {
	return c.post("token", append([]string{"grant_type=authorization_code&redirect_uri=" + loopbackURI + "&code_verifier=" + verifier + "&code=" + code}, changes...)...)
}

func (c application) refresh(held tokens, changes ...string) *httpexpect.Response {
	return c.post("token", append([]string{"grant_type=refresh_token&refresh_token=" + held.Refresh}, changes...)...)
}

type tokens struct {
	Access    string `json:"access_token"`
	Refresh   string `json:"refresh_token"`
	Scope     string `json:"scope"`
	ExpiresIn int    `json:"expires_in"`
}

func granted(answer *httpexpect.Response) (issued tokens) {
	answer.Status(http.StatusOK).Header("Cache-Control").IsEqual("no-store")
	answer.JSON().Decode(&issued)
	return issued
}

// failsWith checks an error's code, and that its description names the cause.
func failsWith(answer *httpexpect.Response, code, cause string) {
	answer.Status(http.StatusBadRequest).JSON().Object().HasValue("error", code).Value("error_description").String().Contains(cause)
}

func (s site) isRevoked(held tokens) {
	refused(s.withBearer(held.Access), http.StatusUnauthorized, "Unknown access token")
}
