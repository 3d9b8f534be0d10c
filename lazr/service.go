package lazr

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"runtime/debug"
	"strings"

	"github.com/julienschmidt/httprouter"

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
	MaxBody        int64        // bytes of a form or JSON body; 8 MiB if 0
	MaxUpload      int64        // bytes of a body with files; 1 GiB if 0
}

// Service is an API as an [http.Handler]. It serves each version at "/VERSION/",
// again for signed-in browsers at "/api/VERSION/", and its docs at "/+apidoc/".
type Service struct {
	*compiled
	db        *store.DB
	auth      Authenticator
	site      wire.Site
	log       *slog.Logger
	maxBody   int64
	maxUpload int64
	mounts    *httprouter.Router
	docs      *apidoc.Site
}

// NewService compiles an API. If its declarations have mistakes, the error lists
// them all, each with its place and its remedy.
func NewService(api *API, config Config) (*Service, error) {
	if config.DB == nil {
		return nil, errors.New("lazr.Config has no DB; open one with store.Open")
	}
	site, err := wire.NewSite(config.BaseURL, config.TrustedProxies)
	if err != nil {
		return nil, err
	}
	compiled, err := compile(api, config.DB.Dialect())
	if err != nil {
		return nil, err
	}
	s := &Service{
		compiled: compiled, db: config.DB, auth: config.Auth, site: site, log: cmp.Or(config.Logger, slog.Default()),
		maxBody: cmp.Or(config.MaxBody, 8<<20), maxUpload: cmp.Or(config.MaxUpload, 1<<30), mounts: httprouter.New(),
		docs: apidoc.New(compiled.description),
	}
	s.Mount(apidoc.Path, http.HandlerFunc(s.serveDocs))
	for _, v := range s.views {
		for _, endpoint := range []*endpoint{{s, v, "/" + v.name, false}, {s, v, "/api/" + v.name, true}} {
			s.Mount(endpoint.path+"/", endpoint)
		}
	}
	return s, nil
}

// Description returns what the service's declarations amount to.
func (s *Service) Description() *describe.API { return s.description }

// Mount serves a path with another handler: the path and all below it if it ends
// in a slash, and otherwise, or for "/", that path alone. The handler gets requests
// without the base URL's path, with bodies of at most MaxUpload, and with the
// anonymous caller's [Service.Context]. Mount panics if the path is taken, and must
// not be called while serving.
func (s *Service) Mount(path string, handler http.Handler) {
	handle := func(w http.ResponseWriter, r *http.Request, _ httprouter.Params) { handler.ServeHTTP(w, r) }
	// The router only finds the mount, for any method; it never redirects.
	if subtree := strings.TrimSuffix(path, "/"); subtree != path && subtree != "" {
		s.mounts.GET(path+"*rest", handle)
		path = subtree
	}
	s.mounts.GET(path, handle)
}

func (s *Service) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	arrived := &arrival{origin: s.site.Origin(r), path: s.site.Path(r)}
	r = r.WithContext(context.WithValue(s.Context(r.Context(), Caller{}), arrivalKey{}, arrived))
	defer recoverInto(w, r)
	if arrived.path != r.URL.EscapedPath() {
		within := *r.URL
		within.Path, _ = url.PathUnescape(arrived.path) // EscapedPath is always valid
		within.RawPath, r.URL = arrived.path, &within
	}
	if r.Body != nil && r.Body != http.NoBody {
		r.Body = http.MaxBytesReader(w, r.Body, s.maxUpload)
	}
	handle, _, _ := s.mounts.Lookup(http.MethodGet, r.URL.Path)
	switch {
	case handle != nil:
		handle(w, r, nil)
	case r.URL.Path == "/":
		s.serveDocs(w, r)
	default:
		WriteError(w, r, errNoResource())
	}
}

func recoverInto(w http.ResponseWriter, r *http.Request) {
	switch failure := recover(); failure {
	case nil:
	case http.ErrAbortHandler:
		panic(failure)
	default:
		WriteError(w, r, fmt.Errorf("panic: %v\n%s", failure, debug.Stack()))
	}
}
