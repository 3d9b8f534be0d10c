package protocol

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

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
	"github.com/gantry-ws/gantry/lazr/store"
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

// once runs a task, unless it is a POST whose Idempotency-Key has an answer. The task is given
// the key's receipt, or nil, and must use its transact.
func (t *task) once(ctx context.Context, write func(*receipt) (Reply, error)) (Reply, error) {
	keys := t.header["Idempotency-Key"]
	if keys == nil || t.method != http.MethodPost {
		return write(nil)
	}
	key := strings.Trim(keys[0], `"`) // the IETF's draft has it in quotes, and most clients do not
	switch {
	case len(keys) > 1 || !keySyntax.MatchString(key):
		return Reply{}, core.Invalid("Idempotency-Key", "Send one, of 1 to 255 ASCII characters.")
	case !t.caller.SignedIn():
		return Reply{}, core.Forbidden("An Idempotency-Key is kept for its caller, so you need to be logged in to use one.")
	}
	fingerprint, err := t.fingerprint()
	if err != nil {
		return Reply{}, err
	}
	r := &receipt{CallerID: t.caller.ID, Key: key, Fingerprint: fingerprint}
	if first, found, err := r.replay(ctx); found || err != nil {
		return first, err
	}
	answer, refusal := write(r)
	if refusal != nil { // perhaps for what a twin has just done
		if first, found, err := r.replay(ctx); found {
			return first, err
		}
	}
	return answer, refusal
}

// fingerprint is equal for requests that mean the same, however each was signed or packed.
// It covers the credential's rights, so that a weaker one cannot fetch a private answer.
func (t *task) fingerprint() (string, error) {
	hash := sha256.New()
	fmt.Fprintf(hash, "%q %q %q %t %t %q\n", t.path, t.relative, t.header["If-Match"], t.caller.Admin, t.caller.Private, t.caller.Scopes)
	params := t.sent.form.Without()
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
	err := json.NewEncoder(hash).Encode(t.sent.object)
	return hex.EncodeToString(hash.Sum(nil)), err
}

// transact makes a reply, if need be in a transaction, which also stores it under the receipt.
// That may be nil.
func (r *receipt) transact(ctx context.Context, needed bool, write func(context.Context) (Reply, error)) (answer Reply, err error) {
	if !needed {
		return write(ctx)
	}
	err = entries.Transact(ctx, func(ctx context.Context) (err error) {
		if r != nil {
			var found bool
			if answer, found, err = r.replay(ctx); found || err != nil {
				return err
			}
		}
		if answer, err = write(ctx); err != nil || r == nil {
			return err
		}
		return r.store(ctx, answer)
	})
	return answer, err
}

// replay returns the first answer under the key, or refuses a request that differs from the first.
func (r *receipt) replay(ctx context.Context) (first Reply, found bool, err error) {
	var fingerprint string
	found, err = entries.StoreOf(ctx).DB.Lookup(ctx, "SELECT fingerprint, status, content_type, location, body FROM lazr_receipts WHERE caller_id = ? AND key = ? AND expires > ?",
		[]any{r.CallerID, r.Key, time.Now()}, &fingerprint, &first.Status, &first.contentType, &first.Location, &first.Body)
	if found && fingerprint != r.Fingerprint {
		return Reply{}, true, &core.Error{
			Status: http.StatusUnprocessableEntity, Code: "idempotency_key_reused",
			Message: "This Idempotency-Key was used for another request, or with a token of other rights. Use a new key for each write.",
		}
	}
	first.replayed = true
	return first, found, err
}

func (r *receipt) store(ctx context.Context, answer Reply) error {
	db := entries.StoreOf(ctx).DB
	_, err := db.Lookup(ctx, "DELETE FROM lazr_receipts WHERE caller_id = ? AND key = ? AND expires <= ?", []any{r.CallerID, r.Key, time.Now()})
	if err == nil {
		_, err = db.Lookup(ctx, "INSERT INTO lazr_receipts (caller_id, key, fingerprint, status, content_type, location, body, expires) VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
			[]any{r.CallerID, r.Key, r.Fingerprint, answer.Status, answer.contentType, answer.Location, string(answer.Body), time.Now().Add(receiptLifetime)})
	}
	return err
}

// ForgetReceipts removes those that have expired.
func ForgetReceipts(ctx context.Context, db *store.DB) error {
	return db.Write(ctx, func(ctx context.Context) error {
		_, err := db.Bun(ctx).ExecContext(ctx, "DELETE FROM lazr_receipts WHERE expires < ?", time.Now())
		return err
	})
}
