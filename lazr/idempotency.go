package lazr

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// receiptLifetime is how long an Idempotency-Key is remembered.
const receiptLifetime = 24 * time.Hour

// receipt names the stored answer to a write that had an Idempotency-Key.
type receipt struct {
	CallerID    int64
	Key         string
	Fingerprint string // of the request
}

var keySyntax = regexp.MustCompile(`^[ -~]{1,255}$`)

// once runs a write, unless its Idempotency-Key has an answer. The write must use transact.
func (x *exchange) once(ctx context.Context, sent arguments, write func() (reply, error)) (reply, error) {
	keys := x.r.Header["Idempotency-Key"]
	if keys == nil {
		return write()
	}
	key := strings.Trim(keys[0], `"`) // the IETF's draft has it in quotes, and most clients do not
	switch {
	case len(keys) > 1 || !keySyntax.MatchString(key):
		return reply{}, Invalid("Idempotency-Key", "Send one, of 1 to 255 ASCII characters.")
	case !x.caller.SignedIn():
		return reply{}, Forbidden("An Idempotency-Key is kept for its caller, so you need to be logged in to use one.")
	}
	fingerprint, err := x.fingerprint(sent)
	if err != nil {
		return reply{}, err
	}
	x.receipt = &receipt{CallerID: x.caller.ID, Key: key, Fingerprint: fingerprint}
	if first, found, err := x.receipt.replay(ctx); found || err != nil {
		return first, err
	}
	answer, refusal := write()
	if refusal != nil { // perhaps for what a twin has just done
		if first, found, err := x.receipt.replay(ctx); found {
			return first, err
		}
	}
	return answer, refusal
}

// fingerprint is equal for requests that mean the same, however each was signed or packed.
// It covers the credential's rights, so that a weaker one cannot fetch a private answer.
func (x *exchange) fingerprint(sent arguments) (string, error) {
	hash := sha256.New()
	fmt.Fprintf(hash, "%q %q %q %t %t %q\n", x.path, x.relative, x.r.Header["If-Match"], x.caller.Admin, x.caller.Private, x.caller.Scopes)
	params := sent.form.Without()
	slices.SortStableFunc(params, func(a, b wire.Param) int { return strings.Compare(a.Name, b.Name) })
	for _, param := range params {
		fmt.Fprintf(hash, "%q %q\n", param.Name, param.Text)
		if param.File != nil {
			fmt.Fprintf(hash, "%q %d\n", param.File.Name, param.File.Size)
			if _, err := io.Copy(hash, uploadOf(param.File)); err != nil {
				return "", err
			}
		}
	}
	err := json.NewEncoder(hash).Encode(sent.object)
	return hex.EncodeToString(hash.Sum(nil)), err
}

// transact makes a reply in a transaction, which also stores it under any Idempotency-Key.
func (x *exchange) transact(ctx context.Context, write func(context.Context) (reply, error)) (answer reply, err error) {
	err = Transact(ctx, func(ctx context.Context) (err error) {
		if x.receipt != nil {
			var found bool
			if answer, found, err = x.receipt.replay(ctx); found || err != nil {
				return err
			}
		}
		if answer, err = write(ctx); err != nil || x.receipt == nil {
			return err
		}
		return x.receipt.store(ctx, answer)
	})
	return answer, err
}

// replay returns the first answer under the key, or refuses a request that differs from the first.
func (r *receipt) replay(ctx context.Context) (first reply, found bool, err error) {
	var fingerprint string
	found, err = serviceOf(ctx).db.Lookup(ctx, "SELECT fingerprint, status, content_type, location, body FROM lazr_receipts WHERE caller_id = ? AND key = ? AND expires > ?",
		[]any{r.CallerID, r.Key, time.Now()}, &fingerprint, &first.status, &first.contentType, &first.location, &first.body)
	if found && fingerprint != r.Fingerprint {
		return reply{}, true, &Error{
			Status: http.StatusUnprocessableEntity, Code: "idempotency_key_reused",
			Message: "This Idempotency-Key was used for another request, or with a token of other rights. Use a new key for each write.",
		}
	}
	first.replayed = true
	return first, found, err
}

func (r receipt) store(ctx context.Context, answer reply) error {
	db := serviceOf(ctx).db
	_, err := db.Lookup(ctx, "DELETE FROM lazr_receipts WHERE caller_id = ? AND key = ? AND expires <= ?", []any{r.CallerID, r.Key, time.Now()})
	if err == nil {
		_, err = db.Lookup(ctx, "INSERT INTO lazr_receipts (caller_id, key, fingerprint, status, content_type, location, body, expires) VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
			[]any{r.CallerID, r.Key, r.Fingerprint, answer.status, answer.contentType, answer.location, string(answer.body), time.Now().Add(receiptLifetime)})
	}
	return err
}

// Tidy forgets the Idempotency-Keys that have expired, and removes the files that nothing
// refers to and that were stored over an age ago. Call it every hour or so.
func (s *Service) Tidy(ctx context.Context, age time.Duration) (files int, err error) {
	if files, err = s.db.SweepFiles(ctx, age); err != nil {
		return files, err
	}
	return files, s.db.Write(ctx, func(ctx context.Context) error {
		_, err := s.db.Bun(ctx).ExecContext(ctx, "DELETE FROM lazr_receipts WHERE expires < ?", time.Now())
		return err
	})
}
