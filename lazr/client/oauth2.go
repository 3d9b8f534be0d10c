package client

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"

	"golang.org/x/oauth2"
)

// OAuth2Endpoint asks a service for the addresses of its OAuth 2 flows, which package
// golang.org/x/oauth2 can then run. site has no version: "https://example.com/". Give the
// flow's token source to [Config.TokenSource]. The credentials of config are not used.
func OAuth2Endpoint(ctx context.Context, site string, config Config) (oauth2.Endpoint, error) {
	config.Credentials, config.TokenSource = Credentials{}, nil
	c, err := newClient(site, config)
	if err != nil {
		return oauth2.Endpoint{}, err
	}
	// RFC 8414 puts the site's path after the well-known one.
	address := c.root.Scheme + "://" + c.root.Host + "/.well-known/oauth-authorization-server" + strings.TrimSuffix(c.root.EscapedPath(), "/")
	document, err := c.get(ctx, address)
	if err != nil {
		return oauth2.Endpoint{}, err
	}
	var metadata struct {
		Issuer        string `json:"issuer"`
		Authorization string `json:"authorization_endpoint"`
		Device        string `json:"device_authorization_endpoint"`
		Token         string `json:"token_endpoint"`
	}
	if err := json.Unmarshal(document, &metadata); err != nil {
		return oauth2.Endpoint{}, fmt.Errorf("reading %s: %w", address, err)
	}
	if metadata.Issuer+"/" != c.root.String() {
		return oauth2.Endpoint{}, fmt.Errorf("the service at %s calls itself %q; use that address", c.root, metadata.Issuer)
	}
	// With a style given, x/oauth2 does not send a refused request again in the other.
	return oauth2.Endpoint{AuthURL: metadata.Authorization, DeviceAuthURL: metadata.Device, TokenURL: metadata.Token, AuthStyle: oauth2.AuthStyleInParams}, nil
}
