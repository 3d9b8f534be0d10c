// Package front is what every mount shares: request ids, limits, pacing, rates and the
// writing of errors and files.
package front

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/http"
	"net/url"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/julienschmidt/httprouter"
	"golang.org/x/time/rate"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/load"
	"github.com/gantry-ws/gantry/lazr/internal/quota"
	"github.com/gantry-ws/gantry/lazr/internal/tally"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// Server takes requests to their mounts.
type Server struct {
	Store   *entries.Store
	Site    wire.Site
	Log     *slog.Logger
	Limits  core.Limits
	Budget  *load.Budget
	meters  *meters
	tallies *tally.Book
	observe func(context.Context, core.Served)
	mounts  *httprouter.Router
	offers  *httprouter.Router // for the paths that nothing is mounted at
	// Accounts is for the operations of package accounts, which sets it.
	Accounts any
	// OnUserAdded, if it is set, is the program's hook, for the accounts that administrators make.
	OnUserAdded func(ctx context.Context, user core.Caller, email string) error
	// SignIn is for package signin. Package accounts sets it too.
	SignIn any
	// Jobs is the queue of package jobs, if the program has that part.
	Jobs any
	// Webhooks is the service of package webhooks, if the program has that part.
	Webhooks any
	// Challenge, if it is set, may give another WWW-Authenticate header for a 401.
	Challenge func(*http.Request) string
	// Beside has what optional parts serve under each version's root, by a name such as "+changes".
	Beside map[string]Sibling
	// Home answers for "/", unless that is mounted.
	Home func(http.ResponseWriter, *http.Request) error
}

// NewServer returns one with nothing mounted. Observe may be nil.
func NewServer(entryStore *entries.Store, site wire.Site, limits core.Limits, spoolDir string, log *slog.Logger, observe func(context.Context, core.Served)) (*Server, error) {
	limits, err := withDefaults(limits)
	meters, _ := lru.New[metered, *rate.Limiter](maxMeters) // fails only for a size below 1
	s := &Server{Store: entryStore, Site: site, Log: log, Limits: limits, Budget: load.NewBudget(limits.Memory, spoolDir), meters: meters, observe: observe, mounts: httprouter.New()}
	s.offers, entryStore.Quota = httprouter.New(), limits.Quota
	s.Beside = map[string]Sibling{}
	s.tallies = tally.NewBook(entryStore.DB, func(key string, count int64, err error) {
		log.Error("recording a count failed", "key", key, "count", count, "error", err)
	})
	return s, err
}

func withDefaults(l core.Limits) (core.Limits, error) {
	if min(l.Memory, l.Quota, l.Header, l.Body, l.Upload, int64(min(l.Depth, l.Items, l.Steps, l.Rate)), int64(min(l.Stall, l.Time))) < 0 {
		return l, errors.New("a limit cannot be negative")
	}
	d := core.DefaultLimits()
	return core.Limits{
		Header: cmp.Or(l.Header, d.Header), Body: cmp.Or(l.Body, d.Body), Upload: cmp.Or(l.Upload, d.Upload),
		Depth: cmp.Or(l.Depth, d.Depth), Items: cmp.Or(l.Items, d.Items), Steps: cmp.Or(l.Steps, d.Steps),
		Stall: cmp.Or(l.Stall, d.Stall), Time: cmp.Or(l.Time, d.Time), Rate: l.Rate, Memory: cmp.Or(l.Memory, d.Memory), Quota: l.Quota,
	}, nil
}

type serverKey struct{}

// Context returns one in which code can use the server and its entries, for a caller.
func (s *Server) Context(ctx context.Context, caller core.Caller) context.Context {
	return s.Store.Context(context.WithValue(ctx, serverKey{}, s), caller)
}

// ServerOf panics if the context has none.
func ServerOf(ctx context.Context) *Server {
	s, ok := ctx.Value(serverKey{}).(*Server)
	if !ok {
		panic(entries.ForeignContext)
	}
	return s
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	began, arrived := time.Now(), s.newRequest(r)
	ctx, cancel := context.WithCancelCause(context.WithValue(s.Store.NewRequest(context.WithValue(r.Context(), serverKey{}, s)), requestKey{}, arrived))
	defer cancel(nil)
	if s.Limits.Quota > 0 {
		var endUploads func()
		ctx, endUploads = quota.Begin(ctx)
		defer endUploads()
	}
	arrived.Clock.limit, arrived.Clock.timer = s.Limits.Time, time.AfterFunc(s.Limits.Time, func() { cancel(errTimeLimit) })
	defer arrived.Clock.Stop()
	arrived.share.Budget = s.Budget
	defer arrived.share.End()
	r = r.WithContext(arrived.share.Context(ctx))
	if arrived.Path != arrived.Served.Path {
		within := *r.URL
		within.Path, _ = url.PathUnescape(arrived.Path) // EscapedPath is always valid
		within.RawPath, r.URL = arrived.Path, &within
	}
	SetHeader(w.Header(), "X-Request-Id", arrived.ID)
	paced := s.pace(w, r, arrived)
	defer paced.finish()
	if s.observe != nil {
		defer func() { // even if the handler aborts
			arrived.Served.Status, arrived.Served.Duration = cmp.Or(arrived.Served.Status, http.StatusOK), time.Since(began)
			s.observe(ctx, arrived.Served)
		}()
	}
	s.dispatch(paced, r)
	arrived.share.End()
	_ = paced.end() // the client has gone
}

func (s *Server) dispatch(w http.ResponseWriter, r *http.Request) {
	defer recoverInto(WriteError, w, r)
	handle, _, _ := s.mounts.Lookup(http.MethodGet, r.URL.Path)
	if handle == nil {
		handle, _, _ = s.offers.Lookup(http.MethodGet, r.URL.Path)
	}
	if handle != nil {
		handle(w, r, nil)
		return
	}
	err := cmp.Or(s.Admit(w, r, core.Caller{}), s.CheckHead(r))
	if err == nil && r.URL.Path == "/" {
		if err = s.Home(w, r); err == nil {
			return
		}
	}
	WriteError(w, r, entries.OrNotFound(err))
}
