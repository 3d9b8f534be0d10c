package oidc

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// claims is what the provider says of someone.
type claims map[string]any

// find returns a claim by its name, which may have dots of its own, or else by its path.
func (c claims) find(name string) any {
	if value, found := c[name]; found {
		return value
	}
	outer, rest, _ := strings.Cut(name, ".")
	if inner, isObject := c[outer].(map[string]any); isObject {
		return claims(inner).find(rest)
	}
	return nil
}

func (c claims) text(name string) string {
	text, _ := c[name].(string)
	return text
}

// meet reports whether a condition such as "groups=admins" holds. An empty one never does.
func (c claims) meet(condition string) bool {
	name, wanted, _ := strings.Cut(condition, "=")
	values, isList := c.find(name).([]any)
	if !isList {
		values = []any{c.find(name)}
	}
	return condition != "" && slices.ContainsFunc(values, func(value any) bool {
		written, _ := json.Marshal(value) // as true and numbers are in a condition
		return value == wanted || value != nil && string(written) == wanted
	})
}

// verifiedEmail is empty unless the provider vouches for it.
func (c claims) verifiedEmail() string {
	if !c.meet("email_verified=true") {
		return ""
	}
	return c.text("email")
}

// names returns names for a new account, the best first.
func (c claims) names() []string {
	base := "user"
	for _, claim := range []string{"preferred_username", "email", "name", "sub"} {
		local, _, _ := strings.Cut(c.text(claim), "@")
		if name := asName(local); name != "" {
			base = name
			break
		}
	}
	names := []string{base}
	for n := 2; n <= 9; n++ {
		names = append(names, fmt.Sprint(base, "-", n))
	}
	return append(names, base+"-"+strings.ToLower(rand.Text()[:8]))
}

var (
	accents   = regexp.MustCompile(`\p{Mn}`)
	notInName = regexp.MustCompile(`[^a-z0-9]+`)
)

// maxBase leaves room for a suffix.
const maxBase = 48

// asName makes "zoe-o-neil" of "Zoë O'Neil".
func asName(text string) string {
	plain := accents.ReplaceAllString(norm.NFD.String(strings.ToLower(text)), "")
	name := strings.TrimLeft(notInName.ReplaceAllString(plain, "-"), "-")
	return strings.TrimRight(name[:min(len(name), maxBase)], "-")
}

// maxSubject is from OpenID Connect Core, section 2.
const maxSubject = 255

func checkSubject(subject string) error {
	if subject == "" || len(subject) > maxSubject || !utf8.ValidString(subject) || strings.ContainsFunc(subject, unicode.IsControl) {
		return errors.New("the subject must be one line of 1 to 255 bytes")
	}
	return nil
}
