package entries

import (
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/core"
)

// RequireWrite refuses a credential that cannot write. Whether a caller with no
// credential may is for rules to say.
func RequireWrite(c core.Caller) error {
	if c.SignedIn() && !c.Write {
		return core.Forbidden("This token may only read.")
	}
	return RequireScope(c, nil)
}

// RequireScope refuses a credential that is confined to scopes other than these.
func RequireScope(c core.Caller, scopes []string) error {
	if len(c.Scopes) == 0 || slices.ContainsFunc(scopes, func(scope string) bool { return slices.Contains(c.Scopes, scope) }) {
		return nil
	}
	return core.Forbidden("This token may only call operations of the scopes %s.", strings.Join(c.Scopes, ", "))
}

// Unconfined returns the caller as an operation within their scopes meets them.
func Unconfined(c core.Caller) core.Caller {
	c.Scopes = nil
	return c
}
