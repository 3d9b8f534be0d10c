package lazr

import (
	"context"
	"fmt"

	"github.com/gantry-ws/gantry/lazr/internal/front"
)

// Tally counts things by a key, such as views by a page's id, without making a request wait for the database.
type Tally[K comparable] struct {
	name string
	add  func(ctx context.Context, key K, count int64) error
}

// NewTally returns one, to keep in a variable of the package. Its name is for the log. Within a second
// of a count, add is called with what the key has gathered, in a transaction and with no caller. If it
// fails, that is logged. Closing the database writes what is left; a crash loses it.
//
//	var views = lazr.NewTally("views", func(ctx context.Context, id int64, count int64) error {
//		_, err := lazr.Lookup(ctx, lazr.Expr("UPDATE pages SET views = views + ? WHERE id = ?", count, id))
//		return err
//	})
func NewTally[K comparable](name string, add func(ctx context.Context, key K, count int64) error) *Tally[K] {
	return &Tally[K]{name, add}
}

// Count counts one. The key is kept until it is written, so give an id and not an entry.
//
// Outside a request, within a transaction, and under package lazrtest, it is written at once.
func (t *Tally[K]) Count(ctx context.Context, key K) error {
	return front.ServerOf(ctx).Tally(ctx, fmt.Sprintf("%s %#v (%p)", t.name, key, t), func(ctx context.Context, count int64) error {
		return t.add(ctx, key, count)
	})
}
