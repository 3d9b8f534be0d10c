package changelog

import "context"

// Revocations differs once any credential may have lost something. So one query serves all
// followers, and only then need each look at its own. The zero value equals none that has been read.
type Revocations struct {
	isRead      bool
	count, last int64
}

// revocations counts among far more of the accounts' events than are ever being committed at once,
// since their ids too commit out of order.
func (l *Log) revocations(ctx context.Context) (r Revocations, err error) {
	const ask = `SELECT count(*), coalesce(max(id), 0) FROM lazr_account_events WHERE id > (SELECT max(id) FROM lazr_account_events) - ?
		AND kind NOT IN ('SIGNED_IN', 'SIGN_IN_REFUSED', 'ADDED', 'ACCESS_APPROVED', 'TOKEN_GRANTED')`
	r.isRead, err = l.db.Lookup(ctx, ask, []any{100}, &r.count, &r.last)
	return r, err
}
