package lazr

import (
	"context"

	"github.com/gantry-ws/gantry/lazr/internal/front"
)

// Tally counts one for a key, such as "views of page 7", without making a request wait for the
// database. Within a second, add is called with what the key has gathered, in a transaction and with
// no caller. If it fails, that is logged. Closing the database writes what is left; a crash loses it.
//
// Outside a request, within a transaction, and under package lazrtest, add is called at once.
func Tally(ctx context.Context, key string, add func(ctx context.Context, count int64) error) error {
	return front.ServerOf(ctx).Tally(ctx, key, add)
}
