package accounts_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/gavv/httpexpect/v2"

	"github.com/gantry-ws/gantry/lazr/accounts"
)

type device struct {
	Code     string `json:"device_code"`
	UserCode string `json:"user_code"`
}

func (c application) startDevice() (started device) {
	c.post("device").Status(http.StatusOK).JSON().Decode(&started)
	return started
}

func (c application) poll(d device) *httpexpect.Response {
	return c.post("token", "grant_type="+deviceGrant+"&device_code="+d.Code)
}

func enterCode(user *httpexpect.Expect, code, decision string) *httpexpect.Response {
	return withForm(user.POST("/+device"), decision+"&user_code="+url.QueryEscape(code)).Expect()
}

func TestADevicePollsUntilItsUserAnswers(t *testing.T) {
	each(t, func(_ *testing.T, s site) {
		c, alice := s.application(accounts.NewApplication{Name: "Shell"}).at(s.twin()), s.signedIn("alice")
		d := c.startDevice()
		failsWith(c.poll(d), "authorization_pending", "not answered")
		s.execute("UPDATE lazr_authorizations SET polls = polls * 1000")
		failsWith(c.poll(d), "slow_down", "2s")
		enterCode(alice, strings.ToLower(strings.ReplaceAll(d.UserCode, "-", " ")), approveAll).Status(http.StatusOK)
		enterCode(alice, d.UserCode, "decision=refuse").Status(http.StatusNotFound)
		held := granted(c.poll(d))
		actsAs(s.withBearer(held.Access), "alice")
		failsWith(c.poll(d), "invalid_grant", "used already")
		s.isRevoked(held)

		d = c.startDevice()
		enterCode(alice, d.UserCode, "decision=refuse").Status(http.StatusOK)
		failsWith(c.poll(d), "access_denied", "refused")

		d = c.startDevice()
		s.expire("lazr_authorizations", time.Second)
		enterCode(alice, d.UserCode, approveAll).Status(http.StatusNotFound)
		failsWith(c.poll(d), "expired_token", "expired")

		web := s.application(accounts.NewApplication{Name: "Site", RedirectURIs: []string{"https://app.test/"}})
		failsWith(web.post("device"), "unauthorized_client", "may use only")
	})
}

func TestUserCodesCannotBeGuessed(t *testing.T) {
	each(t, func(_ *testing.T, s site) {
		s.add("bob", password)
		alice, d := s.signedIn("alice"), s.nativeApp().startDevice()
		for range 5 {
			enterCode(alice, d.UserCode, "").Status(http.StatusOK)
			enterCode(alice, "AAAA-\x00", "").Status(http.StatusNotFound)
		}
		enterCode(alice, d.UserCode, "").Status(http.StatusTooManyRequests).Body().Contains("Too many wrong codes")
		enterCode(s.signedIn("bob"), d.UserCode, "").Status(http.StatusOK)
		s.signedIn("alice")
	})
}
