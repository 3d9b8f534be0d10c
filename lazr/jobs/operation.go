package jobs

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/front"
	"github.com/gantry-ws/gantry/lazr/internal/load"
	"github.com/gantry-ws/gantry/lazr/internal/protocol"
	"github.com/gantry-ws/gantry/lazr/store"
)

// How many operations each account can have as jobs.
const (
	mostUnfinished = 20
	mostFinished   = 100
)

const operationKind = "lazr-operation"

// operations is the kind of the jobs that clients ask for.
func operations() Kind {
	k := newKind(operationKind, []Option{Retries(time.Second, 5*time.Second, 30*time.Second, 2*time.Minute, 10*time.Minute)})
	k.run = runOperation
	return k
}

var _ protocol.Jobs = (*queue)(nil)

// Submit implements [protocol.Jobs].
func (q *queue) Submit(ctx context.Context, caller lazr.Caller, operation string, request *protocol.Deferred) (string, error) {
	if err := q.makeRoom(ctx, caller); err != nil {
		return "", err
	}
	encoded, err := json.Marshal(request)
	if err != nil {
		return "", err
	}
	r := record{Kind: operationKind, Arguments: string(encoded), Operation: operation}
	r.runAs(caller, front.RequestOf(ctx).Token)
	id, err := q.insert(ctx, r)
	for _, file := range request.Files() {
		if err == nil {
			_, err = q.db.Lookup(ctx, "INSERT INTO lazr_job_files (job_id, file_id) VALUES (?, ?)", []any{id, string(file)})
		}
	}
	return jobsPath + strconv.FormatInt(id, 10), err
}

// makeRoom refuses a caller with too many unfinished jobs, and forgets their oldest finished ones.
func (q *queue) makeRoom(ctx context.Context, caller lazr.Caller) error {
	const theirs = "FROM lazr_jobs WHERE caller_id = ? AND operation <> ''"
	var all, unfinished int
	_, err := q.db.Lookup(ctx, "SELECT count(*), count(ticket) "+theirs, []any{caller.ID}, &all, &unfinished)
	switch excess := all - unfinished - mostFinished; {
	case err != nil:
	case unfinished >= mostUnfinished:
		err = &lazr.Error{Status: http.StatusTooManyRequests, Code: "too_many_jobs", Message: fmt.Sprintf(
			"You have %d unfinished jobs, which is the limit. Wait for one, or cancel one.", unfinished)}
	case excess > 0:
		_, err = q.db.Lookup(ctx, "DELETE FROM lazr_jobs WHERE id IN (SELECT id "+theirs+" AND ticket IS NULL ORDER BY finished, id LIMIT ?)", []any{caller.ID, excess})
	}
	return err
}

// MayFollow implements [protocol.Jobs].
func (q *queue) MayFollow(ctx context.Context, caller lazr.Caller, id string) (bool, error) {
	number, _ := strconv.ParseInt(id, 10, 64) // the entry's own path refuses what is no number
	var encoded string
	found, err := q.db.Lookup(ctx, "SELECT rights FROM lazr_jobs WHERE id = ? AND caller_id = ?", []any{number, caller.ID}, &encoded)
	if err != nil || !found {
		return false, err
	}
	var had rights
	err = json.Unmarshal([]byte(encoded), &had)
	return err == nil && had.areWithin(caller), err
}

func runOperation(ctx context.Context, a *attempt) error {
	var request protocol.Deferred
	if err := json.Unmarshal([]byte(a.Arguments), &request); err != nil {
		return err
	}
	return request.Resume(ctx, func(ctx context.Context, authorize func(context.Context) error, answer func(context.Context) (protocol.Reply, error)) error {
		return a.succeed(ctx, authorize, func(ctx context.Context) (ending, error) {
			reply, err := answer(ctx)
			if limit := request.Limits.Body; err == nil && int64(len(reply.Body)) > limit {
				err = lazr.Errorf(http.StatusRequestEntityTooLarge, "The result is over the limit of %d bytes that a job can keep. Trim it with ws.fields, or ask for less.", limit)
			}
			return ending{httpStatus: cmp.Or(reply.Status, http.StatusOK), location: reply.Location, result: string(reply.Body)}, err
		})
	})
}

// mayPass reports whether an operation failed for a cause that is none of its own.
func mayPass(failure error) bool {
	return store.IsUnavailable(failure) || errors.Is(failure, store.ErrInDoubt) || errors.Is(failure, load.ErrBusy)
}

// refusalOf is what a client would have been told of a failure. As for a request, the rest is logged.
func refusalOf(ctx context.Context, r record, failure error) ending {
	server := front.ServerOf(ctx)
	ctx, end := front.Detach(ctx, "", "/"+jobsPath+strconv.FormatInt(r.ID, 10), server.Limits)
	defer end()
	refusal := lazr.AsError(server.Context(ctx, lazr.Caller{ID: *r.CallerID}), failure)
	return ending{outcome: failed, httpStatus: refusal.Status, errorCode: refusal.Code, error: storable(refusal.Error())}
}
