// Package signin is what package accounts lends to the optional ways of signing in, which
// are packages of their own, without making it public.
package signin

import (
	"context"
	"io/fs"
	"net/http"
	"time"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/front"
)

// MinPassword is the fewest characters in a password.
const MinPassword = 8

// Offers is what the sign-in page has beside its form.
type Offers struct {
	Provider      string // the name of the one that /+oidc leads to, if any
	SignUp        bool   // at /+sign-up
	PasswordReset bool   // at /+reset-password
}

// Page answers for a path. Post may be nil.
type Page struct{ Get, Post func(Visit) error }

// Accounts is the inner side of a service's accounts.
type Accounts interface {
	// Offers may be changed until the service is serving.
	Offers() *Offers
	// Mount serves pages by their paths. Their templates are pages/*.html in the files, if
	// there are any, and can use the accounts' layout.
	Mount(files fs.FS, pages map[string]Page) error
	// Derive returns 48 letters and digits that nobody can compute without the server key.
	Derive(purpose, subject string) string
	// HashPassword refuses a password that is too short, too long or cannot be typed. It is
	// slow, so call it outside a transaction.
	HashPassword(ctx context.Context, password string) (string, error)
	// StorePassword gives an account a hash, and signs its browsers out.
	StorePassword(ctx context.Context, name, hash string) error
	// Demote removes administration, even from the last administrator.
	Demote(ctx context.Context, name string) error
	// RecordChange notes, in a sentence, a change to how an account is signed in to or recovered.
	RecordChange(ctx context.Context, name, detail string) error
}

// Visit is a request for a page. A form that another site sent never becomes one.
type Visit interface {
	// Request has its form parsed.
	Request() *http.Request
	Cookie(kind string) string
	// SetCookie removes the cookie if the lifetime is negative.
	SetCookie(kind, value string, lifetime time.Duration)
	// RetryAfter sets that header.
	RetryAfter(wait time.Duration)

	// Show answers with a template, in which data is .Page. A problem, unless it is nil, gives
	// the status and the alert.
	Show(template string, data any, problem error) error
	// ShowLogin answers with the sign-in page, which says what went wrong.
	ShowLogin(next string, problem error) error
	Redirect(target string) error
	// SignIn signs the browser in to an account that is not disabled, and sends it on to next if
	// that is a local path. How is a sentence for the record.
	SignIn(name, how, next string) error
}

// Of returns the accounts that are mounted on a service.
func Of(service *lazr.Service) Accounts {
	return front.ServerOf(service.Context(context.Background(), lazr.Caller{})).SignIn.(Accounts)
}
