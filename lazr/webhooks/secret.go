package webhooks

import (
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/sha256"
	"encoding/base64"
	"strings"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/gantry-ws/gantry/lazr"
)

const longestSecret = 1000

type secretArgument struct {
	Secret *string `lazr:"secret" example:"whsec_c2lnbiB3aXRoIGEgc2VjcmV0IG9mIHlvdXIgb3du" doc:"What deliveries are signed with: any text of up to 1000 bytes, or whsec_ and base64 as Standard Webhooks has it. It is never shown. With none they are not signed."`
}

func (h *hook) setSecret(ctx context.Context, in secretArgument) error {
	if h.SealedSecret = ""; in.Secret == nil || *in.Secret == "" {
		return nil
	}
	if len(*in.Secret) > longestSecret {
		return lazr.Invalid("secret", "It may have at most %d bytes.", longestSecret)
	}
	if _, err := signerOf(*in.Secret); err != nil {
		return lazr.Invalid("secret", "What follows whsec_ must be a key in base64, with its padding.")
	}
	h.SealedSecret = serviceOf(ctx).vault.seal(*in.Secret)
	return nil
}

// signerOf takes a secret's own bytes for the key, unless it is in the form of Standard Webhooks.
func signerOf(secret string) (*standardwebhooks.Webhook, error) {
	if strings.HasPrefix(secret, "whsec_") {
		return standardwebhooks.NewWebhook(secret)
	}
	return standardwebhooks.NewWebhookRaw([]byte(secret))
}

// vault encrypts secrets with a key that follows from the server's.
type vault struct{ aead cipher.AEAD }

func newVault(derived string) (vault, error) {
	key := sha256.Sum256([]byte(derived))
	block, err := aes.NewCipher(key[:])
	if err != nil {
		return vault{}, err
	}
	aead, err := cipher.NewGCMWithRandomNonce(block)
	return vault{aead}, err
}

func (v vault) seal(secret string) string {
	return base64.StdEncoding.EncodeToString(v.aead.Seal(nil, nil, []byte(secret), nil))
}

// open fails for what another key sealed. No secret at all opens as empty.
func (v vault) open(sealed string) (secret string, opened bool) {
	if sealed == "" {
		return "", true
	}
	plain, err := base64.StdEncoding.DecodeString(sealed)
	if err == nil {
		plain, err = v.aead.Open(nil, nil, plain, nil)
	}
	return string(plain), err == nil
}
