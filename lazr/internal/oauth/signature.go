package oauth

import (
	"cmp"
	"crypto/subtle"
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
	case "":
		return "", badRequest("oauth_signature_method: Required input is missing.")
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
	if r.Get("signature") == "" {
		return unauthorized("Invalid signature. There is none: every request with a token needs oauth_signature.")
	}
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
