package codec

import (
	"fmt"
	"net/mail"
	"net/url"
	"reflect"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/gantry-ws/gantry/lazr/describe"
)

func textCodec(constraints string) (*Codec, error) {
	limits, err := parseLimits(reflect.TypeFor[string](), constraints)
	if err != nil {
		return nil, err
	}
	var pattern *regexp.Regexp
	if limits.Pattern != "" {
		if pattern, err = regexp.Compile(limits.Pattern); err != nil {
			return nil, fmt.Errorf("mend the pattern: %w", err)
		}
	}
	if limits.Format != "" && limits.Format != "email" && limits.Format != "uri" {
		return nil, fmt.Errorf("format %q cannot be enforced; use email, uri or a pattern", limits.Format)
	}
	return &Codec{
		Type:   &describe.Type{Kind: describe.Text, Limits: limits},
		encode: func(buf []byte, v reflect.Value) []byte { return AppendString(buf, v.String()) },
		decode: func(value any, dst reflect.Value) error {
			text, ok := value.(string)
			if !ok {
				return mismatch(value, "str")
			}
			dst.SetString(text)
			return nil
		},
		check: func(v reflect.Value) error { return checkText(v.String(), limits, pattern) },
	}, nil
}

func checkText(text string, limits describe.Limits, pattern *regexp.Regexp) error {
	if err := CheckStorable(text); err != nil {
		return err
	}
	length := uint64(utf8.RuneCountInString(text))
	switch {
	case limits.MinLength != nil && length < *limits.MinLength:
		return reasonf("Must be at least %s long.", counted(*limits.MinLength, "character"))
	case limits.MaxLength != nil && length > *limits.MaxLength:
		return reasonf("Must be at most %s long.", counted(*limits.MaxLength, "character"))
	case pattern != nil && !pattern.MatchString(text):
		return reasonf("Must match the pattern %s.", pattern)
	case limits.Format == "email" && !isEmail(text):
		return reason("Must be an email address.")
	case limits.Format == "uri" && !isURI(text):
		return reason("Must be an absolute URI.")
	}
	return nil
}

// CheckStorable refuses text that a database would refuse or alter.
func CheckStorable(text string) error {
	if !utf8.ValidString(text) {
		return reason("Must be valid UTF-8.")
	}
	if strings.IndexByte(text, 0) >= 0 {
		return reason("Must not contain a NUL character.")
	}
	return nil
}

func isEmail(text string) bool {
	address, err := mail.ParseAddress(text)
	return err == nil && address.Address == text
}

func isURI(text string) bool {
	parsed, err := url.Parse(text)
	return err == nil && parsed.IsAbs() && !strings.Contains(text, " ")
}

func counted(n uint64, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// Excerpt makes a client's text fit to quote in an error: valid and short.
func Excerpt(text string) string {
	const most = 200
	if len(text) > most {
		text = strings.ToValidUTF8(text[:most], "") + "..."
	}
	return strings.ReplaceAll(strings.ToValidUTF8(text, "\uFFFD"), "\x00", `\0`)
}
