// Package wire reads and writes the HTTP details of the protocol: parameters,
// bodies, content negotiation, entity tags and a request's public address. It
// knows nothing of declarations. Its errors are worded for the client.
package wire

import (
	"errors"
	"fmt"
	"net/http"
)

// Refusal is a request that cannot be read.
type Refusal struct {
	Status  int
	Message string
	Unread  error // what the reader gave, if it failed
}

func (r *Refusal) Error() string { return r.Message }

// HTTPStatus returns the status to answer with.
func (r *Refusal) HTTPStatus() int { return r.Status }

func refuse(status int, format string, args ...any) error {
	return &Refusal{Status: status, Message: fmt.Sprintf(format, args...)}
}

// TooLarge refuses a body that is over a limit.
func TooLarge(limit int64) error {
	return refuse(http.StatusRequestEntityTooLarge, "The request body is over the limit of %d bytes.", limit)
}

// unreadable explains a failure to read from the client.
func unreadable(err error) error {
	if tooLarge, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return TooLarge(tooLarge.Limit)
	}
	if refusal, ok := errors.AsType[*Refusal](err); ok {
		return refusal
	}
	return &Refusal{http.StatusBadRequest, fmt.Sprintf("The request body could not be read: %v.", err), err}
}
