package accounts

import (
	"cmp"
	"context"
	"time"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/front"
)

// eventMemory is how long an event is kept: a year, and time to audit it.
const eventMemory = 400 * 24 * time.Hour

// Event is a sign-in, or a change to an account or to its access.
type Event struct {
	bun.BaseModel `bun:"table:lazr_account_events,alias:event" json:"-"`

	ID      int64     `bun:",pk,autoincrement" json:"-"`
	Date    time.Time `json:"date" lazr:"date,sortable,filterable" doc:"When it happened."`
	Kind    EventKind `json:"kind" lazr:"kind,filterable" doc:"What happened."`
	Account string    `json:"account" lazr:"account,filterable" example:"alice" doc:"The name of the account that it happened to, if any."`
	Actor   string    `json:"actor" lazr:"actor,filterable" example:"ops" doc:"The name of the account that did it. Empty for a command, or for someone who was not signed in."`
	Address string    `json:"address" lazr:"address,filterable" example:"192.0.2.7" doc:"The IP address that the request came from. Empty for a command."`
	Detail  string    `json:"detail" lazr:"detail" doc:"More about it for people to read, such as which token it was."`
}

// EventKind says what an [Event] was.
type EventKind string

const (
	signInSucceeded EventKind = "SIGNED_IN"
	signInRefused   EventKind = "SIGN_IN_REFUSED"
	accountAdded    EventKind = "ADDED"
	accountDisabled EventKind = "DISABLED"
	accountEnabled  EventKind = "ENABLED"
	accountDeleted  EventKind = "DELETED"
	accountPromoted EventKind = "PROMOTED"
	accountDemoted  EventKind = "DEMOTED"
	signInChanged   EventKind = "SIGN_IN_CHANGED"
	passwordSet     EventKind = "PASSWORD_SET"
	accessApproved  EventKind = "ACCESS_APPROVED"
	tokenGranted    EventKind = "TOKEN_GRANTED"
	tokenRevoked    EventKind = "TOKEN_REVOKED"

	applicationAdded   EventKind = "APPLICATION_ADDED"
	applicationRemoved EventKind = "APPLICATION_REMOVED"
)

// Choices implements [lazr.Enum].
func (EventKind) Choices() []lazr.Choice {
	return []lazr.Choice{
		{Token: string(signInSucceeded), Title: "Signed in", Doc: "A browser signed in."},
		{Token: string(signInRefused), Title: "Sign-in refused", Doc: "The password was wrong, or the account disabled."},
		{Token: string(accountAdded), Title: "Added", Doc: "The account was made."},
		{Token: string(accountDisabled), Title: "Disabled", Doc: "The account was shut out."},
		{Token: string(accountEnabled), Title: "Enabled", Doc: "The account was let in again."},
		{Token: string(accountDeleted), Title: "Deleted", Doc: "The account was deleted, with its tokens."},
		{Token: string(accountPromoted), Title: "Promoted", Doc: "The account became an administrator."},
		{Token: string(accountDemoted), Title: "Demoted", Doc: "The account ceased to be an administrator."},
		{Token: string(signInChanged), Title: "Sign-in changed", Doc: "The account's address for mail, or its identity at a provider, was set or removed."},
		{Token: string(passwordSet), Title: "Password set", Doc: "The account was given a new password."},
		{Token: string(accessApproved), Title: "Access approved", Doc: "The user approved an application's request."},
		{Token: string(tokenGranted), Title: "Token granted", Doc: "A token was made."},
		{Token: string(tokenRevoked), Title: "Token revoked", Doc: "A token was ended."},
		{Token: string(applicationAdded), Title: "Application added", Doc: "An operator or administrator registered an OAuth 2 client."},
		{Token: string(applicationRemoved), Title: "Application removed", Doc: "An OAuth 2 client was removed."},
	}
}

// Events returns the latest events, at most so many and newest first. With a name, they are
// those of that account, even if it has been deleted.
func (a *Accounts) Events(ctx context.Context, name string, most int) ([]*Event, error) {
	if most < 1 {
		return nil, lazr.Invalid("limit", "Must be at least 1.")
	}
	events := []*Event{}
	query := a.db.Bun(ctx).NewSelect().Model(&events).Order("id DESC").Limit(int64(most))
	if name != "" {
		if _, err := a.named(ctx, name); err != nil {
			if deleted, failure := a.wasDeleted(ctx, name); failure != nil || !deleted {
				return nil, cmp.Or(failure, err)
			}
		}
		query.Where("account = ?", name)
	}
	err := query.Scan(ctx)
	return events, err
}

// record notes an event as the doing of the context's caller. Call it in the transaction of the change.
func (a *Accounts) record(ctx context.Context, kind EventKind, account, detail string) error {
	event := &Event{Date: time.Now(), Kind: kind, Account: account, Actor: lazr.CallerOf(ctx).Name, Detail: detail}
	if client := front.RequestOf(ctx).Served.Client; client.IsValid() {
		event.Address = client.String()
	}
	return a.insert(ctx, event)
}
