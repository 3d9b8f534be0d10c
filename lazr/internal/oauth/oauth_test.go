package oauth

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

const (
	plainHeader = `OAuth oauth_token="t", oauth_signature_method="PLAINTEXT"`
	hmacHeader  = `OAuth oauth_token="t", oauth_signature_method="HMAC-SHA1"`
)

func readError(target, header, form string) error {
	r := httptest.NewRequest(http.MethodPost, target, strings.NewReader(form))
	r.Header.Set("Authorization", header)
	r.Header.Set("Content-Type", wire.Form)
	_, err := Read(r, r.URL)
	return err
}

func TestParametersComeFromHeaderQueryAndForm(t *testing.T) {
	request := read(t, "POST", "/?oauth_nonce=a+b", plainHeader, "x=1&oauth_verifier=v")
	require.Equal(t, []string{"t", "a b", "v"}, []string{request.Get("token"), request.Get("nonce"), request.Get("verifier")})

	require.EqualError(t, readError("/?oauth_token=other", plainHeader, ""), "oauth_token: It is given twice.")
	require.EqualError(t, readError("/", "", "oauth_token=%00"), "oauth_token: Must not contain a NUL character.")
}

func TestABodyThatIsOnlyLabelledAFormIsLeftAlone(t *testing.T) {
	for _, body := range []string{`{"share": "100%"}`, strings.Repeat("x", maxForm+2)} {
		require.Equal(t, "t", read(t, "POST", "/", plainHeader, body).Get("token"))
	}
	require.Equal(t, "t", read(t, "PUT", "/", plainHeader, "oauth_token=in+a+file").Get("token"))
}

func TestASignedFormIsReadWholeOrRefused(t *testing.T) {
	require.Contains(t, read(t, "PUT", "/", hmacHeader, "a=1").baseString(), "a%3D1")
	require.ErrorContains(t, readError("/", hmacHeader, "share=100%"), "share: Malformed percent-encoding.")
	require.ErrorContains(t, readError("/", hmacHeader, strings.Repeat("x", maxForm+1)), "over the limit")
}
