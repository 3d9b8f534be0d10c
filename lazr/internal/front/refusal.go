package front

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/inspect"
	"github.com/gantry-ws/gantry/lazr/internal/load"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
	"github.com/gantry-ws/gantry/lazr/store"
)

// statusClientGone is what logs call a request that its client gave up on.
const statusClientGone = 499

// AsError returns what a client may be told of an error, and logs one that is no refusal.
func AsError(ctx context.Context, err error) *core.Error {
	refusal := ServerOf(ctx).refusalIn(err)
	if refusal == nil {
		refusal = explainFailure(ctx, err)
	} else if inspect.KindOf(refusal) != "" && refusal.Status == http.StatusBadRequest && len(refusal.Faults) == 0 { // so the program may be at fault
		ServerOf(ctx).Log.WarnContext(ctx, "the database refused a value", "path", RequestOf(ctx).Path, "error", refusal.Unwrap())
	}
	refusal.Status = refusal.StatusFor(entries.CallerOf(ctx))
	refusal.Code = cmp.Or(refusal.Code, codeFor(refusal))
	if failed, ok := errors.AsType[*StepError](err); ok {
		refusal.Message = strings.TrimSpace(failed.heading() + "\n" + refusal.Message)
	}
	return refusal
}

// logRecord is the cause of a 5xx: the id under which the log has the failure.
type logRecord string

func (id logRecord) Error() string { return string(id) }

// StepError is the error of one step of several that were to take effect together.
type StepError struct {
	Number int // from 1
	Name   string
	Cause  error
}

func (e *StepError) Error() string { return e.heading() + " " + e.Cause.Error() }

func (e *StepError) Unwrap() error { return e.Cause }

func (e *StepError) heading() string {
	if e.Name == "" {
		return fmt.Sprintf("Step %d failed, so no step took effect.", e.Number)
	}
	return fmt.Sprintf("Step %d (%s) failed, so no step took effect.", e.Number, e.Name)
}

// explainFailure logs a failure, and says what the client can do about it. It gives 503 only
// if the request has changed nothing, since launchpadlib then sends it again.
func explainFailure(ctx context.Context, err error) *core.Error {
	s, arrived := ServerOf(ctx), RequestOf(ctx)
	late, inDoubt := errors.Is(context.Cause(ctx), errTimeLimit), errors.Is(err, store.ErrInDoubt)
	if !late && ctx.Err() != nil && errors.Is(err, ctx.Err()) {
		return &core.Error{Status: statusClientGone, Code: "abandoned", Message: "The request was abandoned."}
	}
	if errors.Is(err, load.ErrBusy) && !entries.HasChanged(ctx) { // which is no fault of the server's to log
		return &core.Error{Status: http.StatusServiceUnavailable, Code: "busy", Message: "The server has too much costly work. Nothing was changed; try again."}
	}
	failure, id := &core.Error{Status: http.StatusInternalServerError, Message: "Internal error."}, "OOPS-"+rand.Text()[:16]
	switch {
	case inDoubt || entries.HasChanged(ctx):
		failure.Code, failure.Message = "outcome_unknown", "The request failed, but may have taken effect. Check before you repeat it."
	case late:
		failure.Status, failure.Code = http.StatusServiceUnavailable, "timeout"
		failure.Message, err = "The request took over the limit of "+s.Limits.Time.String()+". Nothing was changed.", errors.Join(errTimeLimit, err)
	case store.IsFull(err):
		failure.Status, failure.Code, failure.Message = http.StatusInsufficientStorage, "disk_full", "The server's disk is full. Nothing was changed."
	case store.IsUnavailable(err):
		failure.Status, failure.Code, failure.Message = http.StatusServiceUnavailable, "unavailable", "The database is unavailable. Nothing was changed; try again."
	}
	s.Log.ErrorContext(ctx, "request failed", "id", id, "path", arrived.Path, "caller", entries.CallerOf(ctx).Name, "error", err)
	failure.Message += " The server's log has it as " + id + "."
	return failure.Because(logRecord(id))
}

// refusalIn returns a new Error, or nil if any part of err is a failure.
func (s *Server) refusalIn(err error) *core.Error {
	if joined, ok := err.(interface{ Unwrap() []error }); ok { // only the outermost
		if refusal := s.joinedRefusal(joined.Unwrap()); refusal != nil {
			return refusal
		}
	} else if refusal, ok := err.(*core.Error); ok { //nolint:errorlint // the chain is walked below
		clone := *refusal
		return validStatus(&clone)
	} else if chooser, ok := err.(interface{ HTTPStatus() int }); ok {
		return validStatus(&core.Error{Status: chooser.HTTPStatus(), Message: err.Error()})
	}
	if failed, ok := err.(*StepError); ok { //nolint:errorlint // its text is not the refusal's
		return s.refusalIn(failed.Cause)
	}
	for _, declared := range s.Store.Statuses {
		if errors.Is(err, declared.Target) {
			return validStatus(&core.Error{Status: declared.Status, Message: err.Error()})
		}
	}
	if inner := errors.Unwrap(err); inner != nil {
		return s.refusalIn(inner)
	}
	return entries.RefusalOfValue(inspect.KindOf(err), err)
}

