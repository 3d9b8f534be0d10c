package jobs

import (
	"time"

	"github.com/gantry-ws/gantry/lazr/app"
)

// QuickPart is Part with workers that look often, and never take a slow one for dead.
func QuickPart(kinds ...Kind) app.Part { return part(quickPace(time.Hour), kinds) }

// ImpatientPart is QuickPart with a lease short enough for a test to wait out.
func ImpatientPart(kinds ...Kind) app.Part { return part(quickPace(2*time.Second), kinds) }

func quickPace(lease time.Duration) pace {
	return pace{look: 20 * time.Millisecond, renew: 100 * time.Millisecond, lease: lease, grace: 200 * time.Millisecond}
}
