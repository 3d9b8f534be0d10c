package query

import (
	"context"
	"database/sql"
	"errors"

	"github.com/gantry-ws/gantry/lazr/internal/load"
	"github.com/gantry-ws/gantry/lazr/store"
)

// memoryPerByte allows for the driver's copy of a value, the entry's, and the answer as it grows.
const memoryPerByte = 4

// Found is what a query has read.
type Found struct {
	Rows  []Row
	Cut   bool  // whether Window.Bytes left any out
	Bytes int64 // as Window.Bytes counts them
	taken int64 // of the request's share of memory
}

// Release says that the rows are no longer in use. The end of a request does too.
func (f Found) Release(ctx context.Context) { load.ShareOf(ctx).Give(f.taken) }

var errEnough = errors.New("no more rows are wanted")

// reading is one run of a plan.
type reading struct {
	plan      *plan
	statement Fragment
	keys      int
	checked   []*Column
	window    Window
	unique    bool
	asks      bool
}

// run counts rows against the request's memory as they come. If none is free, it lets go of them
// and of its connection, waits for enough, and starts again.
func (r reading) run(ctx context.Context, db *store.DB) (Found, error) {
	var covered, taken int64
	for {
		found, short, err := r.attempt(ctx, db, covered)
		if found.taken += taken; err == nil && !short {
			return found, nil
		}
		if found.Release(ctx); err != nil {
			return Found{}, err
		}
		if covered = found.Bytes + load.Small; !r.unique {
			covered = max(2*found.Bytes, found.Bytes+r.window.Bytes)
		}
		if taken, err = load.ShareOf(ctx).Take(ctx, covered*memoryPerByte, db.Writing(ctx)); err != nil {
			return Found{}, err
		}
	}
}

// attempt has memory for some bytes already. It is short if it needed more, and none was free.
func (r reading) attempt(ctx context.Context, db *store.DB, covered int64) (found Found, short bool, err error) {
	scanner := r.plan.takeScanner(ctx, r.keys, r.checked)
	defer scanner.release()
	if r.asks {
		scanner.targets = append(scanner.targets, &scanner.meets)
	}
	keep := func() {
		found.Rows = append(found.Rows, scanner.row())
		found.Bytes = scanner.bytes
		if owed := scanner.bytes - covered; owed > load.Small {
			taken, ok := load.ShareOf(ctx).TryTake(owed * memoryPerByte)
			covered, found.taken, short = scanner.bytes, found.taken+taken, !ok
		}
	}
	if r.unique {
		var exists bool
		if exists, err = db.Lookup(ctx, r.statement.Text, r.statement.Args, scanner.targets...); exists && err == nil {
			keep()
		}
		return found, short, err
	}
	found.Rows = make([]Row, 0, min(r.window.Size, 100))
	// PostgreSQL sends every row, wanted or not. Outside a transaction, a new connection costs less than large ones.
	wanted, hangUp := ctx, func() {}
	if db.Postgres() && !db.Writing(ctx) {
		wanted, hangUp = context.WithCancel(ctx)
		defer hangUp()
	}
	err = db.Read(wanted, r.statement.Text, r.statement.Args, func(rows *sql.Rows) error {
		for rows.Next() {
			if found.Cut = r.window.Bytes > 0 && scanner.bytes >= r.window.Bytes; found.Cut || short {
				hangUp()
				return errEnough
			}
			if err := rows.Scan(scanner.targets...); err != nil {
				return err
			}
			keep()
		}
		return nil
	})
	if errors.Is(err, errEnough) {
		err = nil
	}
	return found, short, err
}
