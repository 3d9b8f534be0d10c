package accounts

import (
	"context"
	"database/sql"
	"errors"
	"hash/crc32"
	"time"

	"github.com/gantry-ws/gantry/lazr/internal/front"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// Wrong guesses allowed within guessMemory.
const (
	guessMemory         = 15 * time.Minute
	maxGuessesTogether  = 5 // at one name from one source
	maxGuessesPerSource = 30
	maxGuessesPerName   = 100
)

const browserMemory = 365 * 24 * time.Hour

// guess is an attempt to sign in. Its source is a network, unless it comes from a
// browser that has signed in with the same password before. Such a browser is its own
// source, so nothing that strangers do can lock it out.
type guess struct {
	nameDigest   string
	source       string
	knownBrowser bool
}

// nameDigest keeps what was typed out of the database: people type passwords there too.
func (a *Accounts) nameDigest(name string) string { return a.key.derive("guess", name) }

func (a *Accounts) browserProof(browser string, user *account) string {
	return browser + a.key.derive("browser", browser+user.PasswordHash)
}

func (a *Accounts) rememberBrowser(v *visit, user *account) {
	a.setCookie(v, browserCookie, a.browserProof(newKey(), user), browserMemory)
}

func (a *Accounts) guessAt(ctx context.Context, name string, user *account, proof string) guess {
	if browser := keyIn(proof); equal(proof, a.browserProof(browser, user)) {
		return guess{a.nameDigest(name), browser, true}
	}
	return guess{a.nameDigest(name), networkOf(ctx), false}
}

// turns has each source guess one at a time, so that right guesses which are yet to be checked
// do not add up to a limit. Sources whose hashes agree share a turn.
type turns [64]chan struct{}

func newTurns() (t turns) {
	for i := range t {
		t[i] = make(chan struct{}, 1)
	}
	return t
}

func (t *turns) await(ctx context.Context, source string) (done func(), err error) {
	turn := t[crc32.ChecksumIEEE([]byte(source))%uint32(len(t))]
	select {
	case turn <- struct{}{}:
		return func() { <-turn }, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// admit counts a guess before it is checked, so that many at once gain nothing, or says
// how long it must wait. One that must wait is not counted, and so prolongs nothing.
func (a *Accounts) admit(ctx context.Context, g guess) (wait time.Duration, err error) {
	err = a.db.Write(ctx, func(ctx context.Context) (err error) {
		if wait, err = a.waitFor(ctx, g); err != nil || wait > 0 {
			return err
		}
		return a.execute(ctx, "INSERT INTO lazr_guesses (name_digest, source, expires) VALUES (?, ?, ?)", g.nameDigest, g.source, time.Now().Add(guessMemory))
	})
	return wait, err
}

func (a *Accounts) waitFor(ctx context.Context, g guess) (wait time.Duration, err error) {
	limits := map[string]int{"name_digest = ?0 AND source = ?1": maxGuessesTogether}
	if !g.knownBrowser {
		limits["source = ?1"], limits["name_digest = ?0"] = maxGuessesPerSource, maxGuessesPerName
	}
	for among, most := range limits {
		var freed time.Time // when fewer than the most will be remembered
		err := a.db.Bun(ctx).QueryRowContext(ctx, "SELECT expires FROM lazr_guesses WHERE "+among+" ORDER BY expires DESC LIMIT 1 OFFSET ?2",
			g.nameDigest, g.source, most-1).Scan(&freed)
		if err != nil && !errors.Is(err, sql.ErrNoRows) {
			return 0, err
		}
		wait = max(wait, time.Until(freed))
	}
	return wait, nil
}

// forgive forgets a right guess, and its source's wrong ones at the same name.
func (a *Accounts) forgive(ctx context.Context, g guess) error {
	return a.execute(ctx, "DELETE FROM lazr_guesses WHERE name_digest = ? AND source = ?", g.nameDigest, g.source)
}

// networkOf names the network of the context's request. All that is outside a request counts as one.
func networkOf(ctx context.Context) string {
	return wire.NetworkOf(front.RequestOf(ctx).Served.Client).String()
}
