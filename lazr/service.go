package lazr

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/http"
	"net/netip"
	"time"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/compile"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/front"
	"github.com/gantry-ws/gantry/lazr/internal/protocol"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
	"github.com/gantry-ws/gantry/lazr/store"
)

// Config is what a service needs besides its declarations. Only DB is required.
type Config struct {
	DB *store.DB
	// Auth tells who is calling. Without it, everyone is anonymous.
	Auth Authenticator
	// BaseURL is the service's public address, from which every link is built. If
	// it is empty or only a path, the scheme and host are each request's own.
	// Requests may arrive with the path or without it.
	BaseURL string
	// TrustedProxies are the networks whose X-Forwarded-For, X-Forwarded-Host and
	// X-Forwarded-Proto headers are believed.
	TrustedProxies []netip.Prefix
	Logger         *slog.Logger // slog.Default() if nil
	Limits         Limits
	// SpoolDir is the folder in which uploads and large answers wait. The default, the
	// system's temporary folder, is often in memory.
	SpoolDir string
	// Observe is called after each request, with its context, to log or count it.
	Observe func(context.Context, Served)
}

// Service is an API as an [http.Handler]. It serves each version at "/VERSION/",
// again for signed-in browsers at "/api/VERSION/", and its docs at "/+apidoc/".
type Service struct {
	server *front.Server
	auth   Authenticator
}

// Served is a request that has been answered, as logs and metrics want it. It holds no secret.
type Served = core.Served

// NewService compiles an API. If its declarations have mistakes, the error lists
// them all, each with its place and its remedy. Migrate the database first, since its
// tables are compared with the models, and its text indexes are filled.
//
//	db, err := store.Open(ctx, "library.db")
//	...
//	err = db.Migrate(ctx, store.Migrations{Name: "library", Files: files})
//	...
//	service, err := lazr.NewService(api, lazr.Config{DB: db, Auth: auth})
//	...
//	err = http.ListenAndServe("127.0.0.1:8080", service)
//
// Package app does all this, and adds accounts and a command line.
func NewService(api *API, config Config) (*Service, error) {
	if config.DB == nil {
		return nil, errors.New("lazr.Config has no DB; open one with store.Open")
	}
	site, err := wire.NewSite(config.BaseURL, config.TrustedProxies)
	if err != nil {
		return nil, err
	}
	compiled, err := compile.Compile(&api.declared, config.DB.Dialect())
	if err != nil {
		return nil, err
	}
	s, log := &Service{auth: config.Auth}, cmp.Or(config.Logger, slog.Default())
	if s.server, err = front.NewServer(&entries.Store{API: compiled, DB: config.DB}, site, config.Limits, config.SpoolDir, log, config.Observe); err != nil {
		return nil, err
	}
	if err := compile.CheckDatabase(compiled, config.DB, log); err != nil {
		return nil, err
	}
	if err := s.server.Store.FillTextIndexes(context.Background(), log); err != nil {
		return nil, err
	}
	protocol.MountVersions(s.server, s.authenticate)
	return s, nil
}

// Description returns what the service's declarations amount to.
func (s *Service) Description() *describe.API { return s.server.Store.Description }

// Authenticate tells who sent a request as /api/VERSION/ does: by its credential, or else
// by the browser's cookie, with which a page of another origin may only read.
func (s *Service) Authenticate(r *http.Request) (Caller, error) { return s.authenticate(r, true) }

func (s *Service) authenticate(r *http.Request, byCookie bool) (Caller, error) {
	if s.auth == nil {
		return Caller{}, nil
	}
	caller, err := s.auth.Authenticate(r)
	browsers, knowsCookies := s.auth.(CookieAuthenticator)
	if err != nil || caller.SignedIn() || !byCookie || !knowsCookies || r.Header.Get("Authorization") != "" || r.URL.Query().Has("oauth_token") {
		return caller, err
	}
	caller, err = browsers.AuthenticateCookie(r)
	if caller.SignedIn() && r.Method != http.MethodGet && r.Method != http.MethodHead && !SameOrigin(r) {
		return Caller{}, Errorf(http.StatusForbidden, "A page of another origin may not write with your cookie.")
	}
	return caller, err
}

func (s *Service) ServeHTTP(w http.ResponseWriter, r *http.Request) { s.server.ServeHTTP(w, r) }

// Tidy forgets the Idempotency-Keys that have expired, and removes the files that nothing
// refers to and that were stored over an age ago. Call it every hour or so.
func (s *Service) Tidy(ctx context.Context, age time.Duration) (files int, err error) {
	if files, err = s.server.Store.DB.SweepFiles(ctx, age); err != nil {
		return files, err
	}
	return files, protocol.ForgetReceipts(ctx, s.server.Store.DB)
}
