// Package oauth2 has the parts of OAuth 2 that need no database: its errors, parameters,
// redirect URIs and PKCE.
package oauth2

import (
	"fmt"
	"strings"
)

// Code is an error's name in the RFCs.
type Code string

// The codes of RFC 6749, then those of RFC 8628, 8707 and 7591.
const (
	InvalidRequest          Code = "invalid_request"
	InvalidClient           Code = "invalid_client"
	InvalidGrant            Code = "invalid_grant"
	InvalidScope            Code = "invalid_scope"
	UnauthorizedClient      Code = "unauthorized_client"
	UnsupportedGrantType    Code = "unsupported_grant_type"
	UnsupportedResponseType Code = "unsupported_response_type"
	AccessDenied            Code = "access_denied"
	ServerError             Code = "server_error"
	TemporarilyUnavailable  Code = "temporarily_unavailable"

	AuthorizationPending Code = "authorization_pending"
	SlowDown             Code = "slow_down"
	ExpiredToken         Code = "expired_token"

	InvalidTarget Code = "invalid_target"

	InvalidRedirectURI    Code = "invalid_redirect_uri"
	InvalidClientMetadata Code = "invalid_client_metadata"
)

// Error is a refusal, as it is sent in JSON.
type Error struct {
	Code        Code   `json:"error"`
	Description string `json:"error_description"`
}

func (e *Error) Error() string { return e.Description }

// Errorf returns a refusal. Its description has only the characters that RFC 6749 allows there.
func (c Code) Errorf(format string, args ...any) *Error {
	return &Error{c, strings.Map(func(r rune) rune {
		switch {
		case r == '"':
			return '\''
		case r < ' ' || r > '~' || r == '\\':
			return '?'
		}
		return r
	}, fmt.Sprintf(format, args...))}
}
