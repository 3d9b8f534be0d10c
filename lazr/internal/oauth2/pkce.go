package oauth2

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base64"
	"net/url"
	"regexp"
)

// ChallengeMethod is the only one of RFC 7636 that keeps the verifier out of the browser.
const ChallengeMethod = "S256"

var (
	challengeSyntax = regexp.MustCompile(`^[\w-]{43}$`)
	verifierSyntax  = regexp.MustCompile(`^[\w.~-]{43,128}$`)
)

// ReadChallenge returns the challenge of an authorization request, which every client must send.
func ReadChallenge(params url.Values) (string, error) {
	switch challenge := params.Get("code_challenge"); {
	case challenge == "":
		return "", InvalidRequest.Errorf("code_challenge: Required input is missing. Every application must use PKCE.")
	case params.Get("code_challenge_method") != ChallengeMethod:
		return "", InvalidRequest.Errorf("code_challenge_method: Must be %s.", ChallengeMethod)
	case !challengeSyntax.MatchString(challenge):
		return "", InvalidRequest.Errorf("code_challenge: Must be a SHA-256 digest in base64url, with no padding.")
	default:
		return challenge, nil
	}
}

// CheckVerifier refuses a verifier that a challenge was not made from.
func CheckVerifier(verifier, challenge string) error {
	if !verifierSyntax.MatchString(verifier) {
		return InvalidGrant.Errorf("code_verifier: Must be 43 to 128 letters, digits, or any of - . _ ~")
	}
	digest := sha256.Sum256([]byte(verifier))
	if subtle.ConstantTimeCompare([]byte(base64.RawURLEncoding.EncodeToString(digest[:])), []byte(challenge)) == 0 {
		return InvalidGrant.Errorf("code_verifier: It does not match the code_challenge.")
	}
	return nil
}
