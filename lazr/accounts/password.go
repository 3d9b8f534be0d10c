package accounts

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/subtle"
	"encoding/base64"
	"fmt"
	"net/http"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/crypto/argon2"
	"golang.org/x/text/unicode/norm"

	"github.com/gantry-ws/gantry/lazr"
)

const minPassword = 8

// hashCost is Argon2id's. A hash records its own, so that these can be raised.
type hashCost struct {
	memoryKiB, passes uint32
	lanes             uint8
}

const costFormat = "m=%d,t=%d,p=%d"

func currentCost() hashCost { return hashCost{19 * 1024, 2, 1} }

// hash returns a password's hash in the PHC format.
func (a *Accounts) hash(password string, salt []byte, cost hashCost) string {
	a.hashing <- struct{}{}
	defer func() { <-a.hashing }()
	// Keyboards differ in how they compose an accented letter.
	key := argon2.IDKey(norm.NFC.Bytes([]byte(password)), salt, cost.passes, cost.memoryKiB, cost.lanes, 32)
	encode := base64.RawStdEncoding.EncodeToString
	return fmt.Sprintf("$argon2id$v=19$"+costFormat+"$%s$%s", cost.memoryKiB, cost.passes, cost.lanes, encode(salt), encode(key))
}

func (a *Accounts) hashNewPassword(password string) (string, error) {
	if utf8.RuneCountInString(password) < minPassword {
		return "", lazr.Invalid("password", "Must be at least %d characters long.", minPassword)
	}
	return a.hash(password, []byte(rand.Text()), currentCost()), nil
}

// matches takes as long for an account with no password, or for no account.
func (a *Accounts) matches(password, stored string) bool {
	salt, cost := []byte("no password"), currentCost()
	if parts := strings.Split(stored, "$"); len(parts) == 6 {
		// A damaged hash simply matches nothing.
		_, _ = fmt.Sscanf(parts[3], costFormat, &cost.memoryKiB, &cost.passes, &cost.lanes)
		salt, _ = base64.RawStdEncoding.DecodeString(parts[4])
	}
	return subtle.ConstantTimeCompare([]byte(a.hash(password, salt, cost)), []byte(stored)) == 1
}

// SetPassword sets an account's password, and signs its browsers out.
func (a *Accounts) SetPassword(ctx context.Context, name, password string) error {
	user, err := a.named(ctx, name)
	if err != nil {
		return err
	}
	hash, err := a.hashNewPassword(password)
	if err != nil {
		return err
	}
	return a.db.Write(ctx, func(ctx context.Context) error {
		if err := a.execute(ctx, "UPDATE lazr_accounts SET password_hash = ? WHERE id = ?", hash, user.ID); err != nil {
			return err
		}
		return a.execute(ctx, "DELETE FROM lazr_sessions WHERE account_id = ?", user.ID)
	})
}

// Wrong guesses allowed within guessMemory. The limit for a name alone is high, so
// that one stranger cannot lock its owner out.
const (
	guessMemory          = 15 * time.Minute
	maxGuessesTogether   = 5 // for one name from one network
	maxGuessesPerNetwork = 30
	maxGuessesPerName    = 100
)

// checkPassword returns the account that a name and password sign in to.
func (a *Accounts) checkPassword(ctx context.Context, name, password, network string) (*account, error) {
	nameDigest := a.derive("guess", name) // people type passwords there too
	if err := a.recordGuess(ctx, nameDigest, network); err != nil {
		return nil, err
	}
	user, err := a.named(ctx, name)
	if err != nil && !lazr.IsNotFound(err) {
		return nil, err
	}
	if !a.matches(password, user.PasswordHash) {
		return nil, lazr.Errorf(http.StatusForbidden, "The name or the password is wrong.")
	}
	return user, a.execute(ctx, "DELETE FROM lazr_guesses WHERE name_digest = ? AND network = ?", nameDigest, network)
}

// recordGuess counts a guess before it is checked, so that many at once gain nothing.
func (a *Accounts) recordGuess(ctx context.Context, nameDigest, network string) error {
	return a.db.Write(ctx, func(ctx context.Context) error {
		var together, fromNetwork, forName int
		err := a.db.Bun(ctx).QueryRowContext(ctx, `SELECT count(*) FILTER (WHERE name_digest = ?0 AND network = ?1),
			count(*) FILTER (WHERE network = ?1), count(*) FILTER (WHERE name_digest = ?0)
			FROM lazr_guesses WHERE (name_digest = ?0 OR network = ?1) AND expires > ?2`,
			nameDigest, network, time.Now()).Scan(&together, &fromNetwork, &forName)
		if err != nil || together >= maxGuessesTogether || fromNetwork >= maxGuessesPerNetwork || forName >= maxGuessesPerName {
			return cmp.Or(err, lazr.Errorf(http.StatusTooManyRequests, "Too many wrong passwords. Try again in %.0f minutes.", guessMemory.Minutes()))
		}
		return a.execute(ctx, "INSERT INTO lazr_guesses (name_digest, network, expires) VALUES (?, ?, ?)", nameDigest, network, time.Now().Add(guessMemory))
	})
}

// networkOf names a client for limits. An IPv6 client has a whole /64 to itself.
func networkOf(r *http.Request) string {
	addr := lazr.ClientAddr(r)
	network, _ := addr.Prefix(min(64, addr.BitLen())) // within range
	return network.String()
}
