// Package oauth reads and verifies OAuth 1.0 requests (RFC 5849). Its errors name
// the check that failed, and are worded for the client.
package oauth

import (
	"bytes"
	"cmp"
	"crypto/subtle"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dghubble/oauth1"

	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// Window is how far a signed request's timestamp may be from the server's clock.
const Window = 10 * time.Minute

// Request is what a request says in OAuth's terms.
type Request struct {
	method   string
	url      *url.URL
	protocol map[string]string // the oauth_ parameters
	signed   wire.Params       // every parameter but the signature
}

// Read collects a request's parameters from its header, its query and, if hasForm,
// its body, which it leaves readable. The URL is the one that the client dialled.
func Read(r *http.Request, public *url.URL, hasForm bool) (*Request, error) {
	params, err := wire.ParseAsSpelt(public.RawQuery)
	if err != nil {
		return nil, err
	}
	if scheme, rest, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "OAuth") {
		inHeader, err := parseHeader(rest)
		if err != nil {
			return nil, err
		}
		params = append(params, inHeader...)
	}
	if hasForm {
		body, err := wire.ReadAll(r.Body)
		if err != nil {
			return nil, err
		}
		r.Body = io.NopCloser(bytes.NewReader(body))
		inForm, err := wire.ParseAsSpelt(string(body))
		if err != nil {
			return nil, err
		}
		params = append(params, inForm...)
	}
	return newRequest(r.Method, public, params)
}

func newRequest(method string, public *url.URL, params wire.Params) (*Request, error) {
	request := &Request{method: method, url: public, protocol: map[string]string{}}
	for _, param := range params {
		if strings.HasPrefix(param.Name, "oauth_") {
			if earlier, repeated := request.protocol[param.Name]; repeated && earlier != param.Text {
				return nil, badRequest("%s: It is given twice.", codec.Excerpt(param.Name))
			}
			if err := codec.CheckStorable(param.Text); err != nil {
				return nil, badRequest("%s: %v", codec.Excerpt(param.Name), err)
			}
			request.protocol[param.Name] = param.Text
		}
		if param.Name != "oauth_signature" {
			request.signed = append(request.signed, param)
		}
	}
	return request, nil
}

var headerParam = regexp.MustCompile(`^[ \t,]*([^\s=,"]+)[ \t]*=[ \t]*(?:"((?:[^"\\]|\\.)*)"|([^\s,"]*))[ \t]*(?:,[ \t,]*|$)`)

// parseHeader reads what follows "OAuth " in an Authorization header, less the realm.
func parseHeader(text string) (wire.Params, error) {
	var params wire.Params
	for text = strings.TrimSpace(text); text != ""; {
		match := headerParam.FindStringSubmatch(text)
		if match == nil {
			return nil, badRequest(`Malformed OAuth header: write its parameters as name="value", with commas between.`)
		}
		text = text[len(match[0]):]
		if strings.EqualFold(match[1], "realm") {
			continue
		}
		name, nameErr := url.PathUnescape(match[1])
		value, valueErr := url.PathUnescape(match[2] + match[3])
		if errors.Join(nameErr, valueErr) != nil {
			return nil, badRequest("%s: Malformed percent-encoding.", codec.Excerpt(match[1]))
		}
		params = append(params, wire.Param{Name: name, Text: value})
	}
	return params, nil
}

// Get returns a parameter by its name after "oauth_".
func (r *Request) Get(name string) string { return r.protocol["oauth_"+name] }

// Verify checks the signature. It returns a nonce, unique to the request, if the
// signature could be replayed; the caller must then see that it is used only once.
func (r *Request) Verify(consumerSecret, tokenSecret string, now time.Time) (nonce string, err error) {
	if version := r.Get("version"); version != "" && version != "1.0" {
		return "", badRequest("oauth_version: Only 1.0 is supported.")
	}
	var signer oauth1.Signer
	switch method := r.Get("signature_method"); strings.ToUpper(method) {
	case "PLAINTEXT": // the secret itself: a nonce would add nothing
		return "", r.compare(oauth1.PercentEncode(consumerSecret)+"&"+oauth1.PercentEncode(tokenSecret), "")
	case "HMAC-SHA1":
		signer = &oauth1.HMACSigner{ConsumerSecret: consumerSecret}
	case "HMAC-SHA256":
		signer = &oauth1.HMAC256Signer{ConsumerSecret: consumerSecret}
	default:
		return "", badRequest(`oauth_signature_method: "%s" is not supported. Use PLAINTEXT, HMAC-SHA1 or HMAC-SHA256.`, codec.Excerpt(method))
	}
	expected, err := signer.Sign(tokenSecret, r.baseString())
	if err != nil {
		return "", err
	}
	if err := r.compare(expected, " It must cover every parameter, and the URL "+r.baseURI()+"; the consumer secret is empty."); err != nil {
		return "", err
	}
	return r.nonce(now)
}

func (r *Request) compare(expected, hint string) error {
	if subtle.ConstantTimeCompare([]byte(expected), []byte(r.Get("signature"))) != 1 {
		return unauthorized("Invalid signature.%s", hint)
	}
	return nil
}

func (r *Request) nonce(now time.Time) (string, error) {
	seconds, err := strconv.ParseInt(r.Get("timestamp"), 10, 40)
	switch {
	case err != nil:
		return "", unauthorized("Invalid timestamp: an HMAC signature needs oauth_timestamp, in seconds since 1970.")
	case now.Sub(time.Unix(seconds, 0)).Abs() > Window:
		return "", unauthorized("Invalid timestamp: it is over %.0f minutes from the server's clock, which reads %d.", Window.Minutes(), now.Unix())
	case r.Get("nonce") == "":
		return "", unauthorized("Invalid nonce: an HMAC signature needs oauth_nonce.")
	}
	return strings.Join([]string{r.Get("consumer_key"), r.Get("token"), r.Get("timestamp"), r.Get("nonce")}, "\x00"), nil
}

func (r *Request) baseURI() string {
	return wire.Origin(r.url.Scheme, r.url.Host) + r.url.EscapedPath()
}

// baseString is the text that is signed (section 3.4.1).
func (r *Request) baseString() string {
	encoded := make([][2]string, len(r.signed))
	for i, param := range r.signed {
		encoded[i] = [2]string{oauth1.PercentEncode(param.Name), oauth1.PercentEncode(param.Text)}
	}
	slices.SortFunc(encoded, func(a, b [2]string) int { return cmp.Or(strings.Compare(a[0], b[0]), strings.Compare(a[1], b[1])) })
	pairs := make([]string, len(encoded))
	for i, pair := range encoded {
		pairs[i] = pair[0] + "=" + pair[1]
	}
	return strings.ToUpper(r.method) + "&" + oauth1.PercentEncode(r.baseURI()) + "&" + oauth1.PercentEncode(strings.Join(pairs, "&"))
}

func badRequest(format string, args ...any) error {
	return &wire.Refusal{Status: http.StatusBadRequest, Message: fmt.Sprintf(format, args...)}
}

func unauthorized(format string, args ...any) error {
	return &wire.Refusal{Status: http.StatusUnauthorized, Message: fmt.Sprintf(format, args...)}
}
