package accounts

import (
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"time"
	"unicode"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/signin"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

type loginForm struct {
	Name, Next string
	signin.Offers
}

// showLogin also tells a script of our own who is signed in.
func (a *Accounts) showLogin(v *visit) error {
	form := loginForm{Next: v.r.Form.Get("next"), Offers: a.offers}
	switch {
	case wire.Accepts(v.r.Header.Get("Accept"), wire.JSON):
		return v.writeName()
	case v.User.SignedIn():
		return v.goOnTo(form.Next)
	}
	return v.show(http.StatusOK, "login", form)
}

func (v *visit) writeName() error {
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
	form := loginForm{strings.ToLower(strings.TrimSpace(v.r.PostForm.Get("name"))), v.r.Form.Get("next"), a.offers}
	if err := a.signIn(v, form.Name, v.r.PostForm.Get("password")); err != nil {
		return v.showProblem(err, "login", form)
	}
	return v.goOnTo(form.Next)
}

func (a *Accounts) signIn(v *visit, name, password string) error {
	user, err := a.checkPassword(v.r.Context(), name, password, a.cookie(v.r, browserCookie))
	if errors.Is(err, wrongPassword{}) && strings.Contains(name, "@") { // which no name has
		return lazr.Errorf(http.StatusForbidden, "Sign in with your account's name, not an address.")
	} else if err != nil {
		return err
	}
	return a.startSession(v, user, "")
}

// goOnTo sends a user who is signed in to the page that they came for, if it is ours.
func (v *visit) goOnTo(next string) error {
	if !isLocalPath(next) {
		next = v.Prefix + "/+tokens"
	}
	return v.redirect(next)
}

// isLocalPath is false for anything that a browser could take for another site.
func isLocalPath(target string) bool {
	_, err := url.Parse(target)
	return err == nil && strings.HasPrefix(target, "/") && !strings.HasPrefix(target, "//") &&
		!strings.ContainsFunc(target, func(r rune) bool { return r == '\\' || unicode.IsControl(r) || unicode.IsSpace(r) })
}

func (a *Accounts) logout(v *visit) error {
	if err := a.endSession(v.r.Context(), v.r); err != nil {
		return err
	}
	a.setCookie(v, sessionCookie, "", -time.Second)
	return v.redirect(v.Prefix + "/+login")
}
