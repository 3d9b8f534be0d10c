package oidc

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// Config names a provider, and says what it may do. Each field is also a flag of the serve
// command. An Issuer needs a ClientID, an Audience or both.
type Config struct {
	// Issuer is the provider's URL, exactly as its tokens give it. It uses HTTPS, unless it is on loopback.
	Issuer string
	// Name follows "Sign in with". It is the issuer's host if empty.
	Name string

	// ClientID puts the provider on the sign-in page. Register BASE-URL/+oidc/callback there as the redirect URI.
	ClientID     string
	ClientSecret string   // empty for a public client
	Scopes       []string // asked for beside openid; profile and email if nil

	// Audience has the API accept the provider's JWTs that are made out to it. It must not be the ClientID.
	Audience string
	// AdminClaim, as in "groups=admins", makes an administrator of anyone whose claim is that value,
	// or is a list that has it. Dots lead into objects, as in "realm_access.roles=admin".
	AdminClaim string
}

func (c *Config) addFlags(flags *pflag.FlagSet) {
	flags.StringVar(&c.Issuer, "oidc-issuer", c.Issuer, "`URL` of an OpenID Connect provider to trust")
	flags.StringVar(&c.Name, "oidc-name", c.Name, "the provider's `name` on the sign-in page, in place of its host")
	flags.StringVar(&c.ClientID, "oidc-client-id", c.ClientID, "let people sign in with the provider, where this service has this `id`")
	flags.StringVar(&c.ClientSecret, "oidc-client-secret", c.ClientSecret, "this service's `secret` at the provider; best set in the environment")
	flags.Lookup("oidc-client-secret").DefValue = "" // which help would print
	flags.StringSliceVar(&c.Scopes, "oidc-scope", c.scopes(), "a `scope` to ask for beside openid; may be repeated")
	flags.StringVar(&c.Audience, "oidc-audience", c.Audience, "accept the provider's JWTs for this `audience` as bearer tokens")
	flags.StringVar(&c.AdminClaim, "oidc-admin-claim", c.AdminClaim, "make administrators of those whose claim has a value, written as `claim=value`")
}

func (c *Config) check() error {
	if c.Issuer == "" {
		if cmp.Or(c.ClientID, c.ClientSecret, c.Audience, c.AdminClaim) != "" {
			return errors.New("OpenID Connect needs --oidc-issuer, the provider's URL")
		}
		return nil
	}
	if err := checkIssuer(c.Issuer); err != nil {
		return fmt.Errorf("--oidc-issuer: %w", err)
	}
	switch claim, value, _ := strings.Cut(c.AdminClaim, "="); {
	case c.ClientID == "" && c.Audience == "":
		return errors.New("--oidc-issuer needs --oidc-client-id for signing in, --oidc-audience for bearer tokens, or both")
	case c.ClientID == c.Audience:
		return errors.New("--oidc-audience must differ from --oidc-client-id, or an ID token would pass for a bearer token")
	case c.AdminClaim != "" && (claim == "" || value == ""):
		return fmt.Errorf("--oidc-admin-claim %q must be a claim and a value, as in groups=admins", c.AdminClaim)
	}
	return nil
}

func checkIssuer(issuer string) error {
	u, err := url.Parse(issuer)
	switch {
	case err != nil || u.Hostname() == "" || u.User != nil || strings.ContainsAny(issuer, "?# "):
		return fmt.Errorf("%q is not a URL such as https://login.example.com", issuer)
	case u.Scheme != "https" && (u.Scheme != "http" || !wire.IsLoopback(u.Hostname())):
		return fmt.Errorf("%q must use https, unless it is on loopback", issuer)
	case strings.Contains(u.Path, "/.well-known/"):
		return fmt.Errorf("%q must end before /.well-known/", issuer)
	}
	return nil
}

func (c *Config) name() string {
	issuer, _ := url.Parse(c.Issuer) // it has been checked
	return cmp.Or(c.Name, issuer.Host)
}

func (c *Config) scopes() []string {
	if c.Scopes == nil {
		return []string{"profile", "email"}
	}
	return slices.DeleteFunc(slices.Clone(c.Scopes), func(scope string) bool { return scope == "openid" })
}
