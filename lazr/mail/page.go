package mail

import (
	"context"
	"errors"
	"net"
	"net/http"
	"net/url"
	"strings"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/signin"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// form is the data of a page. Without a token it asks for an address, and with one for a password.
type form struct {
	Email string
	Sent  bool
	Lasts string

	Token        string
	Name         string
	Accounts     []string // that the link can reset
	RevokeTokens bool
	Shortest     int
}

type (
	// inviter writes to an address, and closes the line.
	inviter func(context.Context, line, invitation, holders) error
	// finisher spends a form's link, giving its account the password with a hash.
	finisher func(ctx context.Context, f form, hash string) error
)

// page serves both steps of a purpose. Opening a link spends nothing, since mail scanners open them too.
func (o *office) page(p purpose, invite inviter, finish finisher) signin.Page {
	serve := func(v signin.Visit) error {
		r := v.Request()
		posted, token := r.Method == http.MethodPost, r.Form.Get("token")
		f := form{Lasts: p.lasts, Shortest: signin.MinPassword, RevokeTokens: !posted || r.PostForm.Has("revoke")}
		var err error
		switch {
		case token != "":
			if err = o.fill(r, p, token, &f); err == nil && posted {
				if err = o.choosePassword(r.Context(), f, r.PostForm, finish); err == nil {
					return v.SignIn(f.Name, "By a link in mail.", "")
				}
			}
		case posted:
			f.Email = r.PostForm.Get("email")
			err = o.request(r, p, f.Email, invite)
			f.Sent = err == nil
		}
		if refusal, ok := errors.AsType[tooOften](err); ok {
			v.RetryAfter(refusal.wait)
		}
		if errors.Is(err, errSpent) {
			f.Token = ""
		}
		return v.Show(p.template, f, err)
	}
	return signin.Page{Get: serve, Post: serve}
}

// fill makes a form the second step's, if the link is live.
func (o *office) fill(r *http.Request, p purpose, token string, f *form) error {
	address, h, err := o.follow(r.Context(), p, token)
	if err == nil {
		f.Token, f.Email, f.Accounts = token, address, h.resettable
		f.Name = strings.ToLower(strings.TrimSpace(r.PostForm.Get("name")))
	}
	return err
}

func (o *office) choosePassword(ctx context.Context, f form, sent url.Values, finish finisher) error {
	if sent.Get("password") != sent.Get("again") {
		return lazr.Errorf(http.StatusBadRequest, "The password was not typed the same way twice.")
	}
	hash, err := o.accounts.HashPassword(ctx, sent.Get("password"))
	if err != nil {
		return err
	}
	return finish(ctx, f, hash)
}

// request is the first step. It connects for any address, so that a server which is down is
// reported without telling which addresses have an account.
func (o *office) request(r *http.Request, p purpose, email string, invite inviter) error {
	ctx := r.Context()
	address, err := parseAddress(email)
	if err != nil {
		return err
	}
	base, err := o.linkBase(r)
	if err != nil {
		return err
	}
	token, h, err := o.issue(ctx, p, address, wire.NetworkOf(lazr.ClientAddr(r)).String())
	if err != nil {
		return err
	}
	line, err := o.connect(ctx)
	if err != nil {
		return errors.Join(o.withdraw(context.WithoutCancel(ctx), token), err)
	}
	title := o.instance.Service.Description().Title
	return invite(ctx, line, invitation{to: address, Service: title, Base: base, Link: base + p.path + "?token=" + token, Lasts: p.lasts}, h)
}

// linkBase never follows the Host header, which a stranger chooses. A link that is only
// logged can do with the address that the server listens on.
func (o *office) linkBase(r *http.Request) (string, error) {
	local, known := r.Context().Value(http.LocalAddrContextKey).(net.Addr)
	switch {
	case o.base != "":
		return o.base, nil
	case o.SMTP != "" || !known:
		return "", errNoBase
	}
	base, err := url.Parse(lazr.BaseURL(r.Context()))
	if err != nil {
		return "", err
	}
	base.Host = local.String()
	return base.String(), nil
}

// post sends one letter, closes the line, and logs a failure.
func (o *office) post(ctx context.Context, line line, i invitation, template string) error {
	defer line.close()
	l, err := i.write(template)
	if err == nil {
		err = line.send(l)
	}
	if err != nil {
		o.instance.Logger.WarnContext(ctx, "a mail could not be sent", "to", i.to, "error", err)
		return lazr.Errorf(http.StatusBadGateway, "The mail server did not accept the mail. Check the address, or try again later.")
	}
	return nil
}
