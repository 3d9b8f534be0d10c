package lazr

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/julienschmidt/httprouter"
	"golang.org/x/time/rate"

	"github.com/gantry-ws/gantry/apidoc"
	"github.com/gantry-ws/gantry/lazr/describe"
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
	// Observe is called after each request, with its context, to log or count it.
	Observe func(context.Context, Served)
}

// Service is an API as an [http.Handler]. It serves each version at "/VERSION/",
// again for signed-in browsers at "/api/VERSION/", and its docs at "/+apidoc/".
type Service struct {
	*compiled
	db      *store.DB
	auth    Authenticator
	site    wire.Site
	log     *slog.Logger
	limits  Limits
	meters  *meters
	observe func(context.Context, Served)
	mounts  *httprouter.Router
	docs    *apidoc.Site
}

// NewService compiles an API. If its declarations have mistakes, the error lists
// them all, each with its place and its remedy. Migrate the database first, since its
// tables are compared with the models.
func NewService(api *API, config Config) (*Service, error) {
	if config.DB == nil {
		return nil, errors.New("lazr.Config has no DB; open one with store.Open")
	}
	site, err := wire.NewSite(config.BaseURL, config.TrustedProxies)
	if err != nil {
		return nil, err
	}
	limits, err := config.Limits.withDefaults()
	if err != nil {
		return nil, err
	}
	compiled, err := compile(api, config.DB.Dialect())
	if err != nil {
		return nil, err
	}
	s := &Service{
		compiled: compiled, db: config.DB, auth: config.Auth, site: site, log: cmp.Or(config.Logger, slog.Default()),
		limits: limits, observe: config.Observe, mounts: httprouter.New(), docs: apidoc.New(compiled.description),
	}
	if err := s.checkStrictly(); err != nil {
		return nil, err
	}
	s.meters, _ = lru.New[metered, *rate.Limiter](maxMeters) // fails only for a size below 1
	s.Mount(apidoc.Path, http.HandlerFunc(s.serveDocs))
	for _, v := range s.views {
		for _, endpoint := range []*endpoint{{s, v, "/" + v.name, false}, {s, v, "/api/" + v.name, true}} {
			s.route(endpoint.path+"/", endpoint.serve)
		}
	}
	return s, nil
}

// Description returns what the service's declarations amount to.
func (s *Service) Description() *describe.API { return s.description }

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

func (s *Service) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	began, arrived := time.Now(), s.newArrival(r)
	ctx, cancel := context.WithCancelCause(context.WithValue(s.Context(r.Context(), Caller{}), arrivalKey{}, arrived))
	defer cancel(nil)
	arrived.clock.limit, arrived.clock.timer = s.limits.Time, time.AfterFunc(s.limits.Time, func() { cancel(errTimeLimit) })
	defer arrived.clock.stop()
	r = r.WithContext(ctx)
	if arrived.path != arrived.served.Path {
		within := *r.URL
		within.Path, _ = url.PathUnescape(arrived.path) // EscapedPath is always valid
		within.RawPath, r.URL = arrived.path, &within
	}
	setHeader(w.Header(), "X-Request-Id", arrived.id)
	paced := s.pace(w, r, arrived)
	defer paced.finish()
	if s.observe != nil {
		defer func() { // even if the handler aborts
			arrived.served.Status, arrived.served.Duration = cmp.Or(arrived.served.Status, http.StatusOK), time.Since(began)
			s.observe(ctx, arrived.served)
		}()
	}
	s.dispatch(paced, r)
}

func (s *Service) dispatch(w http.ResponseWriter, r *http.Request) {
	defer recoverInto(WriteError, w, r)
	handle, _, _ := s.mounts.Lookup(http.MethodGet, r.URL.Path)
	if handle != nil {
		handle(w, r, nil)
		return
	}
	err := cmp.Or(s.admit(w, r, Caller{}), s.checkHead(r))
	if err == nil && r.URL.Path == "/" {
		s.serveDocs(w, r)
		return
	}
	WriteError(w, r, orNotFound(err))
}
