package accounts

import (
	"net/http"
	"net/url"
	"strings"
)

// tokensPage lists a user's own tokens, above the form for a new one.
type tokensPage struct {
	Tokens  []*Token
	KeyID   string       // the server key's
	Created *Credentials // shown this once
	Revoked bool

	Description string
	Scopes      string
	Access      accessForm
}

// TitleOf is for the template.
func (tokensPage) TitleOf(level Level) string { return level.choice().Title }

// tokensPageFor fills the form with what was sent, if anything.
func (a *Accounts) tokensPageFor(v *visit, sent url.Values) (tokensPage, error) {
	page := tokensPage{KeyID: a.key.id, Description: sent.Get("description"), Scopes: sent.Get("scopes"), Access: newAccessForm(ordinaryLevels(), sent)}
	var err error
	page.Tokens, err = a.Tokens(v.r.Context(), v.User.Name)
	return page, err
}

func (a *Accounts) showTokens(v *visit) error {
	page, err := a.tokensPageFor(v, nil)
	if err != nil {
		return err
	}
	page.Revoked = v.r.Form.Has("revoked")
	return v.show(http.StatusOK, "tokens", page)
}

// changeTokens revokes a token or creates one. If it cannot, what was typed is kept.
func (a *Accounts) changeTokens(v *visit) error {
	change := a.createFromForm
	if v.r.PostForm.Has("revoke") {
		change = a.revokeFromForm
	}
	problem := change(v)
	if problem == nil {
		return nil
	}
	page, err := a.tokensPageFor(v, v.r.PostForm)
	if err != nil {
		return err
	}
	return v.showProblem(problem, "tokens", page)
}

func (a *Accounts) revokeFromForm(v *visit) error {
	if err := a.RevokeToken(v.r.Context(), v.User.Name, v.r.PostForm.Get("revoke")); err != nil {
		return err
	}
	return v.redirect(v.Prefix + "/+tokens?revoked")
}

func (a *Accounts) createFromForm(v *visit) (err error) {
	form := v.r.PostForm
	options := TokenOptions{Description: strings.TrimSpace(form.Get("description")), Scopes: strings.Fields(form.Get("scopes"))}
	if options.Level, options.Lifetime, err = readAccessForm(ordinaryLevels(), form); err != nil {
		return err
	}
	created, err := a.CreateToken(v.r.Context(), v.User.Name, options)
	if err != nil {
		return err
	}
	page, err := a.tokensPageFor(v, nil)
	if err != nil {
		return err
	}
	page.Created = &created
	return v.show(http.StatusOK, "tokens", page)
}
