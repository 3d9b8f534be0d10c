package jobs

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"sync"
	"time"

	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/internal/front"
	"github.com/gantry-ws/gantry/lazr/store"
)

// queue is an instance's jobs. Each is a [record], and each attempt at one is a job of River's,
// here called a ticket. Only the holder of a record's present ticket can finish it.
type queue struct {
	instance *app.Instance
	db       *store.DB
	tickets  *tickets
	pace     pace
	byName   map[string]Kind
	byType   map[reflect.Type]Kind

	lock    sync.Mutex
	running map[int64]*attempt // in this process, by ticket
}

// pace is how promptly workers notice what other processes do. Looking writes nothing.
type pace struct {
	look  time.Duration // between looks for due jobs, and at running ones
	renew time.Duration // between renewals of a lease, and looks for those that have lapsed
	lease time.Duration // how long a worker can be silent before its job is given to another
	grace time.Duration // how long running jobs have to finish once their process is told to stop
	rest  time.Duration // how long workers wait for another job before they sleep
}

var usualPace = pace{look: time.Second, renew: 5 * time.Second, lease: 30 * time.Second, grace: 5 * time.Second, rest: 10 * time.Second}

func newQueue(instance *app.Instance, p pace) (*queue, error) {
	t, err := newTickets(instance.DB, instance.Logger)
	return &queue{
		instance: instance, db: instance.DB, tickets: t, pace: p,
		byName: map[string]Kind{}, byType: map[reflect.Type]Kind{}, running: map[int64]*attempt{},
	}, err
}

func queueOf(ctx context.Context) (*queue, error) {
	q, present := front.ServerOf(ctx).Jobs.(*queue)
	if !present {
		return nil, errors.New("the program has no jobs; give jobs.Part() to App.With, before any part that needs it")
	}
	return q, nil
}

func (q *queue) add(k Kind) error {
	if err := k.check(); err != nil {
		return err
	}
	if _, taken := q.byName[k.name]; taken {
		return fmt.Errorf("two kinds of job are named %q; rename one", k.name)
	}
	if other, taken := q.byType[k.arguments]; taken {
		return fmt.Errorf("the jobs %q and %q both take a %s; give each a type of its own", other.name, k.name, k.arguments)
	}
	if q.byName[k.name] = k; k.arguments != nil {
		q.byType[k.arguments] = k
	}
	return nil
}

// ids runs a query that gives a number in each row.
func (q *queue) ids(ctx context.Context, query string, args ...any) (ids []int64, err error) {
	err = q.db.Bun(ctx).NewRaw(query, args...).Scan(ctx, &ids)
	return ids, err
}
