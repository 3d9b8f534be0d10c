package front

import (
	"net/http"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/model"
)

// Sibling is something that an optional part serves under each version's root.
type Sibling interface {
	ServeUnder(http.ResponseWriter, *http.Request, Root) error
}

// Root is the version under which a request for something in [Server.Beside] has come. The
// request has been checked, authenticated and counted.
type Root struct {
	Version *model.Version
	URL     string // with its final slash
	// Authenticate is the way that it was authenticated.
	Authenticate func(*http.Request) (core.Caller, error)
}
