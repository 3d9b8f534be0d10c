package front

import (
	"bufio"
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"os"
	"slices"
	"sync/atomic"
	"time"

	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// stretch is how many bytes a client must move within [Limits.Stall].
const stretch = 64 << 10

// errTimeLimit ends the context of a request that has had its [Limits.Time].
var errTimeLimit = errors.New("the request is over its time limit")

// WorkClock runs while the server works on a request, and not while it waits for the client.
type WorkClock struct {
	timer   *time.Timer
	limit   time.Duration
	stopped atomic.Bool
}

func (c *WorkClock) pause() { c.timer.Stop() }

func (c *WorkClock) restart() {
	if !c.stopped.Load() {
		c.timer.Reset(c.limit)
	}
}

// Stop ends the limit for good. Outside a request there is no clock.
func (c *WorkClock) Stop() {
	if c.timer != nil && !c.stopped.Swap(true) {
		c.timer.Stop()
	}
}

// pacedWriter cuts off a client that is too slow, and records the answer. Setting a
// deadline fails only for a writer with no connection, which needs none.
type pacedWriter struct {
	http.ResponseWriter
	ctx     context.Context // the request's
	control http.ResponseController
	stall   time.Duration
	arrived *Request
	body    *pacedBody  // nil if the request has none
	parked  *wire.Spool // what has been written and not yet sent, if anything
}

// pacedBody is the reading half of a pacedWriter.
type pacedBody struct {
	io.ReadCloser
	writer *pacedWriter
	owed   int   // bytes until the deadline moves
	ended  error // the first error, or io.EOF
	// drainable says that the client is sending, or will without being asked to.
	drainable bool
	// large says that net/http would not read what is left before it answers.
	large bool
}

// pace wraps a request's body, and returns the writer to answer with.
func (s *Server) pace(w http.ResponseWriter, r *http.Request, arrived *Request) *pacedWriter {
	paced := &pacedWriter{ResponseWriter: w, ctx: r.Context(), control: *http.NewResponseController(w), stall: s.Limits.Stall, arrived: arrived}
	if r.Body == nil || r.Body == http.NoBody {
		r.Body = http.NoBody
		return paced
	}
	paced.body = &pacedBody{ReadCloser: r.Body, writer: paced, drainable: r.Header.Get("Expect") == "", large: r.ContentLength < 0 || r.ContentLength > stretch}
	paced.awaitStretch() // in case only net/http reads it
	r.Body = http.MaxBytesReader(w, paced.body, s.Limits.Upload)
	return paced
}

func (w *pacedWriter) awaitStretch() { _ = w.control.SetReadDeadline(time.Now().Add(w.stall)) }

func (b *pacedBody) Read(p []byte) (n int, err error) {
	if b.ended != nil {
		return 0, b.ended
	}
	if b.owed <= 0 {
		b.owed, b.drainable = stretch, true
		b.writer.awaitStretch()
	}
	clock := &b.writer.arrived.Clock
	clock.pause()
	defer clock.restart()
	n, b.ended = b.ReadCloser.Read(p)
	if b.owed -= n; errors.Is(b.ended, os.ErrDeadlineExceeded) {
		b.ended = &wire.Refusal{Status: http.StatusRequestTimeout, Message: "The request body came too slowly: 64 KiB may take at most " + b.writer.stall.String() + "."}
	}
	return n, b.ended
}

func (w *pacedWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func (w *pacedWriter) WriteHeader(status int) { w.writeHeader(status, -1) }

func (w *pacedWriter) writeHeader(status, firstWrite int) {
	if served := &w.arrived.Served; served.Status == 0 && status >= http.StatusOK {
		served.Status = status
		w.arrived.Clock.Stop()
		w.chooseCoding(status, firstWrite)
		if w.leavesBodyUnread() {
			w.Header().Set("Connection", "close")
		}
	}
	w.ResponseWriter.WriteHeader(status)
}

func (w *pacedWriter) begin(firstWrite int) {
	if w.arrived.Served.Status == 0 {
		w.writeHeader(http.StatusOK, firstWrite)
	}
}

func (w *pacedWriter) send(p []byte) (written int, err error) {
	for piece := range slices.Chunk(p, stretch) {
		_ = w.control.SetWriteDeadline(time.Now().Add(w.stall))
		n, err := wire.Gather(w.ctx, w.ResponseWriter, piece)
		w.arrived.Served.Bytes += int64(n)
		if written += n; err != nil {
			return written, err
		}
	}
	return written, nil
}

// Flush leaves the next write to tell of a failure.
func (w *pacedWriter) Flush() {
	w.begin(-1)
	if w.drain() == nil {
		_ = w.control.Flush()
	}
}

// Hijack leaves a connection, and its limits, to the handler.
func (w *pacedWriter) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	w.arrived.Clock.Stop()
	if err := w.drain(); err != nil {
		return nil, nil, err
	}
	w.arrived.Served.Status = http.StatusSwitchingProtocols
	return w.control.Hijack()
}

func (w *pacedWriter) leavesBodyUnread() bool {
	return w.body != nil && w.body.large && w.body.ended == nil && w.arrived.Served.Status >= http.StatusBadRequest
}

// finish sends a refusal at once, then reads on for a while. Many clients send their whole
// body before they read, and would otherwise see a broken pipe and not the reason.
func (w *pacedWriter) finish() {
	if w.parked != nil { // the handler has aborted
		w.parked.Close()
		w.parked = nil
	}
	if w.arrived.Served.Bytes == 0 { // the headers are still to be sent
		_ = w.control.SetWriteDeadline(time.Now().Add(w.stall))
	}
	if w.leavesBodyUnread() && w.body.drainable {
		w.Flush()
		w.awaitStretch()
		_, _ = io.Copy(io.Discard, w.body.ReadCloser) // the refusal stands either way
	}
}
