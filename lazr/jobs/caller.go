package jobs

import (
	"context"
	"encoding/json"
	"net/http"
	"slices"
	"time"

	"github.com/gantry-ws/gantry/lazr"
)

// rights are the most that a job may do: what its caller could when they asked.
type rights struct {
	Name    string   `json:"name"`
	Write   bool     `json:"write"`
	Private bool     `json:"private"`
	Scopes  []string `json:"scopes,omitempty"`
	Token   string   `json:"token,omitempty"` // the public key of one that must still be good
}

func (r *record) runAs(caller lazr.Caller, token string) {
	if caller.SignedIn() {
		encoded, _ := json.Marshal(rights{caller.Name, caller.Write, caller.Private, caller.Scopes, token}) // only text and booleans
		r.CallerID, r.AsAdmin, r.Rights = &caller.ID, caller.Admin, string(encoded)
	}
}

// areWithin reports whether a credential has all of them.
func (r rights) areWithin(c lazr.Caller) bool {
	beyond := func(scope string) bool { return !slices.Contains(c.Scopes, scope) }
	inScope := len(c.Scopes) == 0 || len(r.Scopes) > 0 && !slices.ContainsFunc(r.Scopes, beyond)
	return inScope && (c.Write || !r.Write) && (c.Private || !r.Private)
}

// callerOf returns whom a job runs as now, or a 401 if they could no longer ask for it.
func (q *queue) callerOf(ctx context.Context, r record) (lazr.Caller, error) {
	if r.CallerID == nil {
		return lazr.Caller{}, nil
	}
	var had rights
	if err := json.Unmarshal([]byte(r.Rights), &had); err != nil {
		return lazr.Caller{}, err
	}
	now, err := q.instance.Accounts.Caller(ctx, had.Name)
	if lazr.IsNotFound(err) || err == nil && now.ID != *r.CallerID {
		err = lazr.Errorf(http.StatusUnauthorized, "The account that asked for this job is gone.")
	}
	if err == nil && had.Token != "" {
		err = q.checkToken(ctx, had.Token)
	}
	now.Admin, now.Write, now.Private, now.Scopes = now.Admin && r.AsAdmin, had.Write, had.Private, had.Scopes
	return now, err
}

func (q *queue) checkToken(ctx context.Context, key string) error {
	live, err := q.db.Lookup(ctx, "SELECT 1 FROM lazr_tokens WHERE key = ? AND (expires IS NULL OR expires > ?)", []any{key, time.Now()}, new(int))
	if err == nil && !live {
		return lazr.Errorf(http.StatusUnauthorized, "The token that asked for this job has been revoked, or has expired.")
	}
	return err
}
