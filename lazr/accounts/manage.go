package accounts

import (
	"net/http"
	"strings"

	"github.com/gantry-ws/gantry/lazr/internal/codec"
)

// tokenList is the page of a user's own tokens.
type tokenList struct {
	Tokens  []*token
	Created *Credentials // shown this once
	Levels  []levelChoice
}

func (a *Accounts) tokensOf(v *visit) (tokenList, error) {
	list := tokenList{Levels: choicesOf(ordinaryLevels())}
	err := a.db.Bun(v.r.Context()).NewSelect().Model(&list.Tokens).Where("account_id = ?", v.User.ID).Order("created DESC").Scan(v.r.Context())
	return list, err
}

func (a *Accounts) showTokens(v *visit) error {
	list, err := a.tokensOf(v)
	if err != nil {
		return err
	}
	return v.show(http.StatusOK, "tokens", list)
}

// changeTokens revokes a token or creates one.
func (a *Accounts) changeTokens(v *visit) error {
	if key := v.r.PostFormValue("revoke"); key != "" {
		if err := a.execute(v.r.Context(), "DELETE FROM lazr_tokens WHERE key = ? AND account_id = ?", codec.Excerpt(key), v.User.ID); err != nil {
			return err
		}
		return v.redirect(v.Prefix + "/+tokens")
	}
	created, problem := a.createFromForm(v)
	list, err := a.tokensOf(v)
	if err != nil {
		return err
	}
	if problem != nil {
		return v.showProblem(problem, "tokens", list)
	}
	list.Created = &created
	return v.show(http.StatusOK, "tokens", list)
}

func (a *Accounts) createFromForm(v *visit) (Credentials, error) {
	lifetime, err := chosenLifetime(v.r)
	if err != nil {
		return Credentials{}, err
	}
	level, err := ParseLevel(v.r.PostFormValue("level"))
	if err != nil {
		return Credentials{}, err
	}
	options := TokenOptions{Level: level, Description: strings.TrimSpace(v.r.PostFormValue("description")), Lifetime: lifetime}
	return a.CreateToken(v.r.Context(), v.User.Name, options)
}
