package accounts

import (
	"encoding/base64"
	"encoding/json"
	"strings"
	"time"
)

// A ticket is one of OAuth 2's credentials: the key of a row, some claims, and the server's seal
// on both, with dots between. Clients take it as opaque. It is worth nothing once its row is gone.
type ticket struct {
	Key     string `json:"-"`
	Expires int64  `json:"e,omitempty"` // in Unix seconds

	// An access token has these, which may be less than its grant's.
	Level    Level    `json:"l,omitempty"`
	Scopes   string   `json:"s,omitempty"`
	Audience audience `json:"a,omitempty"`

	// Refreshes is how often a refresh token's grant had been refreshed when it was issued.
	Refreshes int64 `json:"r,omitempty"`
}

// ticketKind is under the seal, so that no kind can be used as another.
type ticketKind string

const (
	accessTicket  ticketKind = "access token"
	refreshTicket ticketKind = "refresh token"
	codeTicket    ticketKind = "code"
	deviceTicket  ticketKind = "device code"
)

func (t ticket) expired() bool { return time.Now().Unix() >= t.Expires }

func (k serverKey) seal(kind ticketKind, t ticket) string {
	claims, _ := json.Marshal(t) // only text and numbers
	body := t.Key + "." + base64.RawURLEncoding.EncodeToString(claims)
	return body + "." + k.derive(string(kind), body)
}

// unseal is false for anything that seal did not return for this kind.
func (k serverKey) unseal(kind ticketKind, sealed string) (t ticket, ok bool) {
	parts := strings.SplitN(sealed, ".", 3)
	if len(parts) != 3 || !equal(parts[2], k.derive(string(kind), parts[0]+"."+parts[1])) {
		return t, false
	}
	t.Key = parts[0]
	claims, err := base64.RawURLEncoding.DecodeString(parts[1])
	return t, err == nil && json.Unmarshal(claims, &t) == nil
}