func validStatus(refusal *core.Error) *core.Error {
	if refusal.Status < 400 || refusal.Status > 599 {
		return nil
	}
	return refusal
}

// joinedRefusal merges the parts that have the first one's status.
func (s *Server) joinedRefusal(parts []error) *core.Error {
	var merged *core.Error
	for _, part := range parts {
		switch refusal := s.refusalIn(part); {
		case refusal == nil:
			return nil
		case merged == nil:
			merged = refusal
		case refusal.Status == merged.Status:
			merged.Message = strings.TrimSpace(merged.Message + "\n" + refusal.Message)
			merged.Faults = append(merged.Faults[:len(merged.Faults):len(merged.Faults)], refusal.Faults...)
		}
	}
	return merged
}

// codes are spelt out, since they must not follow changes to status texts.
var codes = map[int]string{
	http.StatusBadRequest:                  "bad_request",
	http.StatusUnauthorized:                "unauthorized",
	http.StatusForbidden:                   "forbidden",
	http.StatusNotFound:                    "not_found",
	http.StatusMethodNotAllowed:            "method_not_allowed",
	http.StatusRequestTimeout:              "too_slow",
	http.StatusConflict:                    "conflict",
	http.StatusPreconditionFailed:          "precondition_failed",
	http.StatusRequestEntityTooLarge:       "too_large",
	http.StatusUnsupportedMediaType:        "unsupported_media_type",
	http.StatusTooManyRequests:             "too_many_requests",
	http.StatusRequestHeaderFieldsTooLarge: "too_large",
	http.StatusInternalServerError:         "internal_error",
}

func codeFor(refusal *core.Error) string {
	if refusal.Status == http.StatusBadRequest && len(refusal.Faults) > 0 {
		return "invalid_input"
	}
	return cmp.Or(codes[refusal.Status], "refused")
}

// problem is an error as RFC 9457 has it.
type problem struct {
	Type   string       `json:"type"`
	Title  string       `json:"title"`
	Status int          `json:"status"`
	Code   string       `json:"code"`
	Detail string       `json:"detail"`
	Errors []core.Fault `json:"errors,omitempty"`
	Step   int          `json:"step,omitempty"`
}

// WriteError answers as plain text, or as application/problem+json if the client accepts that.
func WriteError(w http.ResponseWriter, r *http.Request, err error) {
	refusal, header := AsError(r.Context(), err), w.Header()
	contentType, body := "text/plain; charset=utf-8", []byte(refusal.Error())
	if wire.Accepts(accepted(r), wire.Problem) {
		var step int
		if failed, ok := errors.AsType[*StepError](err); ok {
			step = failed.Number
		}
		contentType = wire.Problem
		body, _ = json.Marshal(problem{"about:blank", http.StatusText(refusal.Status), refusal.Status, refusal.Code, refusal.Error(), refusal.Faults, step}) // only text and numbers
	}
	if refusal.Status == http.StatusUnauthorized {
		header.Set("WWW-Authenticate", `OAuth realm="`+BaseURL(r.Context())+`/"`)
		if challenge := ServerOf(r.Context()).Challenge; challenge != nil {
			if another := challenge(r); another != "" {
				header.Add("WWW-Authenticate", another)
			}
		}
	}
	if refusal.Status == http.StatusServiceUnavailable {
		header.Set("Retry-After", "1")
	}
	if id, logged := errors.AsType[logRecord](refusal); logged {
		header.Set("X-Lazr-OopsId", string(id))
	}
	header.Set("Content-Type", contentType)
	header.Set("Content-Length", strconv.Itoa(len(body)))
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Cache-Control", "no-store")
	w.WriteHeader(refusal.Status)
	w.Write(body)
}

// accepted returns what the client accepts: ws.accept, or else the header.
func accepted(r *http.Request) string {
	if strings.Contains(r.URL.RawQuery, "accept") {
		if query, err := wire.ParseParams(r.URL.RawQuery); err == nil && query.Get("ws_accept") != "" {
			return query.Get("ws_accept")
		}
	}
	return r.Header.Get("Accept")
}
