package jobs

import (
	"context"
	"encoding/json"
	"fmt"
	"reflect"
	"time"

	"github.com/gantry-ws/gantry/lazr"
)

// Enqueue adds a job of the kind that was [Define]d for the arguments' type. It does so in the
// context's transaction, or else in one of its own.
func Enqueue[A any](ctx context.Context, arguments A) error {
	return EnqueueAt(ctx, time.Time{}, arguments)
}

// EnqueueAt is [Enqueue] for a job that is not to start before some time.
func EnqueueAt[A any](ctx context.Context, due time.Time, arguments A) error {
	q, err := queueOf(ctx)
	if err != nil {
		return err
	}
	k, defined := q.byType[reflect.TypeOf(arguments)]
	if !defined {
		return fmt.Errorf("no kind of job takes a %T; give jobs.Part a jobs.Define for it", arguments)
	}
	if due.UTC().Year() > 9998 {
		return fmt.Errorf("the job %q cannot wait until the year %d", k.name, due.Year())
	}
	encoded, err := json.Marshal(arguments)
	if err != nil {
		return fmt.Errorf("the arguments of the job %q cannot be stored: %w", k.name, err)
	}
	r := record{Kind: k.name, Arguments: string(encoded), Due: due}
	if k.asCaller {
		r.runAs(lazr.CallerOf(ctx), "")
	}
	return lazr.Transact(ctx, func(ctx context.Context) error {
		_, err := q.insert(ctx, r)
		return err
	})
}
