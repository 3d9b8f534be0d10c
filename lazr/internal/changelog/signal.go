package changelog

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/gantry-ws/gantry/lazr/internal/pool"
	"github.com/gantry-ws/gantry/lazr/internal/precommit"
)

// On PostgreSQL a query every tenth of a second would keep an idle server busy. So a writer sends
// a NOTIFY with its commit, and a server that hears one looks often for a while. Transactions that notify
// commit one at a time, so a process leaves it out while an earlier one has the others looking.
const (
	signalEvery = 100 * time.Millisecond
	alertFor    = 2 * signalEvery
	// relistenAfter is the time between tries to listen, and between checks of the connection.
	relistenAfter = 30 * time.Second
)

// announce has this process and the others told of the context's commit.
func (l *Log) announce(ctx context.Context) {
	signals := l.db.Postgres() && time.Since(time.UnixMicro(l.signalled.Load())) > signalEvery
	if signals {
		precommit.Hold(ctx, l.db, precommit.Statement{Text: "NOTIFY lazr_changes"})
	}
	l.db.AfterCommit(ctx, func() {
		if signals {
			l.signalled.Store(time.Now().UnixMicro())
		}
		l.tail.nudge()
		ring(l.committed)
	})
}

// Committed gets a value once this process has committed a change. It is for one receiver.
func (l *Log) Committed() <-chan struct{} { return l.committed }

// ring never waits. The bell has room for one value.
func ring(bell chan<- struct{}) {
	select {
	case bell <- struct{}{}:
	default:
	}
}

// ear hears the signals of other processes.
type ear struct {
	heard  chan struct{}
	isOpen atomic.Bool // false while some could be missed
}

func (l *Log) keepListening(ctx context.Context, e *ear) {
	for l.db.Postgres() && l.listen(ctx, e) {
		select {
		case <-ctx.Done():
			return
		case <-time.After(relistenAfter):
		}
	}
}

// listen returns once it can hear no more, and reports whether to try again. No change is lost by that, so it says nothing of why.
func (l *Log) listen(ctx context.Context, e *ear) (mayWork bool) {
	conn, err := pool.Dial(ctx, l.db)
	if err != nil {
		return true
	}
	defer conn.Close(ctx)
	// A pooler makes up a process id. It would lend the listening connection to others.
	var backend uint32
	if err := conn.QueryRow(ctx, "SELECT pg_backend_pid()").Scan(&backend); err != nil || backend != conn.PgConn().PID() {
		return err != nil
	}
	if _, err := conn.Exec(ctx, "LISTEN lazr_changes"); err != nil {
		return true
	}
	defer ring(e.heard)
	defer e.isOpen.Store(false)
	for e.isOpen.Store(true); err == nil; {
		ring(e.heard)
		waiting, stop := context.WithTimeout(ctx, relistenAfter)
		_, err = conn.WaitForNotification(waiting)
		if stop(); err != nil {
			checking, stop := context.WithTimeout(ctx, relistenAfter)
			err = conn.Ping(checking)
			stop()
		}
	}
	return true
}
