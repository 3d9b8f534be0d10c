// Package mail lets people sign up with a confirmed address, and reset a forgotten password,
// by links that it sends them.
//
//	program.With(mail.Part(mail.Config{SignUp: true})).Main()
//
// A link works once and expires. No page tells whether an address has an account.
package mail

import (
	"context"
	"embed"
	"net/http"
	"sync"

	"github.com/spf13/pflag"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/internal/front"
	"github.com/gantry-ws/gantry/lazr/internal/signin"
	"github.com/gantry-ws/gantry/lazr/store"
)

var (
	//go:embed migrations
	migrations embed.FS
	//go:embed pages
	pages embed.FS
)

// Part returns sign-up and password reset for [app.App.With], with the command "mail". The
// config gives the defaults of its flags. A mail server that is down stops nothing else.
func Part(config Config) app.Part {
	s := &settings{Config: config, flags: new(pflag.FlagSet)}
	return app.Part{
		Migrations:  []store.Migrations{{Name: "lazr-mail", Files: migrations}},
		ServeFlags:  s.addFlags,
		Commands:    commands,
		OnUserAdded: keepAddress,
		OnOpen: func(ctx context.Context, instance *app.Instance) error {
			o, err := newOffice(ctx, s, instance)
			if err != nil || o.carrier == nil {
				return err
			}
			return o.attach()
		},
		OnServe: func(ctx context.Context, instance *app.Instance) (func(context.Context) error, error) {
			o, err := newOffice(ctx, s, instance)
			if err != nil {
				return nil, err
			}
			return o.check(ctx)
		},
	}
}

// office is one instance's mail.
type office struct {
	Config
	instance *app.Instance
	accounts signin.Accounts
	carrier  carrier // nil if there is no way to send
	base     string  // empty unless the base URL has a host
	sending  sync.WaitGroup
}

func newOffice(ctx context.Context, s *settings, instance *app.Instance) (o *office, err error) {
	o = &office{Config: s.Config, instance: instance, accounts: signin.Of(instance.Service)}
	o.base = front.ServerOf(instance.Service.Context(ctx, lazr.Caller{})).Site.FixedBase()
	o.carrier, err = s.carrier(instance.Logger)
	return o, err
}

func (o *office) attach() error {
	offered := map[string]signin.Page{}
	if o.SignUp {
		offered[signUp.path] = o.page(signUp, o.inviteToSignUp, o.signUp)
	}
	if o.PasswordReset {
		offered[reset.path] = o.page(reset, o.inviteToReset, o.resetPassword)
	}
	o.accounts.Offers().SignUp, o.accounts.Offers().PasswordReset = o.SignUp, o.PasswordReset
	o.instance.DB.OnClose(o.sending.Wait)
	return o.accounts.Mount(pages, offered)
}

// check tells the operator, as the server starts, of anything that will keep mail from going.
func (o *office) check(ctx context.Context) (stop func(context.Context) error, err error) {
	switch {
	case !o.SignUp && !o.PasswordReset:
	case o.carrier == nil:
		o.instance.Logger.WarnContext(ctx, "sign-up and password reset are off, since there is no mail server; name one with --smtp")
	case o.SMTP != "" && o.base == "":
		return nil, errNoBase
	default:
		o.sending.Go(func() {
			if line, err := o.connect(ctx); err == nil {
				line.close()
			}
		})
	}
	return func(context.Context) error { o.sending.Wait(); return nil }, nil
}

// connect returns a line that the caller must close.
func (o *office) connect(ctx context.Context) (line, error) {
	line, err := o.carrier.connect(ctx)
	if err != nil && ctx.Err() == nil {
		o.instance.Logger.WarnContext(ctx, "the mail server is unavailable", "error", err)
		err = lazr.Errorf(http.StatusServiceUnavailable, "Mail cannot be sent, because the mail server is unavailable. Try again later.")
	}
	return line, err
}
