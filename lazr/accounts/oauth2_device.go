package accounts

import (
	"cmp"
	"context"
	"crypto/rand"
	"net/http"
	"net/url"
	"strings"
	"time"
	"unicode"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/oauth2"
)

const (
	deviceLifetime = 15 * time.Minute
	pollInterval   = 2 * time.Second
	// userCodeLetters has no vowels, so that codes spell nothing (RFC 8628, section 6.1).
	userCodeLetters = "BCDFGHJKLMNPQRSTVWXZ"
	userCodeLength  = 8
)

// deviceAnswer is that of RFC 8628, section 3.2.
type deviceAnswer struct {
	DeviceCode   string `json:"device_code"`
	UserCode     string `json:"user_code"`
	Page         string `json:"verification_uri"`
	PageWithCode string `json:"verification_uri_complete"`
	ExpiresIn    int    `json:"expires_in"`
	Interval     int    `json:"interval"`
}

func (a *Accounts) startDevice(ctx context.Context, client *Application, form url.Values) (*deviceAnswer, error) {
	asked, err := a.newAuthorization(ctx, client, deviceGrant, form)
	if err != nil {
		return nil, err
	}
	asked.Network, asked.Expires = networkOf(ctx), time.Now().Add(deviceLifetime)
	var code string
	err = a.db.Write(ctx, func(ctx context.Context) (err error) {
		if err := a.makeRoom(ctx, waitingRoom{"lazr_authorizations", "level = ''", "devices", maxWaitingPerNetwork}); err != nil {
			return err
		}
		for taken := asked; taken != nil; {
			code = newUserCode()
			asked.UserCodeDigest = a.userCodeDigest(code)
			if taken, err = a.findAuthorization(ctx, "user_code_digest = ?", asked.UserCodeDigest); err != nil {
				return err
			}
		}
		return a.insert(ctx, asked)
	})
	page := lazr.BaseURL(ctx) + devicePagePath
	return &deviceAnswer{
		DeviceCode: a.key.seal(deviceTicket, ticket{Key: asked.Key}), UserCode: code, Page: page, PageWithCode: page + "?user_code=" + code,
		ExpiresIn: int(deviceLifetime.Seconds()), Interval: int(pollInterval.Seconds()),
	}, err
}

func newUserCode() string {
	var code []rune
	for len(code) < userCodeLength {
		if letter := rune(rand.Text()[0]); strings.ContainsRune(userCodeLetters, letter) {
			code = append(code, letter)
		}
	}
	return string(code[:userCodeLength/2]) + "-" + string(code[userCodeLength/2:])
}

// userCodeDigest is the same in any letter case, and with any spaces or dashes.
func (a *Accounts) userCodeDigest(typed string) string {
	return a.key.derive("user code", strings.Map(func(r rune) rune {
		if !unicode.IsLetter(r) && !unicode.IsDigit(r) {
			return -1
		}
		return unicode.ToUpper(r)
	}, typed))
}

// notePoll refuses a poll of a request that awaits its user, within a transaction. A device may poll
// twice in each interval, since x/oauth2 does until it learns how to authenticate.
func (a *Accounts) notePoll(ctx context.Context, asked *authorization) error {
	intervals := int((deviceLifetime - time.Until(asked.Expires)) / pollInterval)
	if asked.Polls >= 2*(intervals+1) {
		return oauth2.SlowDown.Errorf("Wait %v between polls.", pollInterval)
	}
	if err := a.execute(ctx, "UPDATE lazr_authorizations SET polls = polls + 1 WHERE key = ?", asked.Key); err != nil {
		return err
	}
	return oauth2.AuthorizationPending.Errorf("The user has not answered yet.")
}

// showDevice only fills in a code from its address. The user still has to look at it, and a link can spend no guess.
func (a *Accounts) showDevice(v *visit) error {
	return v.show(http.StatusOK, "device", v.r.Form.Get("user_code"))
}

// reviewDevice shows the review of the request with a code, and takes the user's decision.
func (a *Accounts) reviewDevice(v *visit) error {
	code, decides := strings.TrimSpace(v.r.Form.Get("user_code")), v.r.PostForm.Has("decision")
	var asked *authorization
	var client *Application
	err := a.db.Write(v.r.Context(), func(ctx context.Context) (err error) {
		if asked, err = a.guessUserCode(ctx, code); err != nil || asked == nil {
			return err
		}
		if client, err = a.findApplication(ctx, asked.ClientID); err != nil || !decides {
			return err
		}
		if err := a.settle(ctx, asked, client, v.r.PostForm); err != nil {
			return err
		}
		_, err = a.db.Bun(ctx).NewUpdate().Model(asked).WherePK().Exec(ctx)
		return err
	})
	switch {
	case err != nil || asked == nil:
		return v.showProblem(cmp.Or(err, lazr.NotFound("This code is wrong, has expired, or has been used.")), "device", code)
	case decides:
		return v.show(http.StatusOK, "verdict", verdict{Consumer: client.Name, Approved: asked.Level != unauthorized})
	}
	form := asked.formFor(v.r.Context(), client, v.Prefix+devicePagePath+"?user_code="+url.QueryEscape(code))
	form.UserCode = strings.ToUpper(code)
	return v.show(http.StatusOK, "review", form)
}

// guessUserCode returns the request that awaits review under a code, or else counts a wrong guess
// against the caller. A right one forgives none, since anyone can get a right code.
func (a *Accounts) guessUserCode(ctx context.Context, code string) (*authorization, error) {
	attempt := guess{nameDigest: a.key.derive("user code guess", ""), source: "account " + lazr.CallerOf(ctx).Name, knownBrowser: true}
	if wait, err := a.waitFor(ctx, attempt); err != nil || wait > 0 {
		return nil, cmp.Or(err, lazr.Errorf(http.StatusTooManyRequests, "Too many wrong codes. Try again in %s.", inMinutes(wait)))
	}
	asked, err := a.findAuthorization(ctx, "user_code_digest = ? AND level = '' AND expires > ?", a.userCodeDigest(code), time.Now())
	if err == nil && asked == nil {
		_, err = a.admit(ctx, attempt)
	}
	return asked, err
}
