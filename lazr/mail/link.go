package mail

import (
	"context"
	"crypto/rand"
	"net/http"
	"time"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
)

// purpose is what a link is for.
type purpose struct {
	path, template string
	lifetime       time.Duration
	lasts          string // the same, in words
	// mailbox tells which addresses share a limit. A reset goes only to an account's own spelling,
	// so asking for others must not use its limit up.
	mailbox func(address string) string
}

var (
	signUp = purpose{"/+sign-up", "sign-up", 24 * time.Hour, "a day", mailboxOf}
	reset  = purpose{"/+reset-password", "reset-password", time.Hour, "an hour", func(address string) string { return address }}
)

// link is a request for mail. Whoever has its token has shown that they read the address's mail.
type link struct {
	bun.BaseModel `bun:"table:lazr_mail_links"`

	Digest, Path, Address, State string
	Mailbox, Network             string
	Created, Expires             time.Time
}

func (o *office) digest(token string) string { return o.accounts.Derive("mail link", token) }

// issue stores a link, within the limits. It does the same work whether or not the address has an account.
func (o *office) issue(ctx context.Context, p purpose, address, network string) (token string, h holders, err error) {
	token, now := rand.Text(), time.Now()
	l := &link{Digest: o.digest(token), Path: p.path, Address: address, Mailbox: p.mailbox(address), Network: network, Created: now, Expires: now.Add(p.lifetime)}
	err = o.instance.DB.Write(ctx, func(ctx context.Context) (err error) {
		tx := o.instance.DB.Bun(ctx)
		if err := l.admit(ctx, tx); err != nil {
			return err
		}
		if h, err = o.holdersOf(ctx, address); err != nil {
			return err
		}
		if _, err := tx.ExecContext(ctx, "DELETE FROM lazr_mail_links WHERE expires < ?", now); err != nil {
			return err
		}
		l.State = h.state
		_, err = tx.NewInsert().Model(l).Exec(ctx)
		return err
	})
	return token, h, err
}

// withdraw forgets a link that could not be sent, so that it does not count against the next try.
func (o *office) withdraw(ctx context.Context, token string) error {
	return o.instance.DB.Write(ctx, func(ctx context.Context) error {
		_, err := o.instance.DB.Bun(ctx).ExecContext(ctx, "DELETE FROM lazr_mail_links WHERE digest = ?", o.digest(token))
		return err
	})
}

var errSpent = lazr.Errorf(http.StatusGone, "This link has been used, has expired, or is incomplete. You can ask for another.")

// follow returns the address of a live link, and its accounts.
func (o *office) follow(ctx context.Context, p purpose, token string) (address string, h holders, err error) {
	var state string
	found, err := o.instance.DB.Lookup(ctx, "SELECT address, state FROM lazr_mail_links WHERE digest = ? AND path = ? AND expires > ?",
		[]any{o.digest(token), p.path, time.Now()}, &address, &state)
	if err == nil && found {
		h, err = o.holdersOf(ctx, address)
	}
	if err == nil && (!found || state != h.state) {
		err = errSpent
	}
	return address, h, err
}

// spend uses a link for a change, in one transaction. The change ends the address's other links.
func (o *office) spend(ctx context.Context, p purpose, token string, change func(ctx context.Context, address string, h holders) error) error {
	return o.instance.DB.Write(ctx, func(ctx context.Context) error {
		address, h, err := o.follow(ctx, p, token)
		if err != nil {
			return err
		}
		if _, err := o.instance.DB.Bun(ctx).ExecContext(ctx, "UPDATE lazr_mail_links SET state = '' WHERE digest = ?", o.digest(token)); err != nil {
			return err
		}
		return change(ctx, address, h)
	})
}
