package accounts

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/gantry-ws/gantry/lazr"
)

// reviewForm asks a user about a request token.
type reviewForm struct {
	Consumer  string
	Token     string
	Desktop   bool
	ReturnsTo string // the callback's host
	Levels    []levelChoice
}

// verdict tells a user what came of their review.
type verdict struct {
	Consumer string
	Approved bool
	Verifier string // for them to type in
}

func (a *Accounts) awaitingReview(ctx context.Context, key string) (*requestToken, error) {
	found, err := a.findRequestToken(ctx, key)
	switch {
	case err != nil || found == nil || found.Expires.Before(time.Now()):
		return nil, cmp.Or(err, lazr.NotFound("This request is unknown or has expired. Start again from the application."))
	case found.Level != "":
		return nil, lazr.Conflict("This request has been reviewed already.")
	}
	return found, nil
}

// showReview takes no callback from its own URL, which anyone can write.
func (a *Accounts) showReview(v *visit) error {
	pending, err := a.awaitingReview(v.r.Context(), v.r.FormValue("oauth_token"))
	if err != nil {
		return err
	}
	levels := pending.levels()
	if asked := v.r.Form["allow_permission"]; len(asked) > 0 && !pending.isDesktop() {
		levels = slices.DeleteFunc(levels, func(level Level) bool { return !slices.Contains(asked, string(level)) })
	}
	if len(levels) == 0 {
		return lazr.Errorf(http.StatusBadRequest, "The application asks only for kinds of access that it cannot be given.")
	}
	form := reviewForm{Consumer: pending.Consumer, Token: pending.Key, Desktop: pending.isDesktop(), Levels: choicesOf(levels)}
	if callback, err := url.Parse(pending.Callback); err == nil && callback.Host != "" {
		// Browsers hold a form's redirect to form-action as well.
		form.ReturnsTo, v.formTargets = callback.Host, "'self' http: https:"
	}
	return v.show(http.StatusOK, "review", form)
}

func (a *Accounts) review(v *visit) error {
	level := unauthorized
	if v.r.PostFormValue("decision") == "approve" {
		level = Level(v.r.PostFormValue("level"))
	}
	lifetime, err := chosenLifetime(v.r)
	if err != nil {
		return err
	}
	var pending *requestToken
	err = a.db.Write(v.r.Context(), func(ctx context.Context) (err error) {
		if pending, err = a.awaitingReview(ctx, v.r.FormValue("oauth_token")); err != nil {
			return err
		}
		if level != unauthorized && !slices.Contains(pending.levels(), level) {
			return lazr.Invalid("level", "This application cannot be given that.")
		}
		return a.execute(ctx, "UPDATE lazr_request_tokens SET account_id = ?, level = ?, lifetime = ? WHERE key = ?", v.User.ID, level, int64(lifetime), pending.Key)
	})
	if err != nil {
		return err
	}
	outcome := verdict{Consumer: pending.Consumer, Approved: level != unauthorized}
	switch {
	case !outcome.Approved || pending.Callback == "":
	case pending.Callback == outOfBand:
		outcome.Verifier = a.verifier(pending)
	default:
		callback, _ := url.Parse(pending.Callback) // checked when it was issued
		added := url.Values{"oauth_token": {pending.Key}, "oauth_verifier": {a.verifier(pending)}}
		callback.RawQuery = strings.TrimPrefix(callback.RawQuery+"&"+added.Encode(), "&")
		return v.redirect(callback.String())
	}
	return v.show(http.StatusOK, "verdict", outcome)
}

func chosenLifetime(r *http.Request) (time.Duration, error) {
	lifetime, err := time.ParseDuration(cmp.Or(r.PostFormValue("lifetime"), "0"))
	if err != nil || lifetime < 0 {
		return 0, lazr.Invalid("lifetime", "Choose one from the list.")
	}
	return lifetime, nil
}
