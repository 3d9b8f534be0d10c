package lazr

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"net/http"
	"strconv"
	"strings"

	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/inspect"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
	"github.com/gantry-ws/gantry/lazr/store"
)

// statusClientGone is what logs call a request that its client gave up on.
const statusClientGone = 499

// AsError returns what a client may be told of an error. One that is not a refusal
// is logged, and becomes a 5xx that holds only its kind and the id of the log record.
func AsError(ctx context.Context, err error) *Error {
	refusal := serviceOf(ctx).refusalIn(err)
	if refusal == nil {
		refusal = explainFailure(ctx, err)
	} else if refusal.cause != nil && refusal.Status == http.StatusBadRequest && len(refusal.Faults) == 0 { // so the program may be at fault
		serviceOf(ctx).log.WarnContext(ctx, "the database refused a value", "path", arrivalOf(ctx).path, "error", refusal.cause)
	}
	if refusal.signingInMayHelp && !CallerOf(ctx).SignedIn() {
		refusal.Status = http.StatusUnauthorized
	}
	refusal.Code = cmp.Or(refusal.Code, codeFor(refusal))
	if failed, ok := errors.AsType[*stepError](err); ok {
		refusal.step, refusal.Message = failed.number, strings.TrimSpace(failed.heading()+"\n"+refusal.Message)
	}
	return refusal
}

// explainFailure logs a failure, and says what the client can do about it. It gives 503 only
// if the request has changed nothing, since launchpadlib then sends it again.
func explainFailure(ctx context.Context, err error) *Error {
	s, arrived := serviceOf(ctx), arrivalOf(ctx)
	late, inDoubt := errors.Is(context.Cause(ctx), errTimeLimit), errors.Is(err, store.ErrInDoubt)
	if !late && ctx.Err() != nil && errors.Is(err, ctx.Err()) {
		return &Error{Status: statusClientGone, Code: "abandoned", Message: "The request was abandoned."}
	}
	failure := &Error{Status: http.StatusInternalServerError, Message: "Internal error.", logID: "OOPS-" + rand.Text()[:16]}
	switch {
	case inDoubt || arrived.changed.Load():
		failure.Code, failure.Message = "outcome_unknown", "The request failed, but may have taken effect. Check before you repeat it."
	case late:
		failure.Status, failure.Code = http.StatusServiceUnavailable, "timeout"
		failure.Message, err = "The request took over the limit of "+s.limits.Time.String()+". Nothing was changed.", errors.Join(errTimeLimit, err)
	case store.IsFull(err):
		failure.Status, failure.Code, failure.Message = http.StatusInsufficientStorage, "disk_full", "The server's disk is full. Nothing was changed."
	case store.IsUnavailable(err):
		failure.Status, failure.Code, failure.Message = http.StatusServiceUnavailable, "unavailable", "The database is unavailable. Nothing was changed; try again."
	}
	s.log.ErrorContext(ctx, "request failed", "id", failure.logID, "path", arrived.path, "caller", CallerOf(ctx).Name, "error", err)
	failure.Message += " The server's log has it as " + failure.logID + "."
	return failure
}

// refusalIn returns a new Error, or nil if any part of err is a failure.
func (s *Service) refusalIn(err error) *Error {
	if joined, ok := err.(interface{ Unwrap() []error }); ok { // only the outermost
		if refusal := s.joinedRefusal(joined.Unwrap()); refusal != nil {
			return refusal
		}
	} else if refusal, ok := err.(*Error); ok { //nolint:errorlint // the chain is walked below
		clone := *refusal
		return validStatus(&clone)
	} else if chooser, ok := err.(interface{ HTTPStatus() int }); ok {
		return validStatus(&Error{Status: chooser.HTTPStatus(), Message: err.Error()})
	}
	if failed, ok := err.(*stepError); ok { //nolint:errorlint // its text is not the refusal's
		return s.refusalIn(failed.cause)
	}
	for _, declared := range s.statuses {
		if errors.Is(err, declared.target) {
			return validStatus(&Error{Status: declared.status, Message: err.Error()})
		}
	}
	if inner := errors.Unwrap(err); inner != nil {
		return s.refusalIn(inner)
	}
	refusal, _ := refusalOfValue(inspect.KindOf(err), err)
	return refusal
}

