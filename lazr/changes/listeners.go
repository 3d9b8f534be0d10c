package changes

import (
	"net/http"
	"net/netip"
	"sync"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/front"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// listeners counts the streams that one server has open, and ends them when it stops.
type listeners struct {
	limits *settings

	lock      sync.Mutex
	open      map[*func()]struct{} // what ends each
	byCaller  map[listener]int
	dismissed bool
}

// listener is an account, or else a network.
type listener struct {
	account int64
	network netip.Prefix
}

func newListeners(limits *settings) *listeners {
	return &listeners{limits: limits, open: map[*func()]struct{}{}, byCaller: map[listener]int{}}
}

// admit counts a stream until it leaves. End is called if the server stops before that.
func (l *listeners) admit(w http.ResponseWriter, r *http.Request, end func()) (leave func(), err error) {
	who := listener{account: lazr.CallerOf(r.Context()).ID}
	if who.account == 0 {
		who.network = wire.NetworkOf(front.RequestOf(r.Context()).Served.Client)
	}
	l.lock.Lock()
	defer l.lock.Unlock()
	switch {
	case l.dismissed:
		err = lazr.Errorf(http.StatusServiceUnavailable, "The server is stopping. Try again.")
	case l.byCaller[who] >= l.limits.perCaller:
		err = lazr.Errorf(http.StatusTooManyRequests, "You are at the limit of %d streams of changes. Close one, or ask for pages.", l.limits.perCaller)
	case len(l.open) >= l.limits.listeners:
		err = lazr.Errorf(http.StatusServiceUnavailable, "The server is at its limit of %d streams of changes. Try again later, or ask for pages.", l.limits.listeners)
	}
	if err != nil {
		w.Header().Set("Retry-After", "5")
		return nil, err
	}
	l.open[&end] = struct{}{}
	l.byCaller[who]++
	return func() {
		l.lock.Lock()
		defer l.lock.Unlock()
		delete(l.open, &end)
		if l.byCaller[who]--; l.byCaller[who] == 0 {
			delete(l.byCaller, who)
		}
	}, nil
}

func (l *listeners) dismiss() {
	l.lock.Lock()
	defer l.lock.Unlock()
	l.dismissed = true
	for end := range l.open {
		(*end)()
	}
}
