package browse

import (
	"errors"
	"net/http"
	"strings"
)

// refusal is an error of the API's, as RFC 9457 has it.
type refusal struct {
	Status int    `json:"status"`
	Detail string `json:"detail"`
	Faults []struct {
		Name   string `json:"name"`
		Reason string `json:"reason"`
	} `json:"errors"`
}

func (r *refusal) Error() string { return r.Detail }

// isWithheld reports whether an error says only that the caller cannot have something.
func isWithheld(err error) bool {
	refused, ok := errors.AsType[*refusal](err)
	return ok && (refused.Status == http.StatusUnauthorized || refused.Status == http.StatusForbidden || refused.Status == http.StatusNotFound)
}

var errNothingHere = &refusal{Status: http.StatusNotFound, Detail: "There is nothing at this address."}

// errNotOffered refuses a form that the caller could not send.
func (v *visit) errNotOffered(deed string) error {
	if v.User == "" {
		return &refusal{Status: http.StatusUnauthorized, Detail: "You need to be signed in to " + deed + "."}
	}
	return &refusal{Status: http.StatusForbidden, Detail: "You may not " + deed + "."}
}

// problem is a refusal, as a page.
type problem struct {
	Text, SignIn string
	TooLarge     bool
}

func (v *visit) refusalPage(refused *refusal) page {
	title := http.StatusText(refused.Status)
	p := page{Title: title[:min(1, len(title))] + strings.ToLower(title[min(1, len(title)):]), Problem: &problem{Text: refused.Detail}}
	switch refused.Status {
	case http.StatusUnauthorized, http.StatusForbidden:
		p.Title = "Not allowed"
	case http.StatusRequestEntityTooLarge:
		p.Title, p.Problem.TooLarge = "Too large", true
	}
	if v.User == "" && isWithheld(refused) {
		p.Problem.SignIn = v.signIn()
	}
	return p
}
