package webhooks

import (
	"context"
	"time"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/jobs"
)

// turn is the job that sends a webhook's due deliveries, one after another. A webhook has one at a
// time, so a slow receiver holds one worker and one connection.
type turn struct {
	Webhook int64 `json:"webhook"`
	Number  int64 `json:"number"` // any but the webhook's latest does nothing
}

const (
	// turnTime is how long a turn goes on starting attempts.
	turnTime = time.Minute
	// abandonedAfter is how overdue a job must be to count as having failed for good.
	abandonedAfter = time.Hour
)

// wakeAt sees that a webhook, as its transaction has read it, has a turn by some time.
func (h hook) wakeAt(ctx context.Context, due time.Time) error {
	if h.Wakes != nil && !h.Wakes.After(due) && time.Since(*h.Wakes) < abandonedAfter {
		return nil
	}
	if err := execute(ctx, "UPDATE lazr_webhooks SET turn = ?, wakes = ? WHERE id = ?", h.Turn+1, due, h.ID); err != nil {
		return err
	}
	return jobs.EnqueueAt(ctx, due, turn{h.ID, h.Turn + 1})
}

// revive gives another turn to each webhook whose job has been given up. It writes only if there are any.
func (s *service) revive(ctx context.Context) error {
	var ids []int64
	err := lazr.DB(ctx).NewRaw("SELECT id FROM lazr_webhooks WHERE wakes < ?", now().Add(-abandonedAfter)).Scan(ctx, &ids)
	for i := 0; err == nil && i < len(ids); i++ {
		err = s.db.Write(ctx, func(ctx context.Context) error {
			h, err := hookWithID(ctx, ids[i])
			if err != nil || h == nil {
				return err
			}
			return h.wakeAt(ctx, now())
		})
	}
	return err
}

func (t turn) take(ctx context.Context) error {
	s := serviceOf(ctx)
	for began := time.Now(); time.Since(began) < turnTime; {
		h, err := hookWithID(ctx, t.Webhook) // for each attempt, since it may have been changed
		if err != nil || h == nil || h.Turn != t.Number {
			return err
		}
		d, err := nextPending(ctx, h.ID)
		if err != nil {
			return err
		}
		// The job's time has come, whatever this process's clock says.
		if d == nil || d.Scheduled.After(latest(now(), *h.Wakes)) {
			break
		}
		if err := s.attempt(ctx, h, d); err != nil {
			return err
		}
	}
	return jobs.OnSuccess(ctx, func(ctx context.Context) error { return s.endTurn(ctx, t) })
}

// endTurn arranges the next one, if anything is pending.
func (s *service) endTurn(ctx context.Context, t turn) error {
	h, err := hookWithID(ctx, t.Webhook)
	if err != nil || h == nil || h.Turn != t.Number {
		return err
	}
	if err := s.trim(ctx, h.ID); err != nil {
		return err
	}
	next, err := nextPending(ctx, h.ID)
	if err != nil {
		return err
	}
	if h.Wakes = nil; next != nil {
		return h.wakeAt(ctx, latest(now(), *next.Scheduled))
	}
	if err := execute(ctx, "UPDATE lazr_webhooks SET turn = turn + 1, wakes = NULL WHERE id = ?", h.ID); err != nil {
		return err
	}
	return deleteIfDone(ctx, h.ID)
}

// nextPending returns the delivery that is due first, or nil.
func nextPending(ctx context.Context, hookID int64) (*delivery, error) {
	var found []*delivery
	err := lazr.DB(ctx).NewSelect().Model(&found).Where("webhook_id = ? AND scheduled IS NOT NULL", hookID).Order("scheduled", "id").Limit(1).Scan(ctx)
	if err != nil || len(found) == 0 {
		return nil, err
	}
	return found[0], nil
}

// deleteIfDone removes a webhook that is closed and has nothing more to send.
func deleteIfDone(ctx context.Context, hookID int64) error {
	return execute(ctx, "DELETE FROM lazr_webhooks WHERE id = ? AND closed AND wakes IS NULL", hookID)
}

func latest(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
