package changelog

import (
	"context"
	"time"

	"github.com/uptrace/bun"
)

// pruneStep is how many changes one transaction removes.
const pruneStep = 2000

// Prune forgets the changes from before a time. It writes only if there are any.
func (l *Log) Prune(ctx context.Context, before time.Time) error {
	if _, err := l.Head(ctx); err != nil {
		return err
	}
	const ask = `SELECT blank.position, coalesce((SELECT position - 1 FROM lazr_changes WHERE position > blank.position AND micros >= ? ORDER BY position LIMIT 1), newest.position), newest.position
		FROM (SELECT min(position) AS position FROM lazr_changes) AS blank, (SELECT position FROM lazr_changes WHERE position IS NOT NULL ORDER BY id DESC LIMIT 1) AS newest`
	var blank, through, newest int64
	_, err := l.db.Lookup(ctx, ask, []any{before.UnixMicro()}, &blank, &through, &newest)
	through = min(through, newest) // which keeps the highest id from being given again
	for err == nil && blank < through {
		blank = min(blank+pruneStep, through)
		err = l.maintain(ctx, func(ctx context.Context, tx bun.IDB) error {
			// The last to go is left blank, so that a cursor which has passed it stays good.
			_, err := tx.ExecContext(ctx, `DELETE FROM lazr_changes WHERE position < ?0;
				UPDATE lazr_changes SET type = '', entry_key = '', kind = '', account_id = 0, detail = '{}' WHERE position = ?0`, blank)
			if err == nil && blank == through {
				_, err = tx.ExecContext(ctx, `DELETE FROM lazr_change_rows WHERE micros < ?0
					AND micros < coalesce((SELECT min(micros) FROM lazr_changes WHERE type <> ''), ?0)`, before.UnixMicro())
			}
			return err
		})
	}
	return err
}
