package accounts

import (
	"cmp"
	"context"
	"fmt"
	"html/template"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/gantry-ws/gantry/lazr"
)

// reviewForm asks a user about an application's request, in either OAuth.
type reviewForm struct {
	Consumer   string
	Registered bool   // by the operator, who so vouches for the name
	Action     string // where the decision goes
	Desktop    bool
	ReturnsTo  string // the callback's host
	UserCode   string // a device's
	Scopes     string
	Resources  []string
	Access     accessForm
}

// redirectTargets is the form-action of a review that ends at a callback. Browsers hold a form's redirect
// to it, and each one after that. So the callback's own origin would not do: it may send its user on to another.
const redirectTargets = "'self' http: https:"

// decision is what a user made of a request.
type decision struct {
	Level    Level // empty until it is reviewed
	Lifetime time.Duration
}

// verdict tells a user what came of their review.
type verdict struct {
	Consumer  string
	Approved  bool
	Verifier  string       // for them to type in
	Link      template.URL // back to the application, at ReturnsTo
	ReturnsTo string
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
	pending, err := a.awaitingReview(v.r.Context(), v.r.Form.Get("oauth_token"))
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
	form := reviewForm{
		Consumer: pending.Consumer, Action: v.Prefix + "/+authorize-token?oauth_token=" + pending.Key, Desktop: pending.isDesktop(), Access: newAccessForm(levels, nil),
	}
	if callback := pending.callbackURL(); callback != nil {
		form.ReturnsTo, v.formTargets = callback.Host, redirectTargets
	}
	return v.show(http.StatusOK, "review", form)
}

func (a *Accounts) review(v *visit) error {
	var pending *requestToken
	err := a.db.Write(v.r.Context(), func(ctx context.Context) (err error) {
		if pending, err = a.awaitingReview(ctx, v.r.Form.Get("oauth_token")); err != nil {
			return err
		}
		if err := pending.read(pending.levels(), v.r.PostForm); err != nil {
			return err
		}
		if err := a.recordReview(ctx, pending.Consumer, pending.Level); err != nil {
			return err
		}
		return a.execute(ctx, "UPDATE lazr_request_tokens SET account_id = ?, level = ?, lifetime = ? WHERE key = ?",
			v.User.ID, pending.Level, int64(pending.Lifetime), pending.Key)
	})
	if err != nil {
		return err
	}
	return a.showVerdict(v, pending)
}

// recordReview notes the caller's approval. A refusal changes nothing, and is not noted.
func (a *Accounts) recordReview(ctx context.Context, consumer string, level Level) error {
	if level == unauthorized {
		return nil
	}
	return a.record(ctx, accessApproved, lazr.CallerOf(ctx).Name, fmt.Sprintf("For %q, with %s.", consumer, level))
}

// read takes the decision from a review's form, which offered some levels.
func (d *decision) read(levels []Level, form url.Values) (err error) {
	switch form.Get("decision") {
	case "refuse":
		d.Level = unauthorized
	case "approve":
		d.Level, d.Lifetime, err = readAccessForm(levels, form)
	default:
		err = lazr.Invalid("decision", "Must be approve or refuse.")
	}
	return err
}

// showVerdict goes to the callback only after an approval. Anyone can register one, so
// following it after a refusal would make an open redirect.
func (a *Accounts) showVerdict(v *visit, reviewed *requestToken) error {
	outcome := verdict{Consumer: reviewed.Consumer, Approved: reviewed.Level != unauthorized}
	if outcome.Approved && reviewed.Callback != "" {
		outcome.Verifier = a.key.verifier(reviewed.Key)
		if callback := reviewed.callbackURL(); callback != nil {
			added := url.Values{"oauth_token": {reviewed.Key}, "oauth_verifier": {outcome.Verifier}}
			callback.RawQuery = strings.TrimPrefix(callback.RawQuery+"&"+added.Encode(), "&")
			return v.redirect(callback.String())
		}
	}
	return v.show(http.StatusOK, "verdict", outcome)
}
