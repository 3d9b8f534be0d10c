package store

import (
	"cmp"
	"context"
	"errors"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/uptrace/bun"
	"golang.org/x/sync/semaphore"
	"modernc.org/sqlite"
)

const (
	// A group takes no more writes once it has so many, or is so old.
	mostInGroup = 128
	groupAge    = 50 * time.Millisecond
	// grace is how long a cancelled write's statement may go on, rather than undo its neighbours.
	grace = time.Second
)

// queue is where SQLite's writers wait for each other.
type queue struct {
	turn    *semaphore.Weighted
	waiting atomic.Int32
	open    *group // nil between groups
}

// group is one SQLite transaction, which the writes that wait meanwhile share, one
// after another. Whoever has the writers' turn may touch it.
type group struct {
	conn   bun.Conn
	size   int
	began  time.Time
	life   context.Context
	finish context.CancelFunc
	err    error // once its life is over
}

// errGroupLost has a write run again, alone, so that what went wrong fails only its cause.
var errGroupLost = errors.New("the transaction that the write shared was undone")

// attemptInGroup returns once the group has ended, even after a refusal, which may rest on what a neighbour wrote.
func (db *DB) attemptInGroup(ctx context.Context, alone bool, write func(context.Context) error) (*transaction, error) {
	g, err := db.join(ctx, alone)
	if err != nil {
		return nil, cmp.Or(ctx.Err(), err)
	}
	m := &member{db: db, group: g, isFirst: g.size == 1, isAlone: alone}
	tx, err := m.run(ctx, write)
	switch {
	case err != nil && (m.isFirst || ctx.Err() != nil):
		return nil, err
	case m.isFirst && !alone:
		db.commitAfterOthers(g)
	}
	<-g.life.Done()
	if errors.Is(g.err, errGroupLost) && !m.undidGroup {
		return nil, g.err
	}
	return tx, cmp.Or(err, g.err)
}

// commitAfterOthers lets those who are waiting go first. No timer is needed, and a lone write is not held up.
func (db *DB) commitAfterOthers(g *group) {
	for g.life.Err() == nil && db.turn.Acquire(g.life, 1) == nil {
		if db.waiting.Load() == 0 || g.isFull() {
			db.commit(g)
		}
		db.turn.Release(1)
		runtime.Gosched() // in case the one who was counted has yet to queue
	}
}

func (g *group) isFull() bool { return g.size == mostInGroup || time.Since(g.began) > groupAge }

// join waits for the turn, and keeps it if it succeeds.
func (db *DB) join(ctx context.Context, alone bool) (*group, error) {
	db.waiting.Add(1)
	err := db.turn.Acquire(ctx, 1)
	if db.waiting.Add(-1); err != nil {
		return nil, err
	}
	if g := db.open; g != nil && (alone || g.isFull()) {
		db.commit(g)
	}
	if db.open == nil {
		conn, err := db.writer.Conn(ctx)
		if err != nil {
			db.turn.Release(1)
			return nil, err
		}
		db.open = &group{conn: conn, began: time.Now()}
		db.open.life, db.open.finish = context.WithCancel(context.Background())
	}
	db.open.size++
	return db.open, nil
}

// commit does nothing if the group has ended.
func (db *DB) commit(g *group) {
	if db.open != g {
		return
	}
	var pages int
	err := g.conn.Raw(func(raw any) error {
		writer := raw.(*sqliteWriter)
		err := writer.commit()
		pages, _, _ = writer.Status(sqlite.DBStatusCacheWrite, true) // which cannot fail
		return err
	})
	if err != nil && g.size > 1 && !errors.Is(err, ErrInDoubt) {
		err = errGroupLost
	}
	db.end(g, err)
	db.tendLog(pages)
}

func (db *DB) end(g *group, err error) {
	g.conn.Close()
	db.open, g.err = nil, err
	g.finish()
}

// member is one write of a group, while it has the turn.
type member struct {
	db               *DB
	group            *group
	isFirst, isAlone bool
	leaving          sync.Once
	undidGroup       bool
}

// run gives up the turn, whatever happens, and as soon as the context ends.
func (m *member) run(ctx context.Context, write func(context.Context) error) (_ *transaction, err error) {
	p, interrupt := &part{isFirst: m.isFirst, patient: ctx}, func() {}
	if !m.isFirst && ctx.Done() != nil {
		p.cancelled = ctx.Done()
		p.patient, interrupt = context.WithCancel(context.Background())
		defer interrupt()
	}
	tx := &transaction{direct: m.group.conn.Conn}
	if tx.Tx, err = m.group.conn.BeginTx(context.WithValue(context.Background(), partKey{}, p), nil); err != nil {
		m.leave(func() bool { return m.isFirst })
		return nil, cmp.Or(ctx.Err(), err)
	}
	rollBack := func() bool {
		tx.seal()
		_ = tx.Rollback() // if it fails, the writer says that all is undone
		return p.writer.isUndone
	}
	undo := func() { m.leave(rollBack) }
	defer undo()
	defer context.AfterFunc(ctx, func() {
		defer time.AfterFunc(grace, interrupt).Stop()
		undo()
	})()
	if err = m.db.within(ctx, tx, write); err != nil {
		return nil, cmp.Or(ctx.Err(), err)
	}
	err = context.Canceled // unless it leaves before its context has it do so
	m.leave(func() bool {
		if ctx.Err() != nil {
			return rollBack()
		}
		tx.seal()
		p.held = tx.held
		err = commitFailure(tx.Commit())
		return p.writer.isUndone
	})
	if err != nil {
		return nil, cmp.Or(ctx.Err(), err)
	}
	return tx, nil
}

// leave ends the member's part, the first time, by a function that reports whether nothing is left of the group.
func (m *member) leave(endPart func() (isUndone bool)) {
	m.leaving.Do(func() {
		defer m.db.turn.Release(1)
		if m.undidGroup = endPart(); m.undidGroup {
			m.db.end(m.group, errGroupLost)
		} else if m.isAlone {
			m.db.commit(m.group)
		}
	})
}
