package mail

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
)

// The most requests for mail. They are counted in the database, and so across servers.
const (
	// maxPerMailbox is for one purpose, within a link's lifetime. So when a stranger has used
	// them up, the owner has links that still work.
	maxPerMailbox = 3
	maxPerNetwork = 20   // in an hour
	maxInAll      = 1000 // in an hour
)

// admit refuses a link that would pass a limit. A refusal is not counted, and so prolongs nothing.
func (l *link) admit(ctx context.Context, tx bun.IDB) error {
	for _, limit := range []struct {
		among  string
		most   int
		within time.Duration
		reason string
	}{
		{"mailbox = ?0 AND path = ?1", maxPerMailbox, l.Expires.Sub(l.Created), "Mail has been asked for too often for this address. Look for a link that was sent before, or try"},
		{"network = ?2", maxPerNetwork, time.Hour, "Mail has been asked for too often from your network. Try"},
		{"TRUE", maxInAll, time.Hour, "This service has been asked for too much mail. Try"},
	} {
		var oldest time.Time
		err := tx.QueryRowContext(ctx, "SELECT created FROM lazr_mail_links WHERE "+limit.among+" AND created > ?3 ORDER BY created DESC LIMIT 1 OFFSET ?4",
			l.Mailbox, l.Path, l.Network, l.Created.Add(-limit.within), limit.most-1).Scan(&oldest)
		if err == nil {
			return tooOften{limit.reason, oldest.Add(limit.within).Sub(l.Created)}
		}
		if !errors.Is(err, sql.ErrNoRows) {
			return err
		}
	}
	return nil
}

// tooOften is a refusal that lasts for some time.
type tooOften struct {
	reason string
	wait   time.Duration
}

func (t tooOften) Error() string { return t.Unwrap().Error() }

func (t tooOften) Unwrap() error {
	when := "a minute"
	if t.wait > time.Hour {
		when = fmt.Sprintf("%d hours", t.wait/time.Hour+1)
	} else if t.wait > time.Minute {
		when = fmt.Sprintf("%d minutes", t.wait/time.Minute+1)
	}
	return lazr.Errorf(http.StatusTooManyRequests, "%s again in %s.", t.reason, when)
}
