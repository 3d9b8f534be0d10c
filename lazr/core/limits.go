package core

import "time"

// Limits bound what one client can ask of a service. A field that is 0 has the value
// that [DefaultLimits] gives it.
type Limits struct {
	Header int64 // bytes of a request's line and headers; the http.Server must allow as many
	Body   int64 // bytes of a form or JSON body
	Upload int64 // bytes of a body with files, or of any body for a mounted handler
	Depth  int   // of JSON's arrays and objects within each other
	Items  int   // of one list or map that a client sends
	Steps  int   // of a request to +atomic
	// Memory is the bytes that all requests' costly work may use together. See lazr.Reserve.
	Memory int64
	// Quota is the bytes of files that each account may store, and anonymous callers together.
	Quota int64

	// Stall is how long a client may take to send or receive 64 KiB.
	Stall time.Duration
	// Time is how long the server may work on a request, from the last that it read of
	// it until it starts to answer. Then the request's context ends. It does not apply
	// to an operation with lazr.NoTransaction.
	Time time.Duration
	// Rate is the requests a second for each account, and for each network's anonymous
	// callers together. Twice as many may come at once. Each service counts by itself.
	Rate int
}

// DefaultLimits returns limits that are well above real use, with no limit on the rate and no quota.
func DefaultLimits() Limits {
	return Limits{Header: 64 << 10, Body: 8 << 20, Upload: 1 << 30, Depth: 100, Items: 10_000, Steps: 100, Memory: 192 << 20, Stall: 30 * time.Second, Time: time.Minute}
}
