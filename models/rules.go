package models

import (
	"context"

	"github.com/gantry-ws/gantry/lazr"
)

// ownersOf selects the ids of those whom a caller acts for: themselves and their teams.
func ownersOf(c lazr.Caller) lazr.SQL {
	return lazr.Expr(`SELECT id FROM people WHERE account_id = ?
		UNION ALL SELECT team_id FROM memberships JOIN people ON people.id = member_id WHERE account_id = ? AND status IN (?)`,
		c.ID, c.ID, activeStatuses())
}

// orAdmin is a rule that administrators pass, and anonymous callers never do.
func orAdmin(who string, condition func(lazr.Caller) lazr.SQL) lazr.Rule {
	return lazr.SQLRule(who, func(c lazr.Caller) lazr.SQL {
		switch {
		case c.Admin:
			return lazr.SQL{}
		case !c.SignedIn():
			return lazr.Expr("1 = 0")
		}
		return condition(c)
	})
}

// OwnerOrAdmin is who may edit and delete a charm, bundle or package.
func OwnerOrAdmin() lazr.Rule {
	return orAdmin("its owner, the members of an owning team, and administrators", func(c lazr.Caller) lazr.SQL {
		return lazr.Expr("owner_id IN ?", ownersOf(c))
	})
}

// VisiblePackages is who may see a package.
func VisiblePackages() lazr.Rule {
	return lazr.SQLRule("those who may edit it, and anyone once it is public", visiblePackages)
}

func visiblePackages(c lazr.Caller) lazr.SQL {
	switch {
	case c.Admin:
		return lazr.SQL{}
	case !c.SignedIn():
		return lazr.Expr("is_public")
	}
	return lazr.Expr("is_public OR owner_id IN ?", ownersOf(c))
}

// SelfOrMember is who acts for a person or team: they may read its email address,
// and upload in its name.
func SelfOrMember() lazr.Rule {
	return orAdmin("the person, a team's members, and administrators", func(c lazr.Caller) lazr.SQL {
		return lazr.Expr("person.id IN ?", ownersOf(c))
	})
}

// SelfOrTeamAdmin is who may edit a person or team.
func SelfOrTeamAdmin() lazr.Rule {
	return orAdmin("the person, a team's administrators, and administrators", func(c lazr.Caller) lazr.SQL {
		return lazr.Expr(`account_id = ? OR person.id IN (
			SELECT team_id FROM memberships JOIN people ON people.id = member_id WHERE account_id = ? AND status = ?)`,
			c.ID, c.ID, MemberAdministrator)
	})
}

// ownerFor returns who an upload will belong to: the one asked for, if the caller
// acts for them, or else the caller.
func ownerFor(ctx context.Context, asked *Person) (*Person, error) {
	if asked == nil {
		return Me(ctx)
	}
	err := lazr.Require(ctx, SelfOrMember(), asked)
	if lazr.IsForbidden(err) {
		return nil, lazr.Forbidden("owner: You may upload only as yourself or as a team that you are in.")
	}
	return asked, err
}
