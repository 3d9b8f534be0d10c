// Package core holds the types that every layer of the engine shares. Use them by the
// names that package lazr gives them, as in lazr.Caller.
package core

// Caller is who makes a request, and what their credential allows. The zero
// value is the anonymous caller.
type Caller struct {
	ID    int64 // the account's; never 0 for a known caller
	Name  string
	Admin bool

	// Write says that the credential may change data.
	Write bool
	// Private says that the credential may see what anonymous callers may not.
	Private bool
	// Scopes, if there are any, confine the credential to the operations
	// declared with one of them.
	Scopes []string
}

// SignedIn reports whether the caller is known.
func (c Caller) SignedIn() bool { return c.ID != 0 }

// Viewer returns the caller as visibility rules meet them: anonymous, unless
// the credential reaches private data.
func (c Caller) Viewer() Caller {
	if !c.Private || len(c.Scopes) > 0 {
		return Caller{}
	}
	return c
}
