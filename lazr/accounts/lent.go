package accounts

import (
	"context"
	"io/fs"
	"net/http"
	"strconv"
	"time"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/signin"
)

// lent is the accounts as the optional ways of signing in use them. [signin.Accounts] has the contract.
type lent struct{ a *Accounts }

var _ signin.Accounts = lent{}

func (l lent) Offers() *signin.Offers { return &l.a.offers }

func (l lent) Derive(purpose, subject string) string { return l.a.key.derive(purpose, subject) }

func (l lent) Mount(files fs.FS, added map[string]signin.Page) error {
	extended, err := loadPages(l.a.pages.title)
	if err == nil && files != nil {
		_, err = extended.templates.ParseFS(files, "pages/*.html")
	}
	if err != nil {
		return err
	}
	lend := func(handle func(signin.Visit) error) func(*visit) error {
		return func(v *visit) error {
			if handle == nil {
				v.w.Header().Set("Allow", "GET, HEAD")
				return lazr.Errorf(http.StatusMethodNotAllowed, "This page answers only GET.")
			}
			v.pages = extended
			return handle(lentVisit{l.a, v})
		}
	}
	for path, page := range added {
		l.a.service.Mount(path, l.a.page(lend(page.Get), lend(page.Post)))
	}
	return nil
}

func (l lent) HashPassword(ctx context.Context, password string) (string, error) {
	return l.a.hashNewPassword(ctx, password)
}

func (l lent) StorePassword(ctx context.Context, name, hash string) error {
	return l.a.withAccount(ctx, name, func(ctx context.Context, user *account) error { return l.a.storePassword(ctx, user, hash, "") })
}

func (l lent) Demote(ctx context.Context, name string) error {
	return l.a.withAccount(ctx, name, func(ctx context.Context, user *account) error {
		if !user.Admin {
			return nil
		}
		return l.a.setColumn(ctx, user, "admin", false, accountDemoted)
	})
}

func (l lent) RecordChange(ctx context.Context, name, detail string) error {
	return l.a.record(ctx, signInChanged, name, detail)
}

// lentVisit is a [signin.Visit].
type lentVisit struct {
	a *Accounts
	v *visit
}

func (l lentVisit) Request() *http.Request       { return l.v.r }
func (l lentVisit) Cookie(kind string) string    { return l.a.cookie(l.v.r, kind) }
func (l lentVisit) Redirect(target string) error { return l.v.redirect(target) }

func (l lentVisit) SetCookie(kind, value string, lifetime time.Duration) {
	l.a.setCookie(l.v, kind, value, lifetime)
}

func (l lentVisit) RetryAfter(wait time.Duration) {
	l.v.w.Header().Set("Retry-After", strconv.Itoa(int(wait/time.Second)+1))
}

func (l lentVisit) Show(template string, data any, problem error) error {
	if problem != nil {
		return l.v.showProblem(problem, template, data)
	}
	return l.v.show(http.StatusOK, template, data)
}

func (l lentVisit) ShowLogin(next string, problem error) error {
	return l.v.showProblem(problem, "login", loginForm{Next: next, Offers: l.a.offers})
}

func (l lentVisit) SignIn(name, how, next string) error {
	ctx := l.v.r.Context()
	user, err := l.a.named(ctx, name)
	if err != nil {
		return err
	}
	if user.disabled() {
		return l.a.refuseDisabled(ctx, name)
	}
	if err := l.a.startSession(l.v, user, how); err != nil {
		return err
	}
	return l.v.goOnTo(next)
}
