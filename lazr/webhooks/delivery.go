package webhooks

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"time"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
)

// A webhook keeps its latest deliveries, and earlier ones while they are pending, up to a limit.
const (
	mostListed = 300
	mostKept   = 10_000
)

// delivery is one event for one webhook, however often it is sent.
type delivery struct {
	bun.BaseModel `bun:"table:lazr_webhook_deliveries"`

	ID           int64           `bun:",pk,autoincrement"`
	Name         string          `lazr:"id" doc:"What the headers webhook-id and X-Launchpad-Delivery hold, in every attempt."`
	Webhook      *hook           `bun:"-" lazr:"webhook" doc:"The webhook that it is for."`
	EventType    string          `lazr:"event_type,filterable" example:"ping" doc:"The type of its event."`
	Payload      json.RawMessage `bun:"-" lazr:"payload" doc:"Its body, with only those fields named that you may read."`
	Pending      bool            `bun:"-" lazr:"pending,filterable" doc:"Whether an attempt is still to come."`
	Successful   *bool           `lazr:"successful,filterable" doc:"Whether the receiver accepted the last attempt. Null before the first."`
	ErrorMessage *string         `lazr:"error_message" doc:"Why the last attempt failed, if it did."`
	Created      time.Time       `lazr:"date_created" doc:"When it was made."`
	Scheduled    *time.Time      `lazr:"date_scheduled" doc:"When the next attempt is due, if there is to be one."`
	FirstSent    *time.Time      `lazr:"date_first_sent" doc:"When the first attempt was made."`
	Sent         *time.Time      `lazr:"date_sent" doc:"When the last attempt was made."`

	WebhookID int64
	ChangeID  int64
	Event     event // as the registrant could know it when the delivery was made
}

func declareDeliveries(api *lazr.API) {
	lazr.Entry[delivery](api, "webhook_delivery", "/+webhooks/{WebhookID}/+delivery/{id}",
		lazr.Doc("An event that has been posted to a webhook's URL, or is to be."),
		lazr.Source(func(context.Context) ([]*delivery, error) { return nil, nil }),
		foundBy(findDelivery),
		lazr.Visible(lazr.Named(editors+", and may know of the change", lazr.SignedIn)),
		lazr.Editable(lazr.Named(editors, lazr.SignedIn)),
		lazr.HoldsSecrets(), // in the receiver's URL, or in an entry's changes
		lazr.Write("retry", (*delivery).retry, lazr.Doc("Send it again now, even if it has succeeded.")),
	)
}

func newDelivery(hookID, changeID int64, e event) *delivery {
	made := now()
	return &delivery{Name: rand.Text(), WebhookID: hookID, ChangeID: changeID, EventType: e.eventType(), Event: e, Created: made, Scheduled: &made}
}

func findDelivery(ctx context.Context, values []string) (*delivery, error) {
	h, err := findHook(ctx, values[0])
	if err != nil || h == nil || codec.CheckStorable(values[1]) != nil {
		return nil, err
	}
	found, err := h.deliveriesWhere(ctx, "name = ?", values[1])
	if len(found) == 0 {
		return nil, err
	}
	return found[0], err
}

func (h *hook) deliveries(ctx context.Context) ([]*delivery, error) {
	return h.deliveriesWhere(ctx, "TRUE")
}

// deliveriesWhere returns the latest, as the caller may know them.
func (h *hook) deliveriesWhere(ctx context.Context, condition string, args ...any) (shown []*delivery, err error) {
	var all []*delivery
	err = lazr.DB(ctx).NewSelect().Model(&all).Where("webhook_id = ?", h.ID).Where(condition, args...).Order("id DESC").Limit(mostListed).Scan(ctx)
	if err != nil {
		return nil, err
	}
	for _, d := range all {
		e, err := serviceOf(ctx).narrowed(ctx, d, lazr.CallerOf(ctx))
		if err == nil && e != nil {
			d.Webhook, d.Pending, shown = h, d.Scheduled != nil, append(shown, d)
			d.Payload, err = json.Marshal(e)
		}
		if err != nil {
			return nil, err
		}
	}
	return shown, nil
}

func (h *hook) ping(ctx context.Context, _ lazr.None) (*delivery, error) {
	d := newDelivery(h.ID, 0, event{Ping: true})
	if err := serviceOf(ctx).add(ctx, *h, []*delivery{d}); err != nil {
		return nil, err
	}
	d.Webhook, d.Pending = h, true
	var err error
	d.Payload, err = json.Marshal(d.Event)
	return d, err
}

// add stores deliveries for a webhook that was read in the same transaction, and sees that they are sent.
func (s *service) add(ctx context.Context, h hook, made []*delivery) error {
	if _, err := lazr.DB(ctx).NewInsert().Model(&made).ExcludeColumn("id").Returning("NULL").Exec(ctx); err != nil {
		return err
	}
	if err := s.trim(ctx, h.ID); err != nil {
		return err
	}
	return h.wakeAt(ctx, now())
}

// trim holds a webhook's deliveries to their limits.
func (s *service) trim(ctx context.Context, hookID int64) error {
	const beyond = `DELETE FROM lazr_webhook_deliveries WHERE webhook_id = ?0
		AND id <= (SELECT id FROM lazr_webhook_deliveries WHERE webhook_id = ?0 ORDER BY id DESC LIMIT 1 OFFSET ?1)`
	if err := execute(ctx, beyond+" AND scheduled IS NULL", hookID, mostListed); err != nil {
		return err
	}
	result, err := lazr.DB(ctx).ExecContext(ctx, beyond, hookID, mostKept)
	if err != nil {
		return err
	}
	if dropped, _ := result.RowsAffected(); dropped > 0 { // both drivers tell
		s.db.AfterCommit(ctx, func() {
			s.logger.WarnContext(ctx, "a webhook has too many pending deliveries, so the oldest were dropped", "webhook", hookID, "dropped", dropped)
		})
	}
	return nil
}

type retryArguments struct {
	Reset bool `lazr:"reset" doc:"Whether to count this as its first attempt, so that a failure is retried for another day."`
}

func (d *delivery) retry(ctx context.Context, in retryArguments) error {
	due := now()
	if d.Scheduled, d.Pending = &due, true; in.Reset {
		d.FirstSent = nil
	}
	if _, err := lazr.DB(ctx).NewUpdate().Model(d).Column("scheduled", "first_sent").WherePK().Exec(ctx); err != nil {
		return err
	}
	return d.Webhook.wakeAt(ctx, due)
}
