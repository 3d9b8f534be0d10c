package core

import (
	"fmt"
	"net/http"
	"strings"
)

// Error is a refusal that the client may read. Any other error that reaches the
// engine is logged, and answered with a 5xx and the id of the log record.
type Error struct {
	Status int
	// Code is a stable name for programs. If empty, it follows from Status.
	Code    string
	Message string
	// Faults lists the bad fields or arguments, if that is the cause.
	Faults []Fault

	cause            error
	signingInMayHelp bool
}

// Unwrap returns the failure behind the refusal, which clients never read.
func (e *Error) Unwrap() error { return e.cause }

// Because returns a copy of the refusal with a failure behind it.
func (e *Error) Because(cause error) *Error {
	clone := *e
	clone.cause = cause
	return &clone
}

// StatusFor returns the status that a caller is answered with. It is 401 for an anonymous
// one if the refusal comes from [Forbidden].
func (e *Error) StatusFor(caller Caller) int {
	if e.signingInMayHelp && !caller.SignedIn() {
		return http.StatusUnauthorized
	}
	return e.Status
}

// Fault says what is wrong with one field or argument.
type Fault struct {
	Name   string `json:"name"`
	Reason string `json:"reason"`
}

// Error returns the message, then one "name: reason" line for each fault.
func (e *Error) Error() string {
	var lines []string
	if e.Message != "" {
		lines = append(lines, e.Message)
	}
	for _, fault := range e.Faults {
		lines = append(lines, oneLine.Replace(fault.Name+": "+fault.Reason))
	}
	return strings.Join(lines, "\n")
}

var oneLine = strings.NewReplacer("\n", `\n`, "\r", `\r`)

// Errorf returns an [Error] with any status.
func Errorf(status int, format string, args ...any) error {
	return &Error{Status: status, Message: fmt.Sprintf(format, args...)}
}

// Invalid returns a 400 [Error] about the named field or argument. Several may
// be reported at once with [errors.Join].
func Invalid(name, format string, args ...any) error {
	return &Error{Status: http.StatusBadRequest, Faults: []Fault{{name, fmt.Sprintf(format, args...)}}}
}

// Forbidden returns a 403 [Error], which an anonymous caller gets as 401.
func Forbidden(format string, args ...any) error {
	return &Error{Status: http.StatusForbidden, Message: fmt.Sprintf(format, args...), signingInMayHelp: true}
}

// NotFound returns a 404 [Error].
func NotFound(format string, args ...any) error {
	return Errorf(http.StatusNotFound, format, args...)
}

// Conflict returns a 409 [Error].
func Conflict(format string, args ...any) error {
	return Errorf(http.StatusConflict, format, args...)
}
