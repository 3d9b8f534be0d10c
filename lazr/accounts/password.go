package accounts

import (
	"context"
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/crypto/argon2"
	"golang.org/x/text/unicode/norm"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/signin"
)

// A password's length in characters. The longest fits the sign-in form.
const (
	minPassword = signin.MinPassword
	maxPassword = 1000
)

// hashCost is Argon2id's. A hash records its own, so that these can be raised.
type hashCost struct {
	memoryKiB, passes uint32
	lanes             uint8
}

const costFormat = "m=%d,t=%d,p=%d"

func currentCost() hashCost { return hashCost{19 * 1024, 2, 1} }

// hash returns a password's hash in the PHC format. The server key goes into it, so
// that no guess can be tried against a copy of the database.
func (a *Accounts) hash(ctx context.Context, password string, salt []byte, cost hashCost) (string, error) {
	select {
	case a.hashing <- struct{}{}:
		defer func() { <-a.hashing }()
	case <-ctx.Done():
		return "", ctx.Err()
	}
	// Keyboards differ in how they compose an accented letter.
	keyed := a.key.derive("password", norm.NFC.String(password))
	sum := argon2.IDKey([]byte(keyed), salt, cost.passes, cost.memoryKiB, cost.lanes, 32)
	encode := base64.RawStdEncoding.EncodeToString
	return fmt.Sprintf("$argon2id$v=19$"+costFormat+"$%s$%s", cost.memoryKiB, cost.passes, cost.lanes, encode(salt), encode(sum)), nil
}

func (a *Accounts) hashNewPassword(ctx context.Context, password string) (string, error) {
	switch length := utf8.RuneCountInString(password); {
	case length < minPassword:
		return "", lazr.Invalid("password", "Must be at least %d characters long.", minPassword)
	case length > maxPassword:
		return "", lazr.Invalid("password", "Must be at most %d characters long.", maxPassword)
	case !utf8.ValidString(password) || strings.ContainsAny(password, "\x00\r\n"): // no browser could send it
		return "", lazr.Invalid("password", "Must be one line of UTF-8 text.")
	}
	return a.hash(ctx, password, []byte(rand.Text()), currentCost())
}

// matches takes as long for an account with no password, or for no account.
func (a *Accounts) matches(ctx context.Context, password, stored string) (bool, error) {
	salt, cost, ok := parseHash(stored)
	if !ok {
		salt, cost = []byte("no password"), currentCost()
	}
	hash, err := a.hash(ctx, password, salt, cost)
	return ok && equal(hash, stored), err
}

func parseHash(hash string) (salt []byte, cost hashCost, ok bool) {
	parts := strings.Split(hash, "$")
	if len(parts) != 6 {
		return nil, cost, false
	}
	_, costErr := fmt.Sscanf(parts[3], costFormat, &cost.memoryKiB, &cost.passes, &cost.lanes)
	salt, saltErr := base64.RawStdEncoding.DecodeString(parts[4])
	return salt, cost, costErr == nil && saltErr == nil && cost.passes > 0 && cost.lanes > 0
}

// SetPassword sets an account's password, signs its browsers out, and forgets the
// wrong guesses at the old one. Its tokens go on working.
func (a *Accounts) SetPassword(ctx context.Context, name, password string) error {
	user, err := a.named(ctx, name)
	if err != nil {
		return err
	}
	hash, err := a.hashNewPassword(ctx, password)
	if err != nil {
		return err
	}
	return a.db.Write(ctx, func(ctx context.Context) error { return a.storePassword(ctx, user, hash, "") })
}

// storePassword ends the account's sessions, but for the one with a digest. Call it in a transaction.
func (a *Accounts) storePassword(ctx context.Context, user *account, hash, keptSession string) error {
	if err := a.execute(ctx, "UPDATE lazr_accounts SET password_hash = ?, key_id = ? WHERE id = ?", hash, a.key.id, user.ID); err != nil {
		return err
	}
	if err := a.execute(ctx, "DELETE FROM lazr_guesses WHERE name_digest = ?", a.nameDigest(user.Name)); err != nil {
		return err
	}
	if err := a.execute(ctx, "DELETE FROM lazr_sessions WHERE account_id = ? AND digest <> ?", user.ID, keptSession); err != nil {
		return err
	}
	return a.record(ctx, passwordSet, user.Name, "")
}
