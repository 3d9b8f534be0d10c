// Package reply holds what the foreign APIs share in reading and answering requests.
package reply

import (
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/gantry-ws/gantry/lazr"
)

// JSON answers with a value.
func JSON(w http.ResponseWriter, status int, value any) error {
	body, err := json.Marshal(value)
	if err != nil {
		return err
	}
	setJSON(w)
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	if status == http.StatusServiceUnavailable {
		w.Header().Set("Retry-After", "1")
	}
	w.WriteHeader(status)
	w.Write(body)
	return nil
}

func setJSON(w http.ResponseWriter) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("X-Content-Type-Options", "nosniff")
}

// Require refuses any method but the given ones. GET includes HEAD.
func Require(w http.ResponseWriter, r *http.Request, methods ...string) error {
	if slices.Contains(methods, r.Method) || r.Method == http.MethodHead && slices.Contains(methods, http.MethodGet) {
		return nil
	}
	w.Header().Set("Allow", strings.Join(methods, ", "))
	return lazr.Errorf(http.StatusMethodNotAllowed, "This resource answers only %s.", strings.Join(methods, ", "))
}

// Unreadable explains a failure to read a body, with the status of any limit that it met.
func Unreadable(err error) error {
	if tooLarge, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return lazr.Errorf(http.StatusRequestEntityTooLarge, "The request body is over the limit of %d bytes.", tooLarge.Limit)
	}
	if _, explained := errors.AsType[interface {
		error
		HTTPStatus() int
	}](err); explained {
		return err
	}
	return lazr.Errorf(http.StatusBadRequest, "The body cannot be read: %v.", err)
}

// IsText reports whether a database can be asked about some text.
func IsText(text string) bool { return utf8.ValidString(text) && !strings.Contains(text, "\x00") }

// Query reads a request's query, with no empty values. A semicolon is text.
func Query(r *http.Request) (url.Values, error) {
	query, err := url.ParseQuery(strings.ReplaceAll(r.URL.RawQuery, ";", "%3B"))
	if err != nil {
		return nil, lazr.Errorf(http.StatusBadRequest, "The query is malformed: %v.", err)
	}
	for name, values := range query {
		if !IsText(name + strings.Join(values, " ")) {
			return nil, lazr.Errorf(http.StatusBadRequest, "The parameter %q must be UTF-8 with no NUL.", name)
		}
		query[name] = slices.DeleteFunc(values, func(value string) bool { return value == "" })
	}
	return query, nil
}

// List returns a slice that JSON shows as an array even if it is empty.
func List[T any](items []T) []T { return append([]T{}, items...) }

// Inert sets the headers for a user's file, in which no script may run.
func Inert(w http.ResponseWriter, mediaType string) {
	w.Header().Set("Content-Type", mediaType)
	w.Header().Set("Content-Security-Policy", "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:")
	w.Header().Set("X-Content-Type-Options", "nosniff")
}

// Picture answers with a user's icon.
func Picture(w http.ResponseWriter, mediaType string, content []byte) {
	Inert(w, mediaType)
	w.Write(content)
}
