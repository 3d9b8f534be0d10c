package entries

import (
	"cmp"
	"errors"
	"net/http"

	"github.com/gantry-ws/gantry/lazr/core"
)

// Faults collects what is wrong with a request, to report it all at once.
type Faults []core.Fault

// Add records what is wrong with a field or argument.
func (f *Faults) Add(name, reason string) { *f = append(*f, core.Fault{Name: name, Reason: reason}) }

// Err returns nil if there are none.
func (f Faults) Err() error {
	if len(f) == 0 {
		return nil
	}
	return &core.Error{Status: http.StatusBadRequest, Faults: f}
}

// HasStatus reports whether err is or wraps a refusal of a status.
func HasStatus(err error, status int) bool {
	refusal, ok := errors.AsType[*core.Error](err)
	return ok && refusal.Status == status
}

// ErrNoResource is the refusal of what is absent or hidden.
func ErrNoResource() error { return core.NotFound("There is nothing at this address.") }

// OrNotFound is the error of a lookup that failed or found nothing. What is hidden
// and what does not exist get the same answer.
func OrNotFound(err error) error { return cmp.Or(err, ErrNoResource()) }
