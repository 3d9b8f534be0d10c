package core

import (
	"net/netip"
	"time"
)

// Served is a request that has been answered, as logs and metrics want it. It holds no secret.
type Served struct {
	Method string
	Path   string // escaped, and without the query, where a credential may be
	Client netip.Addr
	Caller string // the account's name, if any

	// Resource is an entry type, a collection, "TYPE.FIELD" or a mount. Operation is an
	// operation's name, or else the method in lower case. Clients cannot invent either.
	Resource, Operation string

	Status   int
	Bytes    int64 // of the answer's body
	Duration time.Duration
}
