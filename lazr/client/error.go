package client

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"strings"
)

// An [*Error] matches the one of these that has its status, by [errors.Is].
var (
	ErrInvalid      error = statusError(http.StatusBadRequest)
	ErrUnauthorized error = statusError(http.StatusUnauthorized)
	ErrForbidden    error = statusError(http.StatusForbidden)
	ErrNotFound     error = statusError(http.StatusNotFound)
	ErrConflict     error = statusError(http.StatusConflict)
	// ErrStale says that someone else has changed the entry since it was read.
	ErrStale error = statusError(http.StatusPreconditionFailed)
	// ErrCursorExpired says that the changes since a cursor can no longer be told. See [Client.Changes].
	ErrCursorExpired error = statusError(http.StatusGone)
)

// These errors are found without asking the service.
var (
	// ErrRedacted comes of following a link that the caller may not read.
	ErrRedacted = errors.New("the link is redacted: the caller may not read it")
	// ErrNullLink comes of following a link that is not set.
	ErrNullLink = errors.New("the link is not set")
	// ErrUnsaved refuses an operation that would overwrite changes to its entry.
	ErrUnsaved = errors.New("the entry has unsaved changes; save or refresh it first")
)

type statusError int

func (s statusError) Error() string { return http.StatusText(int(s)) }

// Error is a service's refusal or failure.
type Error struct {
	Method, URL string // of the request, less its query
	Status      int
	// Code is a stable name for the cause. Launchpad gives none.
	Code    string
	Message string
	// Faults lists the bad fields or arguments, if that is the cause.
	Faults []Fault
	// Step is the step of [Client.Atomic] that failed, from 1, or else 0.
	Step int
	// OopsID identifies a failure in the service's log.
	OopsID string
}

// Fault says what is wrong with one field or argument.
type Fault struct {
	Name   string `json:"name"`
	Reason string `json:"reason"`
}

// Error returns the request, the status and the message.
func (e *Error) Error() string {
	text := fmt.Sprintf("%s %s: %d %s", e.Method, e.URL, e.Status, http.StatusText(e.Status))
	if e.Message != "" {
		text += ": " + e.Message
	}
	return text
}

// Is reports whether target is the error of this status, such as [ErrNotFound].
func (e *Error) Is(target error) bool { return target == statusError(e.Status) }

const maxErrorBody = 1 << 20

func errorFrom(response *http.Response) *Error {
	address := *response.Request.URL
	address.RawQuery, address.User = "", nil
	e := &Error{Method: response.Request.Method, URL: address.String(), Status: response.StatusCode, OopsID: response.Header.Get("X-Lazr-OopsId")}
	body, _ := io.ReadAll(io.LimitReader(response.Body, maxErrorBody)) // the status is news enough
	var problem struct {
		Title, Detail, Code string
		Errors              []Fault
		Step                int
	}
	switch mediaType, _, _ := mime.ParseMediaType(response.Header.Get("Content-Type")); {
	case e.Status/100 == 3:
		e.Message = "the request was redirected to " + response.Header.Get("Location") + ", and not carried out"
	case mediaType == problemMedia && json.Unmarshal(body, &problem) == nil:
		e.Code, e.Message, e.Faults, e.Step = problem.Code, cmp.Or(problem.Detail, problem.Title), problem.Errors, problem.Step
	case mediaType != "text/html": // a page is no message
		e.Message = strings.TrimSpace(string(body))
		if e.Status == http.StatusBadRequest {
			e.Faults = faultsIn(e.Message)
		}
	}
	return e
}

// faultsIn picks out the "name: reason" lines of a message.
func faultsIn(message string) []Fault {
	var faults []Fault
	for line := range strings.Lines(message) {
		if name, reason, ok := strings.Cut(strings.TrimSpace(line), ": "); ok && !strings.Contains(name, " ") {
			faults = append(faults, Fault{name, reason})
		}
	}
	return faults
}
