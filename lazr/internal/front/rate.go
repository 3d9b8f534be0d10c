package front

import (
	"net/http"
	"net/netip"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/time/rate"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// maxMeters bounds the callers whose rate is remembered. The idlest is forgotten first.
const maxMeters = 20_000

// metered is an account, or else a network.
type metered struct {
	account int64
	network netip.Prefix
}

type meters = lru.Cache[metered, *rate.Limiter]

// Admit notes who sent a request, and refuses it if they have sent too many.
func (s *Server) Admit(w http.ResponseWriter, r *http.Request, caller core.Caller) error {
	arrived, limit := RequestOf(r.Context()), s.Limits.Rate
	if arrived.Served.Caller = caller.Name; limit == 0 {
		return nil
	}
	who := metered{account: caller.ID}
	if !caller.SignedIn() {
		who.network = wire.NetworkOf(arrived.Served.Client)
	}
	meter, known := s.meters.Get(who)
	if !known {
		meter = rate.NewLimiter(rate.Limit(limit), 2*limit)
		if first, raced, _ := s.meters.PeekOrAdd(who, meter); raced {
			meter = first
		}
	}
	if meter.Allow() {
		return nil
	}
	w.Header().Set("Retry-After", "1") // a rate is at least one a second
	return core.Errorf(http.StatusTooManyRequests, "You are over the limit of %d requests a second. Try again in a second.", limit)
}
