// Package precommit lets work gather during a transaction, and be finished as the last part of it.
package precommit

import "context"

// Work is finished within its transaction, which an error undoes.
type Work interface {
	Finish(context.Context) error
}

// key keeps apart the transactions of several databases in one context.
type key struct{ db any }

type gathered struct {
	owners []any
	work   []Work
	held   []Statement
}

// Statement is one that only a failure of the database can refuse.
type Statement struct {
	Table string // that it writes, which no trigger or foreign key may touch
	Text  string // with ? placeholders
	Args  []any  // each a string or an int64
}

// Hold has a statement run with the commit of the context's transaction, where it costs less. It is for a [Work]'s
// Finish, since the transaction itself does not see its effect. Later ones do.
func Hold(ctx context.Context, db any, statement Statement) {
	all := ctx.Value(key{db}).(*gathered)
	all.held = append(all.held, statement)
}

// Run runs the function of one attempt at a database's transaction, then finishes what has gathered. It
// returns what the commit has yet to write.
func Run(ctx context.Context, db any, write func(context.Context) error) (held []Statement, err error) {
	all := new(gathered)
	ctx = context.WithValue(ctx, key{db}, all)
	err = write(ctx)
	for i := 0; err == nil && i < len(all.work); i++ {
		err = all.work[i].Finish(ctx)
	}
	return all.held, err
}

// Of returns an owner's work in the database's transaction, which the context must have. It
// calls start if there is none yet.
func Of[W Work](ctx context.Context, db, owner any, start func() W) W {
	all := ctx.Value(key{db}).(*gathered)
	for i := range all.owners {
		if all.owners[i] == owner {
			return all.work[i].(W)
		}
	}
	work := start()
	all.owners, all.work = append(all.owners, owner), append(all.work, work)
	return work
}
