package protocol

import (
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// checkContent refuses a body that is only a part, or is compressed. Either would be taken
// for the content itself.
func (at *address) checkContent(r Request) error {
	if at.method == http.MethodPut && r.Header["Content-Range"] != nil {
		return core.Errorf(http.StatusBadRequest, "A PUT replaces the whole, so it cannot have a Content-Range. Send all of it in one request.")
	}
	if coding := codingOf(r); coding != "" {
		return &wire.Refusal{Status: http.StatusUnsupportedMediaType, Message: "The body has the Content-Encoding " + codec.Excerpt(coding) + "; send it with none."}
	}
	return nil
}

// codingOf returns the first coding of a body, or "". Some clients name a charset there, which is none.
func codingOf(r Request) string {
	for coding := range strings.SplitSeq(strings.Join(r.Header["Content-Encoding"], ","), ",") {
		coding = strings.ToLower(strings.TrimSpace(coding))
		if r.Body != nil && !slices.Contains([]string{"", "identity", "binary", "utf-8", "utf8"}, coding) {
			return coding
		}
	}
	return ""
}

// advised is a refusal of a request's method or content, with the headers that say what would be taken.
type advised struct {
	error
	advice http.Header
}

func (a advised) Unwrap() error { return a.error }

// withAdvice leaves any error but a 415 as it is.
func (at *address) withAdvice(r Request, err error) error {
	if refusal, ok := errors.AsType[*wire.Refusal](err); !ok || refusal.Status != http.StatusUnsupportedMediaType {
		return err
	}
	const patches = wire.JSON + ", " + wire.MergePatch
	advice := http.Header{}
	if slices.Contains(methodsOf(at.route), http.MethodPatch) {
		advice.Set("Accept-Patch", patches)
	}
	switch {
	case codingOf(r) != "":
		advice.Set("Accept-Encoding", "identity")
	case at.method == http.MethodPost:
		advice.Set("Accept", wire.JSON+", "+wire.Form+", "+wire.Multipart)
	case at.method == http.MethodPatch:
		advice.Set("Accept", patches)
	default:
		advice.Set("Accept", wire.JSON)
	}
	return advised{err, advice}
}
