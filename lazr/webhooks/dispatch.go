package webhooks

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/gantry-ws/gantry/lazr/internal/changelog"
	"github.com/gantry-ws/gantry/lazr/internal/panics"
)

const (
	// lookEvery is how often a server looks for changes that others made and left. Looking writes nothing.
	lookEvery = 2 * time.Second
	// gatherFor is how long after a change of its own it looks, so that a busy log is read in batches.
	gatherFor = 250 * time.Millisecond
	// batchSize is the most changes whose deliveries are made in one transaction.
	batchSize = 200
	// saveEvery is how often progress is stored while changes come that no webhook hears of.
	saveEvery = time.Minute
)

// dispatcher makes deliveries of the log's changes. Every server has one. They store deliveries
// together with their progress, so only the first to come to a change has any effect.
type dispatcher struct {
	*service
	at             int64 // the position that it has come to
	saved, revived time.Time
}

func (s *service) keepDispatching(ctx context.Context) {
	d := &dispatcher{service: s, saved: time.Now()}
	look := time.NewTicker(lookEvery)
	defer look.Stop()
	for failing := false; ; {
		err := d.catchUp(ctx)
		if err != nil && !failing && ctx.Err() == nil {
			s.logger.ErrorContext(ctx, "making the deliveries of webhooks failed, and will be tried again", "error", err)
		}
		failing = err != nil
		select {
		case <-ctx.Done():
			return
		case <-look.C:
		case <-s.log.Committed():
			time.Sleep(gatherFor)
		}
	}
}

// Dispatch is for package lazrtest. It makes the deliveries of every change so far.
func (s *service) Dispatch(ctx context.Context) error { return (&dispatcher{service: s}).catchUp(ctx) }

func (d *dispatcher) catchUp(ctx context.Context) (err error) {
	defer func() {
		if failure := recover(); failure != nil { // in a rule or a model's hook
			err = panics.AsError(failure)
		}
	}()
	if time.Since(d.revived) > abandonedAfter {
		if err := d.revive(ctx); err != nil {
			return err
		}
		d.revived = time.Now()
	}
	head, err := d.log.Head(ctx)
	if err != nil || head.Position <= d.at {
		return err
	}
	// A webhook that is made after this question hears of nothing up to the head.
	if exist, err := d.db.Lookup(ctx, "SELECT 1 FROM lazr_webhooks LIMIT 1", nil, new(int)); err != nil {
		return err
	} else if !exist {
		return d.advance(ctx, head.Position, nil)
	}
	stored, err := d.progress(ctx)
	for d.at = max(d.at, stored); err == nil && d.at < head.Position; {
		err = d.step(ctx)
	}
	return err
}

func (d *dispatcher) progress(ctx context.Context) (position int64, err error) {
	_, err = d.db.Lookup(ctx, "SELECT position FROM lazr_webhook_progress WHERE id = 1", nil, &position)
	return position, err
}

// news is what a change means for a webhook.
type news struct {
	hookID   int64
	change   *changelog.Change
	event    *event // nil if it is sent nothing
	closesIt bool
}

// nextBatch does not end within one transaction's deletions. A webhook closes with the batch in
// which its target goes, and must hear of all that went with that.
func (d *dispatcher) nextBatch(ctx context.Context) ([]*changelog.Change, error) {
	batch, err := d.log.Read(ctx, d.at, batchSize)
	for more := batch; err == nil && len(more) == batchSize; batch = append(batch, more...) {
		last := more[batchSize-1]
		if last.Kind != changelog.Gone || !last.Date.Equal(batch[batchSize-1].Date) {
			break
		}
		more, err = d.log.Read(ctx, last.Position, batchSize)
	}
	return batch, err
}

// step takes the next few changes.
func (d *dispatcher) step(ctx context.Context) error {
	changes, err := d.nextBatch(ctx)
	if errors.Is(err, changelog.ErrLost) {
		first, err := d.log.FirstPosition(ctx)
		if err == nil {
			d.logger.WarnContext(ctx, "changes were pruned while no server ran, so webhooks may have missed some")
			d.saved = time.Time{}
			err = d.advance(ctx, first, nil)
		}
		return err
	}
	if err != nil || len(changes) == 0 {
		return err
	}
	var all []news
	a := d.newAudience()
	for _, c := range changes {
		found, err := a.newsOf(ctx, c)
		if err != nil {
			return err
		}
		all = append(all, found...)
	}
	return d.advance(ctx, changes[len(changes)-1].Position, all)
}

// advance moves to a position, and acts on the news up to there that no other dispatcher has.
func (d *dispatcher) advance(ctx context.Context, to int64, all []news) error {
	if len(all) > 0 || time.Since(d.saved) > saveEvery {
		err := d.db.Write(ctx, func(ctx context.Context) error {
			stored, err := d.progress(ctx)
			if err != nil || stored >= to {
				return err
			}
			byHook := map[int64][]news{}
			for _, n := range all {
				if n.change.Position > stored {
					byHook[n.hookID] = append(byHook[n.hookID], n)
				}
			}
			for id, theirs := range byHook {
				if err := d.act(ctx, id, theirs); err != nil {
					return err
				}
			}
			return execute(ctx, "UPDATE lazr_webhook_progress SET position = ? WHERE id = 1", to)
		})
		if err != nil {
			return err
		}
		d.saved = time.Now()
	}
	d.at = to
	return nil
}

// act makes one webhook's deliveries, and closes it if its target has gone.
func (s *service) act(ctx context.Context, hookID int64, all []news) error {
	h, err := hookWithID(ctx, hookID)
	if err != nil || h == nil {
		return err
	}
	var made []*delivery
	for _, n := range all {
		if n.event != nil && !h.Closed {
			made = append(made, newDelivery(h.ID, n.change.ID(), *n.event))
		}
	}
	if made != nil {
		err = s.add(ctx, *h, made)
	}
	if err != nil || !slices.ContainsFunc(all, func(n news) bool { return n.closesIt }) {
		return err
	}
	if err := execute(ctx, "UPDATE lazr_webhooks SET closed = TRUE WHERE id = ?", h.ID); err != nil {
		return err
	}
	return deleteIfDone(ctx, h.ID)
}
