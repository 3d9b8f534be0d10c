package accounts

import (
	"context"
	"crypto/rand"
	"net/http"
	"strings"
	"time"

	"github.com/gantry-ws/gantry/lazr"
)

const sessionLifetime = 14 * 24 * time.Hour

// The kinds of cookie.
const (
	sessionCookie = "session"
	browserCookie = "browser" // outlasts signing out; see [guess]
)

func isHTTPS(r *http.Request) bool { return strings.HasPrefix(lazr.BaseURL(r.Context()), "https:") }

// cookieName differs between services, since those on one host share their cookies.
// Browsers let no sibling domain or plain HTTP page set a name with the __Host- prefix.
func (a *Accounts) cookieName(r *http.Request, kind string) string {
	name := "lazr_" + kind + "_" + a.key.id[:8]
	if isHTTPS(r) {
		return "__Host-" + name
	}
	return name
}

func (a *Accounts) cookie(r *http.Request, kind string) string {
	cookie, err := r.Cookie(a.cookieName(r, kind))
	if err != nil {
		return ""
	}
	return cookie.Value
}

// setCookie gives it the whole host, as __Host- demands. A path would guard nothing.
func (a *Accounts) setCookie(v *visit, kind, value string, lifetime time.Duration) {
	http.SetCookie(v.w, &http.Cookie{
		Name: a.cookieName(v.r, kind), Value: value, Path: "/", MaxAge: int(lifetime.Seconds()),
		HttpOnly: true, SameSite: http.SameSiteLaxMode, Secure: isHTTPS(v.r),
	})
}

func (a *Accounts) sessionDigest(cookie string) string { return a.key.derive("session", cookie) }

// AuthenticateCookie implements [lazr.CookieAuthenticator].
func (a *Accounts) AuthenticateCookie(r *http.Request) (lazr.Caller, error) {
	cookie := a.cookie(r, sessionCookie)
	if cookie == "" {
		return lazr.Caller{}, nil
	}
	var user account
	found, err := a.db.Lookup(r.Context(), "SELECT id, name, admin FROM lazr_sessions JOIN lazr_accounts ON id = account_id WHERE digest = ? AND expires > ? AND disabled_since IS NULL",
		[]any{a.sessionDigest(cookie), time.Now()}, &user.ID, &user.Name, &user.Admin)
	if err != nil || !found {
		return lazr.Caller{}, err
	}
	return user.caller(), nil
}

// startSession replaces any that the browser had. It fails if the account is disabled, or if
// the password has changed since it was checked, which would have ended the session. How is
// for the record, and empty for a password.
func (a *Accounts) startSession(v *visit, user *account, how string) error {
	cookie := rand.Text()
	err := a.withAccount(a.actingAs(v.r.Context(), user.caller()), user.Name, func(ctx context.Context, now *account) error {
		switch {
		case now.PasswordHash != user.PasswordHash:
			return wrongPassword{}
		case now.disabled():
			return errDisabled(http.StatusForbidden, user.Name)
		}
		if err := a.record(ctx, signInSucceeded, user.Name, how); err != nil {
			return err
		}
		if err := a.endSession(ctx, v.r); err != nil {
			return err
		}
		return a.execute(ctx, "INSERT INTO lazr_sessions (digest, account_id, expires) VALUES (?, ?, ?)",
			a.sessionDigest(cookie), user.ID, time.Now().Add(sessionLifetime))
	})
	if err == nil {
		a.setCookie(v, sessionCookie, cookie, sessionLifetime)
		a.rememberBrowser(v, user)
	}
	return err
}

func (a *Accounts) endSession(ctx context.Context, r *http.Request) error {
	cookie := a.cookie(r, sessionCookie)
	if cookie == "" {
		return nil
	}
	return a.execute(ctx, "DELETE FROM lazr_sessions WHERE digest = ?", a.sessionDigest(cookie))
}
