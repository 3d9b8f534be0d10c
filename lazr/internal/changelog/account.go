package changelog

import (
	"context"

	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// AccountName returns an account's name, unless accounts are published and the caller may not see that one.
func AccountName(ctx context.Context, account int64) (name string, err error) {
	s := entries.StoreOf(ctx)
	alias, visible := "account", query.Fragment{}
	for _, m := range s.InOrder {
		if m.Table != nil && model.IsAccounts(m.Table) {
			alias, visible = string(m.Table.Schema.SQLAlias), m.Table.Visibility(entries.CallerOf(ctx).Viewer())
		}
	}
	ask := query.Expr("SELECT name FROM lazr_accounts AS "+alias+" WHERE id = ? AND ?", account, visible)
	_, err = s.DB.Lookup(ctx, ask.Text, ask.Args, &name)
	return name, err
}
