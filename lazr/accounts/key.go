package accounts

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base32"
)

// serverKey is the one secret that is not in the database.
type serverKey struct {
	secret []byte
	id     string // tells keys apart, and may be stored
}

func newServerKey(secret string) serverKey {
	key := serverKey{secret: []byte(secret)}
	key.id = key.derive("id", "")[:16]
	return key
}

// derive returns a secret that follows from the key. It has only letters and digits,
// since clients escape anything else inconsistently.
func (k serverKey) derive(purpose, subject string) string {
	mac := hmac.New(sha256.New, k.secret)
	mac.Write([]byte(purpose + "\x00" + subject))
	return base32.StdEncoding.EncodeToString(mac.Sum(nil)[:30])
}

func (k serverKey) tokenSecret(token string) string   { return k.derive("token", token) }
func (k serverKey) bearer(token string) string        { return token + k.derive("bearer", token) }
func (k serverKey) requestSecret(token string) string { return k.derive("request token", token) }
func (k serverKey) verifier(token string) string      { return k.derive("verifier", token)[:20] }

// keyIn returns the key that a bearer token or a cookie starts with.
func keyIn(credential string) string { return credential[:min(keyLength, len(credential))] }

// equal compares secrets in constant time.
func equal(a, b string) bool { return hmac.Equal([]byte(a), []byte(b)) }

// CheckKey logs a warning if the database meets a new server key, and from then on
// while it has tokens or passwords of another key. Those fail; all else works.
func (a *Accounts) CheckKey(ctx context.Context) error {
	var keys, ours, tokens, passwords int
	err := a.db.Bun(ctx).QueryRowContext(ctx, `SELECT
		(SELECT count(*) FROM lazr_server_keys),
		(SELECT count(*) FROM lazr_server_keys WHERE key_id = ?0),
		(SELECT count(*) FROM lazr_tokens WHERE key_id <> ?0),
		(SELECT count(*) FROM lazr_accounts WHERE key_id <> ?0 AND password_hash <> '')`, a.key.id).Scan(&keys, &ours, &tokens, &passwords)
	if err != nil {
		return err
	}
	if keys > 0 && ours == 0 || tokens+passwords > 0 {
		a.log.WarnContext(ctx, "this database has been used with another server key: tokens and passwords made with that key will fail",
			"tokens", tokens, "passwords", passwords)
	}
	if ours > 0 {
		return nil
	}
	return a.execute(ctx, "INSERT INTO lazr_server_keys (key_id) VALUES (?) ON CONFLICT DO NOTHING", a.key.id)
}
