package accounts

import (
	"context"
	"fmt"
	"strings"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/store"
)

// OnDelete has [Accounts.Delete] first call a function, which can remove the rows that were made
// with the account, or refuse. It runs in the transaction, with that account as the caller, and
// after [Accounts.Mount] can use the service's entries. OnDelete must not be called while serving.
func (a *Accounts) OnDelete(remove func(ctx context.Context, user lazr.Caller) error) {
	a.onDelete = append(a.onDelete, remove)
}

// Delete removes an account with its tokens. Its name is never given out again. It is a
// [lazr.Conflict] if the account is the last administrator, or if rows refer to it by a foreign
// key with no ON DELETE action; the error then names them.
func (a *Accounts) Delete(ctx context.Context, name string) error {
	err := a.withAccount(ctx, name, func(ctx context.Context, user *account) error {
		if err := a.spareLastAdmin(ctx, user); err != nil {
			return err
		}
		for _, remove := range a.onDelete {
			if err := remove(a.actingAs(ctx, user.caller()), user.caller()); err != nil {
				return err
			}
		}
		if err := a.refuseIfInUse(ctx, user); err != nil {
			return err
		}
		if err := a.execute(ctx, "DELETE FROM lazr_accounts WHERE id = ?0; INSERT INTO lazr_deleted_accounts VALUES (?1)", user.ID, name); err != nil {
			return err
		}
		return a.record(ctx, accountDeleted, name, "")
	})
	if store.IsForeignKeyViolation(err) {
		return lazr.Conflict("%s cannot be deleted: rows that would go with the account are still in use. You can disable it instead.", name)
	}
	return err
}

// These list the foreign keys that stand in the way of deleting an account.
const (
	sqliteReferences = `SELECT t.name AS holder, printf('"%w"', t.name) AS quoted, k."from" AS field, coalesce(k."to", 'id') AS target
		FROM sqlite_schema AS t, pragma_foreign_key_list(t.name) AS k
		WHERE t.type = 'table' AND lower(k."table") = 'lazr_accounts' AND k.on_delete IN ('NO ACTION', 'RESTRICT') ORDER BY 1, 3`
	postgresReferences = `SELECT relname AS holder, conrelid::regclass::text AS quoted, own.attname AS field, theirs.attname AS target
		FROM pg_constraint JOIN pg_class ON pg_class.oid = conrelid
		JOIN pg_attribute AS own ON own.attrelid = conrelid AND own.attnum = conkey[1]
		JOIN pg_attribute AS theirs ON theirs.attrelid = confrelid AND theirs.attnum = confkey[1]
		WHERE confrelid = 'lazr_accounts'::regclass AND confdeltype IN ('a', 'r') AND conparentid = 0 ORDER BY 1, 3`
)

func (a *Accounts) refuseIfInUse(ctx context.Context, user *account) error {
	find := sqliteReferences
	if a.db.Postgres() {
		find = postgresReferences
	}
	var references []struct{ Holder, Quoted, Field, Target string }
	if err := a.db.Bun(ctx).NewRaw(find).Scan(ctx, &references); err != nil {
		return err
	}
	var uses []string
	for _, r := range references {
		var rows int
		err := a.db.Bun(ctx).NewRaw("SELECT count(*) FROM ? WHERE ? = (SELECT ? FROM lazr_accounts WHERE id = ?)",
			bun.Safe(r.Quoted), bun.Ident(r.Field), bun.Ident(r.Target), user.ID).Scan(ctx, &rows)
		if err != nil {
			return err
		}
		if rows > 0 && r.Holder == "lazr_applications" {
			uses = append(uses, fmt.Sprintf(`%d among the OAuth 2 applications (see "application remove")`, rows))
		} else if rows > 0 {
			uses = append(uses, fmt.Sprintf("%d in %s.%s", rows, r.Holder, r.Field))
		}
	}
	if len(uses) > 0 {
		return lazr.Conflict("%s cannot be deleted while rows refer to the account: %s. You can disable it instead.", user.Name, strings.Join(uses, ", "))
	}
	return nil
}

func (a *Accounts) wasDeleted(ctx context.Context, name string) (bool, error) {
	if !nameSyntax.MatchString(name) {
		return false, nil
	}
	return a.db.Lookup(ctx, "SELECT name FROM lazr_deleted_accounts WHERE name = ?", []any{name}, new(string))
}
