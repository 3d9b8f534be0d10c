// Package app makes a whole program of an API: its database, accounts and OAuth,
// and a command line to serve and administer it.
//
//	func main() {
//		app.App{Name: "library", Declare: declare, Migrations: migrations}.Main()
//	}
package app

import (
	"cmp"
	"context"
	"embed"
	"errors"
	"log/slog"
	"net/netip"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/internal/front"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
	"github.com/gantry-ws/gantry/lazr/store"
)

// App describes a program. Only Name and Declare are required. [App.With] adds optional parts.
type App struct {
	// Name is the command's. It also names the SQLite file and, in upper case,
	// starts the names of the environment variables.
	Name    string
	Summary string // one line, for --help
	// Version is what the version command prints. If it is empty, Go's build information tells.
	Version string

	Declare    func() *lazr.API   // makes a new API at each call
	Migrations []store.Migrations // applied after the accounts'

	// OnUserAdded runs in the transaction that adds an account, with that user as
	// the caller. If it is set, "user add" has a flag for the email address.
	OnUserAdded func(ctx context.Context, user lazr.Caller, email string) error
	// Mount adds handlers beside the API, with [lazr.Service.Mount].
	Mount func(*Instance)
	// Demo adds sample data, once, for "serve --demo". It runs in a transaction,
	// with an administrator named demo as the caller.
	Demo func(context.Context, *Instance) error
	// Commands returns more commands. Calling open gives the instance that the
	// shared flags name, which the command must close.
	Commands func(open func(context.Context) (*Instance, error)) []*cobra.Command

	// ServeFlags adds flags to the serve command.
	ServeFlags func(*pflag.FlagSet)
	// OnServe starts whatever runs beside the server, before the first request; an
	// error ends the command. Its context ends when the server is told to stop. Then
	// stop, unless it is nil, is called after the last request and before the database
	// closes. [http.Server.Shutdown] fits.
	OnServe func(context.Context, *Instance) (stop func(context.Context) error, err error)

	onOpen []func(context.Context, *Instance) error // the parts', which follow Mount
	// partSets names the sets of migrations that parts have added.
	partSets []string
}

// Options says where an instance keeps its data and how it is reached.
type Options struct {
	Data   string // the folder for the SQLite file and the server key; made if either is needed
	DB     string // a postgres:// URL or an SQLite file, in place of the one in Data
	Secret string // the server key, in place of the one in Data

	OpenRegistration bool // as in [accounts.Config]

	// These are as in [lazr.Config].
	BaseURL        string
	TrustedProxies []netip.Prefix
	Logger         *slog.Logger // which also gets a record of each request, at level Info
	Limits         lazr.Limits
}

// Instance is an app that is ready to serve, as an http.Handler.
type Instance struct {
	Service  *lazr.Service
	Accounts *accounts.Accounts
	DB       *store.DB
	Logger   *slog.Logger

	app                  App
	metrics              *metrics
	authenticators       authenticators
	outermost, innermost *slot
	grace                time.Duration // for each stage of a shutdown
}

//go:embed migrations
var ownMigrations embed.FS

func (a App) allMigrations() []store.Migrations {
	return append([]store.Migrations{accounts.Migrations(), {Name: "app", Files: ownMigrations}}, a.Migrations...)
}

// Open opens and migrates the database, and assembles the service.
func (a App) Open(ctx context.Context, options Options) (*Instance, error) {
	if a.Name == "" || a.Declare == nil {
		return nil, errors.New("app.App needs a Name and a Declare function")
	}
	api := a.Declare()
	description, err := api.Describe() // first, so that a mistake leaves no files
	if err != nil {
		return nil, err
	}
	if _, err := wire.NewSite(options.BaseURL, options.TrustedProxies); err != nil {
		return nil, err
	}
	if err := options.fillFromData(a.Name); err != nil {
		return nil, err
	}
	db, err := store.Open(ctx, options.DB)
	if err != nil {
		return nil, err
	}
	options.Logger = withRequestIDs(cmp.Or(options.Logger, slog.Default()))
	instance := &Instance{DB: db, Logger: options.Logger, app: a, metrics: newMetrics(a.version()), grace: defaultGrace}
	if err := instance.assemble(ctx, api, description.Title, options); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return instance, nil
}

func (i *Instance) assemble(ctx context.Context, api *lazr.API, title string, options Options) (err error) {
	if i.Accounts, err = accounts.New(i.DB, accounts.Config{
		Secret: options.Secret, Title: title, Logger: options.Logger, OpenRegistration: options.OpenRegistration,
	}); err != nil {
		return err
	}
	if err := i.DB.Migrate(ctx, i.app.allMigrations()...); err != nil {
		return err
	}
	i.AddAuthenticator(i.Accounts)
	i.Service, err = lazr.NewService(api, lazr.Config{
		DB: i.DB, Auth: &i.authenticators, BaseURL: options.BaseURL, TrustedProxies: options.TrustedProxies, Logger: options.Logger,
		Limits: options.Limits, SpoolDir: options.spoolDir(), Observe: i.observe,
	})
	if err != nil {
		return err
	}
	i.outermost = &slot{i.Service}
	i.innermost = i.outermost
	i.Accounts.Mount(i.Service)
	front.ServerOf(i.Service.Context(ctx, lazr.Caller{})).OnUserAdded = i.app.OnUserAdded
	i.Service.MountProtocol("/healthz", lazr.Protocol{Serve: i.serveHealth, Unmetered: true})
	i.Service.MountProtocol("/metrics", lazr.Protocol{Authenticate: i.Service.Authenticate, Serve: i.serveMetrics})
	if i.app.Mount != nil {
		i.app.Mount(i)
	}
	for _, onOpen := range i.app.onOpen {
		if err := onOpen(ctx, i); err != nil {
			return err
		}
	}
	return i.Accounts.CheckKey(ctx)
}

// Close closes the database.
func (i *Instance) Close() error { return i.DB.Close() }

// AddUser makes an account and runs [App.OnUserAdded], both or neither.
func (i *Instance) AddUser(ctx context.Context, account accounts.NewAccount, email string) error {
	return i.DB.Write(ctx, func(ctx context.Context) error {
		user, err := i.Accounts.Add(ctx, account)
		if err != nil || i.app.OnUserAdded == nil {
			return err
		}
		return i.app.OnUserAdded(i.Service.Context(ctx, user), user, email)
	})
}

// ContextAs returns a context in which model code acts for the named account.
func (i *Instance) ContextAs(ctx context.Context, name string) (context.Context, error) {
	user, err := i.Accounts.Caller(ctx, name)
	return i.Service.Context(ctx, user), err
}