// refusalOfValue words a database's refusal, and the reason to give for each field that is to blame.
// It returns nil for an error of no kind.
func refusalOfValue(kind inspect.Kind, cause error) (refusal *Error, reason string) {
	refusal = &Error{Status: http.StatusBadRequest, cause: cause}
	switch kind {
	case inspect.Unique:
		refusal.Status, refusal.Message, reason = http.StatusConflict, "A value that must be unique is taken.", "This value is taken."
	case inspect.Reference:
		refusal.Message, reason = "Something would refer to what does not exist.", "It refers to something that does not exist, or is still referred to."
	case inspect.NotNull:
		refusal.Message, reason = "A required value is missing.", codec.ErrMissing.Error()
	case inspect.Check:
		refusal.Message, reason = "A value is not allowed.", "This value is not allowed."
	case inspect.OutOfRange:
		refusal.Message, reason = "A value is too large to store.", "The value is too large to store."
	case inspect.Misfit:
		refusal.Message, reason = "A value is not of the form that is stored.", "The value is not of the form that is stored."
	default:
		return nil, ""
	}
	return refusal, reason
}

func validStatus(refusal *Error) *Error {
	if refusal.Status < 400 || refusal.Status > 599 {
		return nil
	}
	return refusal
}

// joinedRefusal merges the parts that have the first one's status.
func (s *Service) joinedRefusal(parts []error) *Error {
	var merged *Error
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

// codeFor spells the codes out, since they must not follow changes to status texts.
func codeFor(refusal *Error) string {
	switch refusal.Status {
	case http.StatusBadRequest:
		if len(refusal.Faults) > 0 {
			return "invalid_input"
		}
		return "bad_request"
	case http.StatusUnauthorized:
		return "unauthorized"
	case http.StatusForbidden:
		return "forbidden"
	case http.StatusNotFound:
		return "not_found"
	case http.StatusMethodNotAllowed:
		return "method_not_allowed"
	case http.StatusRequestTimeout:
		return "too_slow"
	case http.StatusTooManyRequests:
		return "too_many_requests"
	case http.StatusConflict:
		return "conflict"
	case http.StatusPreconditionFailed:
		return "precondition_failed"
	case http.StatusRequestEntityTooLarge, http.StatusRequestHeaderFieldsTooLarge:
		return "too_large"
	case http.StatusUnsupportedMediaType:
		return "unsupported_media_type"
	case http.StatusInternalServerError:
		return "internal_error"
	default:
		return "refused"
	}
}

// problem is an error as RFC 9457 has it.
type problem struct {
	Type   string  `json:"type"`
	Title  string  `json:"title"`
	Status int     `json:"status"`
	Code   string  `json:"code"`
	Detail string  `json:"detail"`
	Errors []Fault `json:"errors,omitempty"`
	Step   int     `json:"step,omitempty"`
}

// WriteError answers a request that came through a service with [AsError] of an
// error: as plain text, or as application/problem+json if the client accepts that.
func WriteError(w http.ResponseWriter, r *http.Request, err error) {
	refusal, header := AsError(r.Context(), err), w.Header()
	contentType, body := "text/plain; charset=utf-8", []byte(refusal.Error())
	if wire.Accepts(accepted(r), wire.Problem) {
		contentType = wire.Problem
		body, _ = json.Marshal(problem{"about:blank", http.StatusText(refusal.Status), refusal.Status, refusal.Code, refusal.Error(), refusal.Faults, refusal.step}) // only text and numbers
	}
	if refusal.Status == http.StatusUnauthorized {
		header.Set("WWW-Authenticate", `OAuth realm="`+BaseURL(r.Context())+`/"`)
	}
	if refusal.Status == http.StatusServiceUnavailable {
		header.Set("Retry-After", "1")
	}
	if refusal.logID != "" {
		header.Set("X-Lazr-OopsId", refusal.logID)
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

func errNoResource() error { return NotFound("There is nothing at this address.") }

// orNotFound is the error of a lookup that failed or found nothing. What is hidden
// and what does not exist get the same answer.
func orNotFound(err error) error {
	if err != nil {
		return err
	}
	return errNoResource()
}
