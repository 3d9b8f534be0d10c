// Package oidc lets people sign in with an OpenID Connect provider, such as their company's,
// and lets programs use that provider's JWTs as bearer tokens.
//
//	program.With(oidc.Part(oidc.Config{})).Main()
//
// An account is made when the provider first vouches for someone. It is tied to the issuer and
// the subject, and never found by a name or an address.
package oidc

import (
	"context"
	"embed"
	"sync"

	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/internal/signin"
	"github.com/gantry-ws/gantry/lazr/store"
)

//go:embed migrations
var migrations embed.FS

// Part returns OpenID Connect for [app.App.With], with the command "oidc". The config gives the
// defaults of its flags, and with no issuer it is off. A provider that is down stops nothing else.
func Part(config Config) app.Part {
	var parties sync.Map // by open instance
	return app.Part{
		Migrations: []store.Migrations{{Name: "lazr-oidc", Files: migrations}},
		ServeFlags: config.addFlags,
		Commands:   commands,
		OnOpen: func(_ context.Context, instance *app.Instance) error {
			if err := config.check(); err != nil || config.Issuer == "" {
				return err
			}
			p := &party{config, instance, signin.Of(instance.Service), newProvider(config, instance.Logger)}
			parties.Store(instance, p)
			instance.DB.OnClose(func() { parties.Delete(instance) })
			return p.attach()
		},
		OnServe: func(ctx context.Context, instance *app.Instance) (func(context.Context) error, error) {
			p, on := parties.Load(instance)
			if !on {
				return nil, nil
			}
			var watching sync.WaitGroup
			watching.Go(func() { p.(*party).provider.watch(ctx) })
			return func(context.Context) error { watching.Wait(); return nil }, nil
		},
	}
}

// party is one instance as a relying party.
type party struct {
	config   Config
	instance *app.Instance
	accounts signin.Accounts
	provider *provider
}

func (p *party) attach() error {
	if p.config.Audience != "" {
		p.instance.AddAuthenticator(p)
	}
	if p.config.ClientID == "" {
		return nil
	}
	p.accounts.Offers().Provider = p.config.name()
	return p.accounts.Mount(nil, map[string]signin.Page{"/+oidc": {Get: p.start}, callbackPath: {Get: p.finish}})
}
