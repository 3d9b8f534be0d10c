package wire

import (
	"context"
	"net"
	"net/http"
	"sync"
)

// net/http sends an answer's first 4 kB by themselves, and then the rest. For an entry of
// a few kilobytes, that second system call is a tenth of the request's time.
const mostHeld = 4 << 10

// Gathering returns a listener for a server without TLS, whose answers [Gather] can send in fewer pieces.
func Gathering(listener net.Listener, server *http.Server) net.Listener {
	server.ConnContext = func(ctx context.Context, conn net.Conn) context.Context {
		return context.WithValue(ctx, connKey{}, conn)
	}
	return gatheringListener{listener}
}

type (
	connKey           struct{}
	gatheringListener struct{ net.Listener }
)

func (l gatheringListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if tcp, isTCP := conn.(*net.TCPConn); isTCP {
		return &gatheringConn{TCPConn: tcp}, err
	}
	return conn, err
}

type gatheringConn struct {
	*net.TCPConn
	due  int // how many bytes, at least, the handler is writing
	held *[]byte
}

var heldBytes = sync.Pool{New: func() any { return new([]byte) }}

// Gather writes a part of the answer to a request. Bytes are held back only while net/http has
// more of that part to send, so they leave when the part would have.
func Gather(ctx context.Context, w http.ResponseWriter, part []byte) (int, error) {
	if conn, gathers := ctx.Value(connKey{}).(*gatheringConn); gathers && len(part) > mostHeld {
		conn.due = len(part)
		defer func() { conn.due = 0 }()
	}
	return w.Write(part)
}

func (c *gatheringConn) Write(p []byte) (int, error) {
	held, isStart := c.held, len(p) <= mostHeld && len(p) < c.due
	c.due = 0
	switch {
	case held == nil && isStart:
		c.held = heldBytes.Get().(*[]byte)
		*c.held = append((*c.held)[:0], p...)
		return len(p), nil
	case held == nil:
		return c.TCPConn.Write(p)
	}
	c.held = nil
	defer heldBytes.Put(held)
	sent, err := (&net.Buffers{*held, p}).WriteTo(c.TCPConn)
	return max(0, int(sent)-len(*held)), err
}
