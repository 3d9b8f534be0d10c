package webhooks

import (
	"context"
	"time"

	"github.com/gantry-ws/gantry/lazr"
)

// failure is why an attempt did not succeed.
type failure struct {
	message      string // for the target's editors
	final        bool
	unsubscribes bool
}

// attempt sends a delivery, and records how that went. Its error is the server's own.
func (s *service) attempt(ctx context.Context, h *hook, d *delivery) error {
	at := latest(now(), *d.Scheduled)
	failed, err := s.deliver(ctx, h, d)
	if err != nil {
		return err
	}
	if ctx.Err() != nil && failed != nil { // which is no fault of the receiver's
		return ctx.Err()
	}
	if d.FirstSent == nil {
		d.FirstSent = &at
	}
	if d.Sent, d.Scheduled, d.Successful, d.ErrorMessage = &at, nil, new(failed == nil), nil; failed != nil {
		d.ErrorMessage = &failed.message
		if wait := retryAfter(at.Sub(*d.FirstSent)); wait > 0 && !failed.final {
			d.Scheduled = new(latest(now(), at).Add(wait))
		}
	}
	return s.db.Write(context.WithoutCancel(ctx), func(ctx context.Context) error {
		_, err := lazr.DB(ctx).NewUpdate().Model(d).Column("scheduled", "first_sent", "sent", "successful", "error_message").WherePK().Exec(ctx)
		if err != nil || failed == nil || !failed.unsubscribes {
			return err
		}
		return execute(ctx, "UPDATE lazr_webhooks SET active = FALSE, modified = ? WHERE id = ? AND delivery_url = ?", now(), h.ID, h.DeliveryURL)
	})
}

// deliver posts as much of a delivery as the webhook's registrant may now know.
func (s *service) deliver(ctx context.Context, h *hook, d *delivery) (*failure, error) {
	if !h.Active && !d.Event.Ping {
		return &failure{message: "Not sent, since the webhook is not active.", final: true}, nil
	}
	registrant, err := s.registrantOf(ctx, h)
	if err != nil {
		return nil, err
	}
	if !registrant.SignedIn() {
		return &failure{message: "Not sent, since the registrant is disabled or may no longer edit the target. Change the webhook to take it over.", final: true}, nil
	}
	e, err := s.narrowed(ctx, d, registrant)
	if err != nil {
		return nil, err
	}
	if e == nil {
		return &failure{message: "Not sent, since the registrant may not know of the change.", final: true}, nil
	}
	secret, opened := s.vault.open(h.SealedSecret)
	if !opened {
		return &failure{message: "Not sent, since the secret was encrypted with another server key. Set it again with setSecret, or start the server with that key."}, nil
	}
	request, err := newRequest(ctx, h.DeliveryURL, d.Name, *e, secret)
	if err != nil {
		return nil, err
	}
	return post(s.client, request), nil
}

// retryAfter is Launchpad's schedule: the wait after a failure that comes some time after the first
// attempt, or 0 to give up.
func retryAfter(age time.Duration) time.Duration {
	switch {
	case age < 10*time.Minute:
		return time.Minute
	case age < time.Hour:
		return 5 * time.Minute
	case age < 24*time.Hour:
		return time.Hour
	}
	return 0
}
