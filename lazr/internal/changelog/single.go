package changelog

import "context"

// ID names the change for [Log.Change]. One whose transaction began after another's commit has a higher id.
func (c *Change) ID() int64 { return c.id }

// IsLogged reports whether the change is for the feed, and not only for webhooks.
func (c *Change) IsLogged() bool {
	s := c.log.subjects[c.Entry.Type]
	return s != nil && s.m.Logged
}

// Change reads one again, or returns [ErrLost].
func (l *Log) Change(ctx context.Context, id int64) (*Change, error) {
	found, err := l.find(ctx, "id = ? AND type <> ''", id)
	if err != nil {
		return nil, err
	}
	if len(found) == 0 {
		return nil, ErrLost
	}
	return found[0], nil
}

// LastID returns the highest id so far. Unlike [Log.Head], it can be asked within a transaction.
func (l *Log) LastID(ctx context.Context) (id int64, err error) {
	_, err = l.db.Lookup(ctx, "SELECT max(id) FROM lazr_changes", nil, &id)
	return id, err
}

// FirstPosition returns the earliest that [Log.Read] can follow.
func (l *Log) FirstPosition(ctx context.Context) (position int64, err error) {
	_, err = l.db.Lookup(ctx, "SELECT min(position) FROM lazr_changes", nil, &position)
	return position, err
}

// DeletedSince reports whether a change with a higher id deleted an entry. Another may have its key now.
func (l *Log) DeletedSince(ctx context.Context, entry Ref, id int64) (bool, error) {
	const ask = `SELECT 1 FROM lazr_changes WHERE type = ? AND entry_key = ? AND id > ? AND kind = 'gone' AND detail NOT LIKE '%"moved":true%' LIMIT 1`
	return l.db.Lookup(ctx, ask, []any{entry.Type, entry.Key, id}, new(int))
}
