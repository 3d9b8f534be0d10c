package accounts

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/gantry-ws/gantry/lazr"
)

// CheckPassword returns the named account with all its rights, if the password is its own. A wrong
// name or password, or a disabled account, is an error of status 403. Wrong guesses count with those
// at the sign-in page, against the network of the context's request, and too many give status 429.
//
// It cannot be called in a transaction, whose failure would undo the count. An operation can call
// it from its arguments' Prepare method, or be declared with [lazr.NoTransaction].
func (a *Accounts) CheckPassword(ctx context.Context, name, password string) (lazr.Caller, error) {
	if a.db.Writing(ctx) {
		return lazr.Caller{}, errors.New("accounts: CheckPassword was called in a transaction; call it from Prepare, or declare the operation with NoTransaction")
	}
	user, err := a.checkPassword(ctx, name, password, "")
	if err != nil {
		return lazr.Caller{}, err
	}
	return user.caller(), nil
}

// checkPassword treats a name that has no account like any other, so as not to tell which do.
// The proof is the browser's cookie, if any; see [guess].
func (a *Accounts) checkPassword(ctx context.Context, name, password, proof string) (*account, error) {
	user, err := a.named(ctx, name)
	if err != nil && !lazr.IsNotFound(err) {
		return nil, err
	}
	attempt := a.guessAt(ctx, name, user, proof)
	done, err := a.guessing.await(ctx, attempt.source)
	if err != nil {
		return nil, err
	}
	defer done()
	if wait, err := a.admit(ctx, attempt); err != nil || wait > 0 {
		return nil, cmp.Or[error](err, tooManyGuesses(wait))
	}
	switch right, err := a.matches(ctx, password, user.PasswordHash); {
	case err != nil:
		return nil, err
	case !right: // an unknown name is recorded as none, since people type passwords there too
		return nil, cmp.Or[error](a.record(ctx, signInRefused, user.Name, "The name or the password was wrong."), wrongPassword{})
	case user.disabled():
		return nil, a.refuseDisabled(ctx, name)
	}
	return user, a.forgive(ctx, attempt)
}

// refuseDisabled records the attempt to sign in.
func (a *Accounts) refuseDisabled(ctx context.Context, name string) error {
	return cmp.Or(a.record(ctx, signInRefused, name, "The account is disabled."), errDisabled(http.StatusForbidden, name))
}

// wrongPassword is a refusal that does not say whether the name has an account.
type wrongPassword struct{}

func (w wrongPassword) Error() string { return w.Unwrap().Error() }

func (wrongPassword) Unwrap() error {
	return lazr.Errorf(http.StatusForbidden, "The name or the password is wrong.")
}

// tooManyGuesses is a refusal that lasts for some time.
type tooManyGuesses time.Duration

func (wait tooManyGuesses) Error() string { return wait.Unwrap().Error() }

func (wait tooManyGuesses) Unwrap() error {
	return lazr.Errorf(http.StatusTooManyRequests, "Too many wrong passwords. Try again in %s.", inMinutes(time.Duration(wait)))
}

func inMinutes(wait time.Duration) string {
	if wait > time.Minute {
		return fmt.Sprintf("%d minutes", wait/time.Minute+1)
	}
	return "a minute"
}
