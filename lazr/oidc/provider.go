package oidc

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"sync/atomic"
	"time"

	gooidc "github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"
	"golang.org/x/sync/singleflight"
	"golang.org/x/time/rate"

	"github.com/gantry-ws/gantry/lazr"
)

const (
	patience = 10 * time.Second // for each of the provider's answers
	// keyMemory is how long the provider's keys are kept, so that one which it has withdrawn stops working.
	keyMemory = time.Hour
)

// provider is what is known of the provider, which may be down at any time.
type provider struct {
	issuer, name string
	log          *slog.Logger
	client       *http.Client
	paced        *http.Client // for its metadata and keys, which any stranger can have us fetch
	fetching     singleflight.Group
	latest       atomic.Pointer[metadata]
}

// metadata is the outcome of one discovery.
type metadata struct {
	*gooidc.Provider `json:"-"`

	KeysURL     string   `json:"jwks_uri"`
	AuthMethods []string `json:"token_endpoint_auth_methods_supported"`

	keys      gooidc.KeySet
	keysSince time.Time
}

// authStyle says how to send a client's secret. Left to guess, the library would send a refused code twice.
func (m *metadata) authStyle(secret string) oauth2.AuthStyle {
	if secret == "" || slices.Contains(m.AuthMethods, "client_secret_post") && !slices.Contains(m.AuthMethods, "client_secret_basic") {
		return oauth2.AuthStyleInParams
	}
	return oauth2.AuthStyleInHeader
}

func newProvider(config Config, log *slog.Logger) *provider {
	return &provider{
		issuer: config.Issuer, name: config.name(), log: log,
		client: &http.Client{Timeout: patience},
		paced:  &http.Client{Timeout: patience, Transport: pacer{rate.NewLimiter(2, 20)}},
	}
}

// pacer makes requests wait their turn. Callers share a fetch, so the queue is short.
type pacer struct{ *rate.Limiter }

func (p pacer) RoundTrip(r *http.Request) (*http.Response, error) {
	if err := p.Wait(r.Context()); err != nil {
		return nil, err
	}
	return http.DefaultTransport.RoundTrip(r)
}

// watch discovers the provider until the context ends, so that the log soon tells of a fault.
func (p *provider) watch(ctx context.Context) {
	for {
		_, _ = p.discover(ctx) // it logs a failure
		select {
		case <-ctx.Done():
			return
		case <-time.After(keyMemory):
		}
	}
}

// known returns the latest metadata, and asks the provider only if there is none.
func (p *provider) known(ctx context.Context) (*metadata, error) {
	if latest := p.latest.Load(); latest != nil {
		return latest, nil
	}
	return p.discover(ctx)
}

// discover asks the provider for its metadata.
func (p *provider) discover(ctx context.Context) (*metadata, error) {
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case fetched := <-p.fetching.DoChan("", func() (any, error) { return p.fetch() }):
		if fetched.Err != nil {
			return nil, p.unavailable(ctx, fetched.Err)
		}
		return fetched.Val.(*metadata), nil
	}
}

// fetch serves several requests, and so has the context of none.
func (p *provider) fetch() (_ *metadata, err error) {
	ctx, found := gooidc.ClientContext(context.Background(), p.paced), new(metadata)
	if found.Provider, err = gooidc.NewProvider(ctx, p.issuer); err != nil {
		return nil, err
	}
	if err := found.Claims(found); err != nil {
		return nil, err
	}
	found.keys, found.keysSince = gooidc.NewRemoteKeySet(ctx, found.KeysURL), time.Now()
	if old := p.latest.Load(); old != nil && old.KeysURL == found.KeysURL && time.Since(old.keysSince) < keyMemory {
		found.keys, found.keysSince = old.keys, old.keysSince
	}
	p.latest.Store(found)
	return found, nil
}

// unavailable logs the cause, which is for the operator, and returns what the user is told.
func (p *provider) unavailable(ctx context.Context, cause error) error {
	p.log.WarnContext(ctx, "the OpenID Connect provider is unavailable", "issuer", p.issuer, "error", cause)
	if _, mistaken := errors.AsType[*gooidc.IssuerMismatchError](cause); mistaken {
		return lazr.Errorf(http.StatusBadGateway, "%s gives another issuer than this service expects. Its operator can find both in the log.", p.name)
	}
	return lazr.Errorf(http.StatusServiceUnavailable, "The sign-in provider, %s, is not answering. Try again later.", p.name)
}

// verify checks a JWT's signature, issuer, audience and times. A bad one is an error of status 401.
func (p *provider) verify(ctx context.Context, jwt, audience string) (*gooidc.IDToken, claims, error) {
	known, err := p.known(ctx)
	if err != nil {
		return nil, nil, err
	}
	keys := &notingKeys{KeySet: known.keys}
	token, err := gooidc.NewVerifier(p.issuer, keys, &gooidc.Config{ClientID: audience, SupportedSigningAlgs: publicKeyAlgorithms()}).Verify(ctx, jwt)
	var said claims
	if err == nil {
		err = token.Claims(&said)
	}
	if err == nil {
		err = checkSubject(token.Subject)
	}
	switch _, expired := errors.AsType[*gooidc.TokenExpiredError](err); {
	case keys.unreachable != nil:
		return nil, nil, p.unavailable(ctx, keys.unreachable)
	case expired:
		return nil, nil, lazr.Errorf(http.StatusUnauthorized, "Expired token. Get another from %s.", p.name)
	case err != nil:
		return nil, nil, invalidToken("%.300v", err)
	}
	return token, said, nil
}

func invalidToken(format string, args ...any) error {
	return lazr.Errorf(http.StatusUnauthorized, "Invalid token: %s.", fmt.Sprintf(format, args...))
}

// publicKeyAlgorithms are allowed whatever the metadata lists, since that speaks only of ID tokens.
func publicKeyAlgorithms() []string {
	return []string{gooidc.RS256, gooidc.RS384, gooidc.RS512, gooidc.ES256, gooidc.ES384, gooidc.ES512, gooidc.PS256, gooidc.PS384, gooidc.PS512, gooidc.EdDSA}
}

// notingKeys tells keys that could not be fetched from a wrong signature, which the verifier's error does not.
type notingKeys struct {
	gooidc.KeySet
	unreachable error
}

func (k *notingKeys) VerifySignature(ctx context.Context, jwt string) ([]byte, error) {
	payload, err := k.KeySet.VerifySignature(ctx, jwt)
	k.unreachable = errors.Unwrap(err) // a wrong signature has no cause
	return payload, err
}
