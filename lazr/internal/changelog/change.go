package changelog

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"time"
)

// Kind says what became of an entry.
type Kind string

// The kinds.
const (
	Created Kind = "created"
	Changed Kind = "changed"
	Gone    Kind = "gone"
)

// Change is what one transaction did to one entry, whoever may know. An entry that moves has two:
// it is gone from one path, and created at another. A change remembers the answers that
// [Change.Tell] gets from the database, so read it again before telling it much later.
type Change struct {
	Position int64 // from 1, with no gaps
	Date     time.Time
	Entry    Ref
	Kind     Kind  // a caller may be told another, if the change hid or showed the entry
	Account  int64 // whose doing it was, or 0

	id      int64
	detail  detail
	log     *Log
	answers answers
}

// detail is the part of a change that is stored as JSON.
type detail struct {
	Path    string        `json:"path,omitempty"`
	Through []Ref         `json:"through,omitempty"`
	Fields  []fieldChange `json:"fields,omitempty"`
	Moved   bool          `json:"moved,omitempty"`
	// Before is nil if the entry was not there, or if the rules read nothing that has changed.
	Before *scene `json:"before,omitempty"`
	After  *scene `json:"after,omitempty"`
}

// fieldChange is a field, by its first name. If it has witnesses, it has changed only for those who see one.
type fieldChange struct {
	Name      string   `json:"name"`
	Witnesses []*scene `json:"witnesses,omitempty"`
}

// Through lists the entries that the entry's path went through, nearest first.
func (c *Change) Through() []Ref { return c.detail.Through }

// Moved reports whether the change is one of the two that a move makes.
func (c *Change) Moved() bool { return c.detail.Moved }

// find returns the changes that the end of a query picks.
func (l *Log) find(ctx context.Context, where string, args ...any) (found []*Change, err error) {
	const all = "SELECT id, coalesce(position, 0), micros, type, entry_key, kind, account_id, detail FROM lazr_changes WHERE "
	err = l.db.Read(ctx, all+where, args, func(rows *sql.Rows) error {
		for rows.Next() {
			c := &Change{log: l}
			var micros int64
			var encoded []byte
			if err := rows.Scan(&c.id, &c.Position, &micros, &c.Entry.Type, &c.Entry.Key, &c.Kind, &c.Account, &encoded); err != nil {
				return err
			}
			if err := json.Unmarshal(encoded, &c.detail); err != nil {
				return fmt.Errorf("the change %d: %w", c.id, err)
			}
			c.Date, found = time.UnixMicro(micros).UTC(), append(found, c)
		}
		return nil
	})
	return found, err
}
