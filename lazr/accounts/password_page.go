package accounts

import (
	"context"
	"errors"
	"net/http"

	"github.com/gantry-ws/gantry/lazr"
)

// passwordForm is where a user changes their own password.
type passwordForm struct {
	HasNone      bool // so that nothing can prove who they are
	Changed      bool
	RevokeTokens bool
	Shortest     int
}

func (a *Accounts) showPassword(v *visit) error {
	user, err := a.named(v.r.Context(), v.User.Name)
	if err != nil {
		return err
	}
	return v.show(http.StatusOK, "password", passwordForm{
		HasNone: user.PasswordHash == "", Changed: v.r.Form.Has("changed"), RevokeTokens: v.r.Form.Has("revoked"), Shortest: minPassword,
	})
}

func (a *Accounts) changePassword(v *visit) error {
	form := passwordForm{RevokeTokens: v.r.PostForm.Has("revoke"), Shortest: minPassword}
	if err := a.replacePassword(v, form.RevokeTokens); err != nil {
		return v.showProblem(err, "password", form)
	}
	if form.RevokeTokens {
		return v.redirect(v.Prefix + "/+password?changed&revoked")
	}
	return v.redirect(v.Prefix + "/+password?changed")
}

// replacePassword signs out every browser but this one.
func (a *Accounts) replacePassword(v *visit, revokeTokens bool) error {
	ctx, sent := v.r.Context(), v.r.PostForm
	if sent.Get("new") != sent.Get("again") {
		return lazr.Errorf(http.StatusBadRequest, "The new password was not typed the same way twice.")
	}
	user, err := a.checkPassword(ctx, v.User.Name, sent.Get("current"), a.cookie(v.r, browserCookie))
	if errors.Is(err, wrongPassword{}) {
		return lazr.Errorf(http.StatusForbidden, "The current password is wrong.")
	} else if err != nil {
		return err
	}
	hash, err := a.hashNewPassword(ctx, sent.Get("new"))
	if err != nil {
		return err
	}
	err = a.withAccount(ctx, user.Name, func(ctx context.Context, now *account) (err error) {
		if now.PasswordHash != user.PasswordHash {
			return lazr.Conflict("The password has just been changed elsewhere.")
		}
		if revokeTokens {
			if _, err := a.RevokeTokens(ctx, user.Name); err != nil {
				return err
			}
		}
		return a.storePassword(ctx, user, hash, a.sessionDigest(a.cookie(v.r, sessionCookie)))
	})
	if err == nil {
		user.PasswordHash = hash
		a.rememberBrowser(v, user)
	}
	return err
}
