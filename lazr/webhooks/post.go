package webhooks

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/sha1"
	"crypto/tls"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strconv"
	"syscall"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
)

const (
	// answerTime is how long a receiver has, from the look-up of its name to the end of its answer.
	answerTime = 30 * time.Second
	// answerSize bounds an answer's headers, and how much of its body is read so that the connection can be used again.
	answerSize = 64 << 10
)

// newClient follows no redirect and uses no proxy, since either would lead past the guard.
func newClient(g guard) *http.Client {
	return &http.Client{
		Timeout:       answerTime,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		Transport: &http.Transport{
			DialContext:         (&net.Dialer{Timeout: answerTime, Control: g.control}).DialContext,
			TLSHandshakeTimeout: answerTime, MaxResponseHeaderBytes: answerSize, DisableCompression: true,
			MaxIdleConns: 100, IdleConnTimeout: 30 * time.Second,
		},
	}
}

// newRequest signs an event unless the secret is empty.
func newRequest(ctx context.Context, url, id string, e event, secret string) (*http.Request, error) {
	body, err := json.Marshal(e)
	if err != nil {
		return nil, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, url, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	header, sent := request.Header, time.Now()
	header.Set("Content-Type", "application/json")
	header.Set("User-Agent", "Gantry-Webhooks")
	header.Set("X-Launchpad-Event-Type", e.eventType())
	header.Set("X-Launchpad-Delivery", id)
	header.Set(standardwebhooks.HeaderWebhookID, id)
	header.Set(standardwebhooks.HeaderWebhookTimestamp, strconv.FormatInt(sent.Unix(), 10))
	if secret == "" {
		return request, nil
	}
	signer, err := signerOf(secret)
	if err != nil {
		return nil, err
	}
	signature, err := signer.Sign(id, sent, body)
	header.Set(standardwebhooks.HeaderWebhookSignature, signature)
	mac := hmac.New(sha1.New, []byte(secret))
	mac.Write(body)
	header.Set("X-Hub-Signature", "sha1="+hex.EncodeToString(mac.Sum(nil)))
	return request, err
}

// post returns nil if the receiver accepts the request. Only the answer's status counts.
func post(client *http.Client, request *http.Request) *failure {
	response, err := client.Do(request)
	if err != nil {
		return explain(err)
	}
	defer response.Body.Close()
	_, _ = io.CopyN(io.Discard, response.Body, answerSize)
	switch status := response.StatusCode; {
	case status/100 == 2:
		return nil
	case status/100 == 3:
		return &failure{message: fmt.Sprintf("The receiver answered %d, and redirects are not followed.", status)}
	case status == http.StatusGone:
		return &failure{message: "The receiver answered 410, so the webhook is no longer active.", final: true, unsubscribes: true}
	default:
		return &failure{message: fmt.Sprintf("The receiver answered %d.", status)}
	}
}

// explain uses words of its own, since an error's can hold the addresses of the server's network.
func explain(err error) *failure {
	if errors.Is(err, errNotPublic) {
		return &failure{message: "Not sent, since the receiver's address is not public. The server's operator can allow it with --webhook-allow.", final: true}
	}
	if _, is := errors.AsType[*net.DNSError](err); is {
		return &failure{message: "The receiver's name could not be resolved."}
	}
	if _, is := errors.AsType[*tls.CertificateVerificationError](err); is {
		return &failure{message: "The receiver's certificate is not trusted, has expired or is for another name."}
	}
	if slow, is := errors.AsType[net.Error](err); is && slow.Timeout() {
		return &failure{message: fmt.Sprintf("The receiver did not answer within %v.", answerTime)}
	}
	if errors.Is(err, syscall.ECONNREFUSED) {
		return &failure{message: "The receiver refused the connection."}
	}
	return &failure{message: fmt.Sprintf("The connection failed, or the answer was not HTTP with at most %d KiB of headers.", answerSize>>10)}
}
