package models

import (
	"context"
	"fmt"
	"strings"

	"github.com/gantry-ws/gantry/lazr"
)

// RemovePerson deletes the person of an account that is being deleted, unless they own
// something. They leave their teams, and their changes to memberships become the team's.
func RemovePerson(ctx context.Context, account lazr.Caller) error {
	person, err := orNil(lazr.Select[Person]().Where("account_id = ?", account.ID).First(ctx))
	if err != nil || person == nil {
		return err
	}
	owned, err := person.holdings(ctx)
	if err != nil {
		return err
	}
	if owned != "" {
		return lazr.Conflict("%s still owns %s. You can disable the account instead.", person.Name, owned)
	}
	return person.remove(ctx)
}

// holdings says how much the person or team owns, and is empty if that is nothing.
func (p *Person) holdings(ctx context.Context) (string, error) {
	var owned []string
	for _, items := range []table{charmTable, bundleTable, packageTable} {
		var count int
		if _, err := lazr.Lookup(ctx, lazr.Expr("SELECT count(*) FROM "+string(items)+" WHERE owner_id = ?", p.ID), &count); err != nil {
			return "", err
		}
		if count > 0 {
			owned = append(owned, fmt.Sprintf("%s (%d)", items, count))
		}
	}
	return strings.Join(owned, ", "), nil
}

// remove deletes a person or team that owns nothing, and retires the name.
func (p *Person) remove(ctx context.Context) error {
	for charm, err := range lazr.Select[Charm]().Where("reviewer_id = ?", p.ID).Each(ctx) { // anyone can be named as a reviewer
		if err == nil {
			err = lazr.Update(ctx, charm, func() { charm.Reviewer = nil })
		}
		if err != nil {
			return err
		}
	}
	for _, statement := range []string{
		"DELETE FROM memberships WHERE team_id = ?0 OR member_id = ?0",
		"UPDATE memberships SET last_changed_by_id = team_id WHERE last_changed_by_id = ?0",
		"INSERT INTO retired_names SELECT name FROM people WHERE id = ?0",
	} {
		if _, err := lazr.DB(ctx).ExecContext(ctx, statement, p.ID); err != nil {
			return err
		}
	}
	return lazr.Delete(ctx, p)
}
