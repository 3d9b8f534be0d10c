package jobs

import (
	"time"

	"github.com/gantry-ws/gantry/lazr/app"
)

// QuickPart is Part with a lease short enough for a test to wait out.
func QuickPart(kinds ...Kind) app.Part {
	return part(pace{look: 20 * time.Millisecond, lease: 1500 * time.Millisecond}, kinds)
}
