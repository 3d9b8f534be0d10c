package oauth

import (
	"io"
	"net/http/httptest"
	"strings"
	"testing"
	"time"
)

func read(t *testing.T, method, target, header, form string) *Request {
	t.Helper()
	r := httptest.NewRequest(method, target, strings.NewReader(form))
	r.Header.Set("Authorization", header)
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	request, err := Read(r, r.URL)
	if err != nil {
		t.Fatal(err)
	}
	if left, _ := io.ReadAll(r.Body); string(left) != form {
		t.Errorf("the body is now %q", left)
	}
	return request
}

// The requests of RFC 5849, sections 1.2 and 2.3.
func TestWorkedExamplesVerify(t *testing.T) {
	const consumer = `OAuth realm="Photos", oauth_consumer_key="dpf43f3p2l4k3l03", oauth_signature_method="HMAC-SHA1", `
	for _, c := range []struct{ method, target, header, consumerSecret, tokenSecret string }{
		{"POST", "https://photos.example.net/initiate", consumer + `oauth_timestamp="137131200", oauth_nonce="wIjqoS",
			oauth_callback="http%3A%2F%2Fprinter.example.com%2Fready", oauth_signature="74KNZJeDHnMBp0EMJ9ZHt%2FXKycU%3D"`, "kd94hf93k423kf44", ""},
		{"POST", "https://photos.example.net/token", consumer + `oauth_token="hh5s93j4hdidpola", oauth_timestamp="137131201", oauth_nonce="walatlh",
			oauth_verifier="hfdp7dh39dks9884", oauth_signature="gKgrFCywp7rO0OXSjdot%2FIHF7IU%3D"`, "kd94hf93k423kf44", "hdhd0244k9j7ao03"},
		{"GET", "http://photos.example.net/photos?file=vacation.jpg&size=original", consumer + `oauth_token="nnch734d00sl2jdk", oauth_timestamp="137131202",
			oauth_nonce="chapoH", oauth_signature="MdpQcU8iPSUjWoN%2FUDMsK2sui9I%3D"`, "kd94hf93k423kf44", "pfkkdhi9sl3r4s00"},
		{"POST", "https://server.example.com/request_token", `OAuth realm="Example", oauth_consumer_key="jd83jd92dhsh93js", oauth_token="hdk48Djdsa",
			oauth_signature_method="PLAINTEXT", oauth_verifier="473f82d3", oauth_signature="ja893SD9%26xyz4992k83j47x0b"`, "ja893SD9", "xyz4992k83j47x0b"},
	} {
		request, then := read(t, c.method, c.target, strings.ReplaceAll(c.header, "\n", ""), ""), time.Unix(137131200, 0)
		nonce, err := request.Verify(c.consumerSecret, c.tokenSecret, then)
		if err != nil {
			t.Errorf("%s: %v", c.target, err)
		}
		if _, err := request.Verify(c.consumerSecret, c.tokenSecret+"x", then); err == nil || !strings.HasPrefix(err.Error(), "Invalid signature.") {
			t.Errorf("%s with another secret: %v", c.target, err)
		}
		if _, err := request.Verify(c.consumerSecret, c.tokenSecret, then.Add(time.Hour)); (err != nil) != (nonce != "") {
			t.Errorf("%s an hour later: %v", c.target, err)
		}
	}
}

// The example of RFC 5849, section 3.4.1.
func TestBaseString(t *testing.T) {
	request := read(t, "POST", "http://EXAMPLE.com:80/request?b5=%3D%253D&a3=a&c%40=&a2=r%20b",
		`OAuth realm="Example", oauth_consumer_key="9djdj82h48djs9d2", oauth_token="kkk9d7dh3k39sjv7", oauth_signature_method="HMAC-SHA1", `+
			`oauth_timestamp="137131201", oauth_nonce="7d8f3e4a", oauth_signature="bYT5CMsGcbgUdFHObYMEfcx6bsw%3D"`, "c2&a3=2+q")
	const want = "POST&http%3A%2F%2Fexample.com%2Frequest&a2%3Dr%2520b%26a3%3D2%2520q%26a3%3Da%26b5%3D%253D%25253D%26c%2540%3D%26c2%3D" +
		"%26oauth_consumer_key%3D9djdj82h48djs9d2%26oauth_nonce%3D7d8f3e4a%26oauth_signature_method%3DHMAC-SHA1" +
		"%26oauth_timestamp%3D137131201%26oauth_token%3Dkkk9d7dh3k39sjv7"
	if got := request.baseString(); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}
