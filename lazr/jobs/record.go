package jobs

import (
	"context"
	"errors"
	"time"
)

// record is what a worker needs of an unfinished job's row.
type record struct {
	ID, Ticket      int64
	Kind, Arguments string
	Periodic        bool
	Due             time.Time

	Failures, Interruptions int

	CallerID  *int64
	Rights    string // JSON
	AsAdmin   bool
	Operation string // empty unless a client asked for it
}

// The outcomes of a job.
const (
	succeeded = "SUCCEEDED"
	failed    = "FAILED"
	cancelled = "CANCELLED"
)

// ending is how a job ended. What is zero is stored as NULL.
type ending struct {
	outcome          string
	httpStatus       int
	location, result string
	errorCode, error string
}

// errSuperseded says that a job has finished, or has been given to another worker.
var errSuperseded = errors.New("the job is no longer this worker's")

func latest(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

// insert adds a job and its first ticket, within a transaction.
func (q *queue) insert(ctx context.Context, r record) (id int64, err error) {
	now := time.Now()
	if r.Ticket, err = q.tickets.issue(ctx, r.Kind, r.Due); err != nil {
		return 0, err
	}
	_, err = q.db.Lookup(ctx, `INSERT INTO lazr_jobs (kind, arguments, periodic, ticket, caller_id, rights, as_admin, operation, created, due, failures, interruptions, outcome)
		VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, 0, 0, '') RETURNING id`,
		[]any{r.Kind, r.Arguments, r.Periodic, r.Ticket, r.CallerID, r.Rights, r.AsAdmin, r.Operation, now, latest(r.Due, now)}, &id)
	return id, err
}

// holderOf returns the job whose present ticket this is, if any.
func (q *queue) holderOf(ctx context.Context, ticket int64) (r record, found bool, err error) {
	found, err = q.db.Lookup(ctx, `SELECT id, ticket, kind, arguments, periodic, due, failures, interruptions, caller_id, rights, as_admin, operation
		FROM lazr_jobs WHERE ticket = ?`, []any{ticket},
		&r.ID, &r.Ticket, &r.Kind, &r.Arguments, &r.Periodic, &r.Due, &r.Failures, &r.Interruptions, &r.CallerID, &r.Rights, &r.AsAdmin, &r.Operation)
	return r, found, err
}

// change runs an UPDATE or a DELETE on a job's row, unless its ticket has been replaced.
func (q *queue) change(ctx context.Context, r record, statement string, args ...any) error {
	if q.db.Postgres() { // reading the whole of a small table would collide with every other job
		if _, err := q.db.Bun(ctx).ExecContext(ctx, "SET LOCAL enable_seqscan = off"); err != nil {
			return err
		}
	}
	found, err := q.db.Lookup(ctx, statement+" WHERE ticket = ? RETURNING id", append(args, r.Ticket), new(int64))
	if err == nil && !found {
		return errSuperseded
	}
	return err
}

// reissue gives a job a new ticket, and stores its counts and when it is due, within a transaction.
func (q *queue) reissue(ctx context.Context, r record) error {
	ticket, err := q.tickets.issue(ctx, r.Kind, r.Due)
	if err != nil {
		return err
	}
	return q.change(ctx, r, "UPDATE lazr_jobs SET ticket = ?, due = ?, failures = ?, interruptions = ?", ticket, r.Due, r.Failures, r.Interruptions)
}

// end finishes a job, within a transaction, and schedules the next if it is periodic. A success
// that no client will ask about leaves no row.
func (q *queue) end(ctx context.Context, r record, e ending) (err error) {
	if e.outcome == succeeded && r.Operation == "" {
		err = q.change(ctx, r, "DELETE FROM lazr_jobs")
	} else {
		err = q.change(ctx, r, `UPDATE lazr_jobs SET ticket = NULL, finished = ?, outcome = ?, http_status = nullif(?, 0), location = nullif(?, ''),
			result = nullif(?, ''), error_code = nullif(?, ''), error = nullif(?, ''), arguments = CASE WHEN operation = '' THEN arguments ELSE '' END`,
			time.Now(), e.outcome, e.httpStatus, e.location, e.result, e.errorCode, e.error)
	}
	switch k := q.byName[r.Kind]; {
	case err != nil:
	case r.Operation != "":
		_, err = q.db.Lookup(ctx, "DELETE FROM lazr_job_files WHERE job_id = ?", []any{r.ID})
	case r.Periodic && k.periodic:
		_, err = q.insert(ctx, record{Kind: r.Kind, Periodic: true, Due: k.periodAfter(latest(r.Due, time.Now()))})
	}
	return err
}
