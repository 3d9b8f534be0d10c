package jobs

import (
	"context"
	"database/sql"
	"fmt"

	"github.com/riverqueue/river/riverdriver"
	"github.com/riverqueue/river/riverdriver/riverdatabasesql"
	"github.com/riverqueue/river/riverdriver/riversqlite"
	"github.com/riverqueue/river/rivertype"

	"github.com/gantry-ws/gantry/lazr/internal/pool"
	"github.com/gantry-ws/gantry/lazr/store"
)

// driver is River's own, less what it would do while idle: polling on SQLite's only writer, holding
// a connection that a pooler cannot lend, and commits, each of which empties the remembered counts.
type driver struct {
	riverdriver.Driver[*sql.Tx]
	bell bell
}

func newDriver(db *store.DB) driver {
	d := driver{riversqlite.New(pool.Writer(db)), bell{make(chan string, 256), make(chan struct{}, 1)}}
	if db.Postgres() {
		d.Driver = riverdatabasesql.New(pool.Writer(db))
	}
	return d
}

func (driver) SupportsListener() bool     { return true }
func (driver) SupportsListenNotify() bool { return false }

func (d driver) GetListener(*riverdriver.GetListenenerParams) riverdriver.Listener { return d.bell }
func (d driver) GetExecutor() riverdriver.Executor                                 { return executor{d.Driver.GetExecutor()} }

// executor keeps no table of queues, since none is ever paused.
type executor struct{ riverdriver.Executor }

func (e executor) QueueCreateOrSetUpdatedAt(ctx context.Context, params *riverdriver.QueueCreateOrSetUpdatedAtParams) (*rivertype.Queue, error) {
	return e.QueueGet(ctx, &riverdriver.QueueGetParams{Name: params.Name})
}

func (executor) QueueGet(_ context.Context, params *riverdriver.QueueGetParams) (*rivertype.Queue, error) {
	return &rivertype.Queue{Name: params.Name, Metadata: []byte("{}")}, nil
}

// bell tells this process's River which queues have tickets to fetch.
type bell struct {
	queues chan string
	rung   chan struct{} // for whoever starts River
}

// ring never waits. What it drops, the next look for due jobs finds.
func (b bell) ring(queue string) {
	select {
	case b.queues <- queue:
	default:
	}
	select {
	case b.rung <- struct{}{}:
	default:
	}
}

func (b bell) WaitForNotification(ctx context.Context) (*riverdriver.Notification, error) {
	select {
	case queue := <-b.queues:
		return &riverdriver.Notification{Topic: "river_insert", Payload: fmt.Sprintf(`{"queue": %q}`, queue)}, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (bell) Connect(context.Context) error          { return nil }
func (bell) Close(context.Context) error            { return nil }
func (bell) Ping(context.Context) error             { return nil }
func (bell) Listen(context.Context, string) error   { return nil }
func (bell) Unlisten(context.Context, string) error { return nil }
func (bell) Schema() string                         { return "" }
func (bell) SetAfterConnectExec(string)             {}
