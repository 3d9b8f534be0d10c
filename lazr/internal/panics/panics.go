// Package panics lets a panic in a service's code fail its work, and not the server.
package panics

import (
	"fmt"
	"runtime/debug"
)

// AsError makes a recovered panic into a failure, with its stack.
func AsError(failure any) error { return fmt.Errorf("panic: %v\n%s", failure, debug.Stack()) }
