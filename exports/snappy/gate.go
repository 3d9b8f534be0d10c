package snappy

import (
	"net/http"
	"time"

	"github.com/gantry-ws/gantry/lazr"
)

const (
	// gateWidth is how many costly requests are served at once, each in a few megabytes.
	gateWidth = 8
	// gatePatience is how long one waits for its turn.
	gatePatience = 5 * time.Second
	// stall is how long a client may take to send its body, or to read a part of its answer.
	stall = 30 * time.Second
)

// gate bounds the memory of the socket's requests, which have no share of the HTTP server's.
// Each level of access has its own turns, so that no other user can keep root out.
type gate [trusted + 1]chan struct{}

func newGate() (g gate) {
	for level := range g {
		g[level] = make(chan struct{}, gateWidth)
	}
	return g
}

func (g gate) guard(handler func(exchange) error) func(exchange) error {
	return func(x exchange) error {
		turns := g[x.peer()]
		select {
		case turns <- struct{}{}:
			defer func() { <-turns }()
		case <-time.After(gatePatience):
			return lazr.Errorf(http.StatusServiceUnavailable, "The socket is at its limit of %d costly requests at once. Try again.", gateWidth)
		case <-x.r.Context().Done():
			return x.r.Context().Err()
		}
		paced := pacedWriter{x.w, http.NewResponseController(x.w)}
		if x.r.ContentLength != 0 {
			_ = paced.control.SetReadDeadline(time.Now().Add(stall)) // a socket always has deadlines
		}
		x.w = paced
		return handler(x)
	}
}

// pacedWriter drops a client that stops reading, since it holds a turn.
type pacedWriter struct {
	http.ResponseWriter
	control *http.ResponseController
}

func (w pacedWriter) Write(p []byte) (int, error) {
	_ = w.control.SetWriteDeadline(time.Now().Add(stall)) // a socket always has deadlines
	return w.ResponseWriter.Write(p)
}
