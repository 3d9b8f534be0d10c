package jobs

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"reflect"
	"time"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/compile"
)

const jobsPath = "+jobs/"

type status string

func (status) Choices() []lazr.Choice {
	return []lazr.Choice{
		{Token: "WAITING", Title: "Waiting"}, {Token: "RUNNING", Title: "Running"},
		{Token: succeeded, Title: "Succeeded"}, {Token: failed, Title: "Failed"}, {Token: cancelled, Title: "Cancelled"},
	}
}

// job is an operation's job as its caller sees it. It must link to no other entry, since a
// credential that may follow it is given more sight than it has.
type job struct {
	bun.BaseModel `bun:"table:lazr_jobs,alias:job"`

	ID         int64      `bun:",pk,autoincrement" lazr:"id" doc:"Its number."`
	Operation  string     `lazr:"operation" example:"upload" doc:"The name of what was called."`
	Status     status     `bun:",scanonly" lazr:"status" doc:"Whether it has started, and how it ended."`
	Created    time.Time  `lazr:"date_created" doc:"When it was asked for."`
	Finished   *time.Time `lazr:"date_finished" doc:"When it ended, if it has."`
	HTTPStatus *int64     `bun:"http_status" lazr:"http_status" example:"200" doc:"The status that the call would have been answered with, once it has succeeded or failed."`
	Location   *string    `lazr:"location" doc:"The URL of the entry that it made or moved, if any."`
	ErrorCode  *string    `lazr:"error_code" example:"forbidden" doc:"A stable name for the cause, if it failed."`
	Error      *string    `lazr:"error" doc:"Why it failed, if it did."`
	Result     *string
	Ticket     *int64
}

// theCaller asks for a credential that can write, as the job's did: a result may be a secret
// that only such a one could have had.
var theCaller = lazr.SQLRule("whoever asked for it, with no weaker a token", func(c lazr.Caller) lazr.SQL {
	return lazr.Expr("caller_id = ? AND operation <> '' AND ? AND (? OR NOT as_admin)", c.ID, c.Write, c.Admin)
})

func declare(api *lazr.API) {
	compile.DeclarationsOf(api).Job = reflect.TypeFor[job]()
	lazr.Entry[job](api, "background_job", "/"+jobsPath+"{id}",
		lazr.Doc("A call that runs in the background. Read it until it has finished.\n\n"+
			"A POST with the header Prefer: respond-async is answered with one, unless it works outside the database."),
		lazr.Visible(theCaller),
		lazr.HoldsSecrets(), // its result is whatever an operation returned
		lazr.Field("status", lazr.FromSQL(func(lazr.Caller) lazr.SQL {
			return lazr.Expr(`CASE WHEN outcome <> '' THEN outcome
				WHEN EXISTS (SELECT 1 FROM river_job AS t WHERE t.id = ticket AND t.state = 'running') THEN 'RUNNING' ELSE 'WAITING' END`)
		})),
		lazr.Computed("progress", (*job).progress, lazr.Doc("How much of it is done, from 0 to 1.")),
		lazr.Computed("result", (*job).result, lazr.Doc("The JSON that the call would have been answered with, once it has succeeded.")),
		lazr.Write("cancel", (*job).cancel, lazr.Allow(lazr.SignedIn), lazr.NoTransaction(),
			lazr.Doc("Stop it, and undo its transaction."), lazr.Fails(http.StatusConflict, "It has already succeeded or failed.")),
	)
}

func (j *job) result(context.Context) (json.RawMessage, error) {
	if j.Result == nil {
		return json.RawMessage("null"), nil
	}
	return json.RawMessage(*j.Result), nil
}

// progress asks this process first, since SQLite cannot be told while a transaction is open.
func (j *job) progress(ctx context.Context) (float64, error) {
	q, err := queueOf(ctx)
	switch {
	case j.Status == succeeded:
		return 1, nil
	case err != nil || j.Ticket == nil:
		return 0, err
	}
	if a := q.attempts()[*j.Ticket]; a != nil {
		return a.progressSoFar(), nil
	}
	return q.tickets.progress(ctx, *j.Ticket)
}

// errCancelled ends the context of a job that its caller has cancelled.
var errCancelled = errors.New("the job was cancelled")

// cancel begins no transaction until it has stopped the job here, which may have SQLite's writer.
func (j *job) cancel(ctx context.Context, _ lazr.None) error {
	q, err := queueOf(ctx)
	if err != nil {
		return err
	}
	for _, a := range q.attempts() {
		if a.ID == j.ID && !a.ending.Load() {
			a.stop(errCancelled)
		}
	}
	return lazr.Transact(ctx, func(ctx context.Context) error {
		r, outcome := record{ID: j.ID, Operation: j.Operation}, ""
		_, err := q.db.Lookup(ctx, "SELECT coalesce(ticket, 0), outcome FROM lazr_jobs WHERE id = ?", []any{j.ID}, &r.Ticket, &outcome)
		switch {
		case err != nil || outcome == cancelled:
			return err
		case r.Ticket == 0:
			return lazr.Conflict("The job has already finished, so it cannot be cancelled.")
		}
		return q.end(ctx, r, ending{outcome: cancelled})
	})
}
