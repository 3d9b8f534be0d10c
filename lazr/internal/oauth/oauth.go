// Package oauth reads and verifies OAuth 1.0 requests (RFC 5849). Its errors name
// the check that failed, and are worded for the client.
package oauth

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/load"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

const prefix = "oauth_"

// maxForm is the most bytes of a body that are held before its sender is known.
const maxForm = 8 << 20

// Request is what a request says in OAuth's terms.
type Request struct {
	method   string
	url      *url.URL
	protocol map[string]string // the oauth_ parameters, by the rest of their names
	signed   wire.Params       // every parameter but the signature
}

// Read collects a request's parameters from its header, its query and its form, and
// leaves the body readable. The URL is the one that the client dialled.
func Read(r *http.Request, public *url.URL) (*Request, error) {
	request := &Request{method: r.Method, url: public, protocol: map[string]string{}}
	if scheme, rest, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "OAuth") {
		if err := request.add(parseHeader, rest); err != nil {
			return nil, err
		}
	}
	if err := request.add(wire.ParseAsSpelt, public.RawQuery); err != nil {
		return nil, err
	}
	if wire.MediaType(r.Header.Get("Content-Type")) == wire.Form {
		if err := request.addForm(r); err != nil {
			return nil, err
		}
	}
	return request, nil
}

// Get returns a parameter by its name after "oauth_".
func (r *Request) Get(name string) string { return r.protocol[name] }

func (r *Request) add(parse func(string) (wire.Params, error), text string) error {
	params, err := parse(text)
	if err != nil {
		return err
	}
	for _, param := range params {
		if name, ours := strings.CutPrefix(param.Name, prefix); ours {
			if earlier, repeated := r.protocol[name]; repeated && earlier != param.Text {
				return badRequest("%s: It is given twice.", codec.Excerpt(param.Name))
			}
			if err := codec.CheckStorable(param.Text); err != nil {
				return badRequest("%s: %v", codec.Excerpt(param.Name), err)
			}
			r.protocol[name] = param.Text
		}
		if param.Name != prefix+"signature" {
			r.signed = append(r.signed, param)
		}
	}
	return nil
}

// addForm parses a body only if it is signed or has OAuth's parameters. Any other may
// be a file or JSON that is only labelled as a form, as curl does by default.
func (r *Request) addForm(from *http.Request) error {
	isSigned := strings.HasPrefix(strings.ToUpper(r.Get("signature_method")), "HMAC-")
	if from.Body == nil || !isSigned && from.Method != http.MethodPost {
		return nil
	}
	start, err := wire.ReadAll(from.Context(), io.LimitReader(from.Body, maxForm+1))
	if err != nil {
		return err
	}
	defer load.ShareOf(from.Context()).Keep(int64(len(start))) // the rest is taken again when the body is read
	from.Body = struct {
		io.Reader
		io.Closer
	}{io.MultiReader(bytes.NewReader(start), from.Body), from.Body}
	switch {
	case !isSigned && !bytes.HasPrefix(start, []byte(prefix)) && !bytes.Contains(start, []byte("&"+prefix)):
		return nil
	case len(start) > maxForm:
		return wire.TooLarge(maxForm)
	}
	return r.add(wire.ParseAsSpelt, string(start))
}

func badRequest(format string, args ...any) error {
	return &wire.Refusal{Status: http.StatusBadRequest, Message: fmt.Sprintf(format, args...)}
}

func unauthorized(format string, args ...any) error {
	return &wire.Refusal{Status: http.StatusUnauthorized, Message: fmt.Sprintf(format, args...)}
}
