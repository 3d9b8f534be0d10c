package lazr

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/gantry-ws/gantry/lazr/internal/codec"
)

// Limits bound what one client can ask of a service. A field that is 0 has the value
// that [DefaultLimits] gives it.
type Limits struct {
	Header int64 // bytes of a request's line and headers; the [http.Server] must allow as many
	Body   int64 // bytes of a form or JSON body
	Upload int64 // bytes of a body with files, or of any body for a mounted handler
	Depth  int   // of JSON's arrays and objects within each other
	Items  int   // of one list or map that a client sends
	Steps  int   // of a request to +atomic

	// Stall is how long a client may take to send or receive 64 KiB.
	Stall time.Duration
	// Time is how long the server may work on a request, from the last that it read of
	// it until it starts to answer. Then the request's context ends. It does not apply
	// to an operation with [NoTransaction].
	Time time.Duration
	// Rate is the requests a second for each account, and for each network's anonymous
	// callers together. Twice as many may come at once. Each service counts by itself.
	Rate int
}

// DefaultLimits returns limits that are well above real use, with no limit on the rate.
func DefaultLimits() Limits {
	return Limits{Header: 64 << 10, Body: 8 << 20, Upload: 1 << 30, Depth: 100, Items: 10_000, Steps: 100, Stall: 30 * time.Second, Time: time.Minute}
}

// LimitsOf returns the limits of the context's service, for code that reads other formats.
func LimitsOf(ctx context.Context) Limits { return serviceOf(ctx).limits }

func (l Limits) withDefaults() (Limits, error) {
	if min(l.Header, l.Body, l.Upload, int64(min(l.Depth, l.Items, l.Steps, l.Rate)), int64(min(l.Stall, l.Time))) < 0 {
		return l, errors.New("a limit cannot be negative")
	}
	d := DefaultLimits()
	return Limits{
		Header: cmp.Or(l.Header, d.Header), Body: cmp.Or(l.Body, d.Body), Upload: cmp.Or(l.Upload, d.Upload),
		Depth: cmp.Or(l.Depth, d.Depth), Items: cmp.Or(l.Items, d.Items), Steps: cmp.Or(l.Steps, d.Steps),
		Stall: cmp.Or(l.Stall, d.Stall), Time: cmp.Or(l.Time, d.Time), Rate: l.Rate,
	}, nil
}

func (l Limits) bounds() codec.Bounds { return codec.Bounds{Depth: l.Depth, Items: l.Items} }
