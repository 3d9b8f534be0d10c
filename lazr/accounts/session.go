package accounts

import (
	"cmp"
	"crypto/rand"
	"database/sql"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"time"
	"unicode"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

const sessionLifetime = 14 * 24 * time.Hour

// cookieName differs between services, since those on one host share their cookies.
func (a *Accounts) cookieName() string { return "lazr_" + a.derive("cookie name", "")[:8] }

func (a *Accounts) sessionDigest(r *http.Request) string {
	cookie, err := r.Cookie(a.cookieName())
	if err != nil {
		return ""
	}
	return a.derive("session", cookie.Value)
}

// AuthenticateCookie implements [lazr.CookieAuthenticator].
func (a *Accounts) AuthenticateCookie(r *http.Request) (lazr.Caller, error) {
	digest := a.sessionDigest(r)
	if digest == "" {
		return lazr.Caller{}, nil
	}
	var user account
	err := a.db.Bun(r.Context()).NewSelect().Model(&user).
		Where("id IN (SELECT account_id FROM lazr_sessions WHERE digest = ? AND expires > ?)", digest, time.Now()).Scan(r.Context())
	if errors.Is(err, sql.ErrNoRows) {
		return lazr.Caller{}, nil
	}
	return user.caller(), err
}

func (a *Accounts) setCookie(v *visit, value string, lifetime time.Duration) {
	http.SetCookie(v.w, &http.Cookie{
		Name: a.cookieName(), Value: value, Path: cmp.Or(v.Prefix, "/"), MaxAge: int(lifetime.Seconds()),
		HttpOnly: true, SameSite: http.SameSiteLaxMode, Secure: lazr.RequestURL(v.r).Scheme == "https",
	})
}

type loginForm struct{ Name, Next string }

// showLogin also tells a script of our own who is signed in.
func (a *Accounts) showLogin(v *visit) error {
	if !wire.Accepts(v.r.Header.Get("Accept"), wire.JSON) {
		return v.show(http.StatusOK, "login", loginForm{Next: v.r.FormValue("next")})
	}
	var who struct {
		Name *string `json:"name"`
	}
	if v.User.SignedIn() {
		who.Name = &v.User.Name
	}
	v.w.Header().Set("Content-Type", wire.JSON)
	return json.NewEncoder(v.w).Encode(who)
}

func (a *Accounts) login(v *visit) error {
	ctx := v.r.Context()
	form := loginForm{strings.ToLower(strings.TrimSpace(v.r.PostFormValue("name"))), v.r.FormValue("next")}
	user, err := a.checkPassword(ctx, form.Name, v.r.PostFormValue("password"), networkOf(v.r))
	if err != nil {
		return v.showProblem(err, "login", form)
	}
	cookie := rand.Text()
	err = a.execute(ctx, "INSERT INTO lazr_sessions VALUES (?, ?, ?)", a.derive("session", cookie), user.ID, time.Now().Add(sessionLifetime))
	if err != nil {
		return err
	}
	a.setCookie(v, cookie, sessionLifetime)
	if !isLocalPath(form.Next) {
		form.Next = v.Prefix + "/+tokens"
	}
	return v.redirect(form.Next)
}

// isLocalPath is false for anything that a browser could take for another site.
func isLocalPath(target string) bool {
	_, err := url.Parse(target)
	return err == nil && strings.HasPrefix(target, "/") && !strings.HasPrefix(target, "//") &&
		!strings.ContainsFunc(target, func(r rune) bool { return r == '\\' || unicode.IsControl(r) || unicode.IsSpace(r) })
}

func (a *Accounts) logout(v *visit) error {
	if err := a.execute(v.r.Context(), "DELETE FROM lazr_sessions WHERE digest = ?", a.sessionDigest(v.r)); err != nil {
		return err
	}
	a.setCookie(v, "", -time.Second)
	return v.redirect(v.Prefix + "/+login")
}
