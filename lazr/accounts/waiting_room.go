package accounts

import (
	"context"
	"net/http"
	"time"

	"github.com/gantry-ws/gantry/lazr"
)

// These bound the requests of one kind that can be stored without signing in: by one network, and by all.
const (
	maxWaitingPerNetwork = 200
	maxWaiting           = 10000
)

// waitingRoom bounds the rows that anyone can add to a table, and that then wait for a user.
// The table has the columns network and expires.
type waitingRoom struct {
	table, waiting string // the second is a condition
	what           string
	perNetwork     int
}

// makeRoom refuses a network that has had its share. When all networks together have, the
// oldest give way, so that a flood cannot shut everyone out. Call it in the transaction that adds a row.
func (a *Accounts) makeRoom(ctx context.Context, room waitingRoom) error {
	waiting, err := a.db.Bun(ctx).NewSelect().Table(room.table).Where(room.waiting+" AND network = ? AND expires > ?", networkOf(ctx), time.Now()).Count(ctx)
	if err != nil {
		return err
	}
	if int(waiting) >= room.perNetwork {
		return lazr.Errorf(http.StatusTooManyRequests, "Your address has %d %s waiting. Try again later.", waiting, room.what)
	}
	rows := room.table + " WHERE " + room.waiting
	return a.execute(ctx, "DELETE FROM "+rows+" AND expires <= (SELECT expires FROM "+rows+" ORDER BY expires DESC LIMIT 1 OFFSET ?)", maxWaiting-1)
}
