package client

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"
)

// Login is a request for an OAuth token that awaits its user's answer.
type Login struct {
	// URL is the page where the user allows or refuses the request.
	URL string

	site    *Client
	request Credentials
}

// StartLogin asks for an OAuth token on behalf of a program, which the user will
// see as consumer. site is where the service's pages are, with no version:
// "https://example.com/", or "https://launchpad.net/" for Launchpad. If levels
// such as "WRITE_PRIVATE" are given, the user chooses among those alone.
// The Credentials of config are not used.
func StartLogin(ctx context.Context, site, consumer string, config Config, levels ...string) (*Login, error) {
	config.Credentials, config.TokenSource = Credentials{}, nil
	c, err := newClient(site, config)
	if err != nil {
		return nil, err
	}
	request, err := c.postForToken(ctx, "+request-token", Credentials{ConsumerKey: consumer})
	if err != nil {
		return nil, err
	}
	page := withQuery(c.root.String()+"+authorize-token", url.Values{"oauth_token": {request.Token}, "allow_permission": levels})
	return &Login{URL: page, site: c, request: request}, nil
}

const pollInterval = time.Second

// Wait asks the service each second until the user has answered or ctx ends. It
// fails with [ErrForbidden] if the user refuses or the request expires.
func (l *Login) Wait(ctx context.Context) (Credentials, error) {
	for {
		credentials, err := l.site.postForToken(ctx, "+access-token", l.request)
		if !isUnanswered(err) {
			return credentials, err
		}
		select {
		case <-ctx.Done():
			return Credentials{}, fmt.Errorf("waiting for the user to allow the login: %w", context.Cause(ctx))
		case <-time.After(pollInterval):
		}
	}
}

// isUnanswered goes by the text too, since an unknown token is also a 401.
func isUnanswered(err error) bool {
	refusal, ok := errors.AsType[*Error](err)
	return ok && (refusal.Status == http.StatusTooManyRequests ||
		refusal.Status == http.StatusUnauthorized && strings.Contains(refusal.Message, "not yet been reviewed"))
}

// postForToken trades one token, or none, for the next. It sends a form, as
// launchpadlib does. oauth1's own calls for this take no context, and insist on
// a callback, which Launchpad does not confirm.
func (c *Client) postForToken(ctx context.Context, path string, held Credentials) (Credentials, error) {
	form := url.Values{
		"oauth_consumer_key":     {held.ConsumerKey},
		"oauth_signature_method": {plaintext{}.Name()},
		"oauth_signature":        {plaintextSignature(held.TokenSecret)},
	}
	if held.Token != "" {
		form.Set("oauth_token", held.Token)
	}
	answer, err := c.exchange(ctx, request{
		method: http.MethodPost, url: path, body: bytesContent(formMedia, []byte(form.Encode())),
		header: http.Header{"Accept": {formMedia}, "Referer": {c.root.String()}},
	})
	if err != nil {
		return Credentials{}, err
	}
	values, _ := url.ParseQuery(strings.TrimSpace(string(answer.body))) // what matters is checked next
	issued := Credentials{ConsumerKey: held.ConsumerKey, Token: values.Get("oauth_token"), TokenSecret: values.Get("oauth_token_secret")}
	if issued.Token == "" || issued.TokenSecret == "" {
		return Credentials{}, fmt.Errorf("the reply from %s%s holds no token", c.root, path)
	}
	return issued, nil
}
