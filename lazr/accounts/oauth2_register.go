package accounts

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/oauth2"
)

const (
	// trialPeriod is how long an application that registered itself is kept without any user's approval.
	trialPeriod         = 24 * time.Hour
	maxTrialsPerNetwork = 50
)

// clientMetadata is as much of RFC 7591's as is used. The rest is ignored, as that says.
type clientMetadata struct {
	Name          string   `json:"client_name"`
	RedirectURIs  []string `json:"redirect_uris"`
	AuthMethod    string   `json:"token_endpoint_auth_method"`
	GrantTypes    []string `json:"grant_types"`
	ResponseTypes []string `json:"response_types"`
}

type registration struct {
	ClientCredentials
	IssuedAt        int64 `json:"client_id_issued_at"`
	SecretExpiresAt int64 `json:"client_secret_expires_at"` // 0 is never
	clientMetadata
}

// register lets an application register itself. It can then act only for users who approve it.
func (a *Accounts) register(r *http.Request) (*registration, error) {
	if !a.openRegistration {
		return nil, lazr.NotFound("Applications cannot register themselves here. Ask this service's operator.")
	}
	asked, err := readClientMetadata(r.Body)
	if err != nil {
		return nil, err
	}
	client, err := asked.check()
	if err != nil {
		return nil, err
	}
	err = a.db.Write(r.Context(), func(ctx context.Context) error {
		if err := a.makeRoom(ctx, waitingRoom{"lazr_applications", "expires IS NOT NULL", "applications", maxTrialsPerNetwork}); err != nil {
			return err
		}
		_, err := a.db.Bun(ctx).NewInsert().Model(client).Value("network", "?", networkOf(ctx)).Value("expires", "?", client.Created.Add(trialPeriod)).Exec(ctx)
		return err
	})
	asked.RedirectURIs, asked.GrantTypes, asked.ResponseTypes = client.RedirectURIs, client.GrantTypes, []string{}
	if slices.Contains(client.GrantTypes, codeGrant) {
		asked.ResponseTypes = []string{"code"}
	}
	return &registration{ClientCredentials: a.clientCredentialsOf(client), IssuedAt: client.Created.Unix(), clientMetadata: asked}, err
}

// readClientMetadata fills in the defaults.
func readClientMetadata(body io.Reader) (m clientMetadata, err error) {
	text, err := io.ReadAll(body)
	if err == nil {
		err = json.Unmarshal(text, &m)
	}
	if misfit, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return m, oauth2.InvalidClientMetadata.Errorf("%s cannot be a JSON %s.", cmp.Or(misfit.Field, "The body"), misfit.Value)
	} else if err != nil {
		return m, oauth2.InvalidClientMetadata.Errorf("The body could not be read as JSON: %v.", err)
	}
	m.Name, m.AuthMethod = cmp.Or(m.Name, "Unnamed application"), cmp.Or(m.AuthMethod, basicAuth)
	if len(m.GrantTypes) == 0 {
		m.GrantTypes = []string{codeGrant}
	}
	return m, nil
}

// check returns the application. It gets refresh tokens whether it asks or not.
func (m clientMetadata) check() (*Application, error) {
	flows := slices.DeleteFunc([]string{codeGrant, deviceGrant}, func(flow string) bool { return !slices.Contains(m.GrantTypes, flow) })
	grants := append(flows, refreshGrant) //nolint:gocritic // both are used
	for _, asked := range m.GrantTypes {
		if !slices.Contains(grants, asked) || len(flows) == 0 {
			return nil, oauth2.InvalidClientMetadata.Errorf("grant_types: Must have %s or %s, and besides only %s; not %s.", codeGrant, deviceGrant, refreshGrant, codec.Excerpt(asked))
		}
	}
	switch redirectErr := checkRedirects(m.RedirectURIs); {
	case redirectErr != nil:
		return nil, oauth2.InvalidRedirectURI.Errorf("%v", redirectErr)
	case len(m.RedirectURIs) == 0 && slices.Contains(flows, codeGrant):
		return nil, oauth2.InvalidRedirectURI.Errorf("redirect_uris: The grant type %s needs one.", codeGrant)
	case !slices.Contains(authMethods(), m.AuthMethod):
		return nil, oauth2.InvalidClientMetadata.Errorf("token_endpoint_auth_method: Must be one of %s.", strings.Join(authMethods(), ", "))
	case slices.ContainsFunc(m.ResponseTypes, func(kind string) bool { return kind != "code" }):
		return nil, oauth2.InvalidClientMetadata.Errorf("response_types: Can have only code.")
	}
	client, err := NewApplication{Name: m.Name, RedirectURIs: m.RedirectURIs, Confidential: m.AuthMethod != noAuth}.check()
	if err != nil { // only the name is left to be wrong
		return nil, oauth2.InvalidClientMetadata.Errorf("client_%v", err)
	}
	client.GrantTypes, client.SelfRegistered = grants, true
	return client, nil
}
