package oauth2

import (
	"maps"
	"net/url"
	"slices"

	"github.com/gantry-ws/gantry/lazr/internal/codec"
)

// CheckParams refuses a parameter that is not text, or is repeated. Only resource may be (RFC 8707).
func CheckParams(params url.Values) error {
	for _, name := range slices.Sorted(maps.Keys(params)) {
		if len(params[name]) > 1 && name != "resource" {
			return InvalidRequest.Errorf("%s: It is given twice.", codec.Excerpt(name))
		}
		for _, value := range params[name] {
			if err := codec.CheckStorable(value); err != nil {
				return InvalidRequest.Errorf("%s: %v", codec.Excerpt(name), err)
			}
		}
	}
	return nil
}

// Require refuses if any of the named parameters is absent or empty, which are the same thing.
func Require(params url.Values, names ...string) error {
	for _, name := range names {
		if params.Get(name) == "" {
			return InvalidRequest.Errorf("%s: Required input is missing.", name)
		}
	}
	return nil
}
