package lazr

import (
	"context"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/front"
)

// Limits bound what one client can ask of a service. A field that is 0 has the value
// that [DefaultLimits] gives it.
type Limits = core.Limits

// DefaultLimits returns limits that are well above real use, with no limit on the rate.
func DefaultLimits() Limits { return core.DefaultLimits() }

// LimitsOf returns the limits of the context's service, for code that reads other formats.
func LimitsOf(ctx context.Context) Limits { return front.ServerOf(ctx).Limits }
