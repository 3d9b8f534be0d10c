package lazr

import (
	"context"
	"net/http"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/front"
)

// Error is a refusal that the client may read. Any other error that reaches the
// engine is logged, and answered with a 5xx and the id of the log record.
type Error = core.Error

// Fault says what is wrong with one field or argument.
type Fault = core.Fault

// Errorf returns an [Error] with any status.
func Errorf(status int, format string, args ...any) error {
	return core.Errorf(status, format, args...)
}

// Invalid returns a 400 [Error] about the named field or argument. Several may
// be reported at once with [errors.Join].
//
//	return errors.Join(
//		lazr.Invalid("start", "Must be in the future."),
//		lazr.Invalid("end", "Must follow the start."),
//	)
//
// Use the public name. Clients read a "name: reason" line for each, or a list of them in
// application/problem+json.
func Invalid(name, format string, args ...any) error { return core.Invalid(name, format, args...) }

// Forbidden returns a 403 [Error], which an anonymous caller gets as 401.
//
// For what the caller must not know to exist, return [NotFound].
func Forbidden(format string, args ...any) error { return core.Forbidden(format, args...) }

// NotFound returns a 404 [Error].
func NotFound(format string, args ...any) error { return core.NotFound(format, args...) }

// Conflict returns a 409 [Error].
func Conflict(format string, args ...any) error { return core.Conflict(format, args...) }

// IsNotFound reports whether err is or wraps a 404 [Error].
func IsNotFound(err error) bool { return entries.HasStatus(err, http.StatusNotFound) }

// IsForbidden reports whether err is or wraps a 403 [Error].
func IsForbidden(err error) bool { return entries.HasStatus(err, http.StatusForbidden) }

// AsError returns what a client may be told of an error. One that is not a refusal
// is logged, and becomes a 5xx that holds only its kind and the id of the log record.
func AsError(ctx context.Context, err error) *Error { return front.AsError(ctx, err) }

// WriteError answers a request that came through a service with [AsError] of an
// error: as plain text, or as application/problem+json if the client accepts that.
func WriteError(w http.ResponseWriter, r *http.Request, err error) { front.WriteError(w, r, err) }
