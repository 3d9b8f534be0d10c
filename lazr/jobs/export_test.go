package jobs

import (
	"time"

	"github.com/gantry-ws/gantry/lazr/app"
)

// QuickPart is Part with workers that look often, and never take a slow one for dead.
func QuickPart(kinds ...Kind) app.Part { return part(quickPace(time.Hour), kinds) }

// ImpatientPart is QuickPart with a lease short enough for a test to wait out.
func ImpatientPart(kinds ...Kind) app.Part { return part(quickPace(2*time.Second), kinds) }

// DrowsyPart is QuickPart with workers that soon sleep.
func DrowsyPart(kinds ...Kind) app.Part {
	p := quickPace(time.Hour)
	p.rest = 100 * time.Millisecond
	return part(p, kinds)
}

func quickPace(lease time.Duration) pace {
	return pace{look: 20 * time.Millisecond, renew: 100 * time.Millisecond, lease: lease, grace: 200 * time.Millisecond, rest: time.Hour}
}
