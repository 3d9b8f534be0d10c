package models

import (
	"context"
	"slices"
	"time"

	"github.com/gantry-ws/gantry/lazr"
)

// MembershipStatus is a person's standing in a team.
type MembershipStatus string

// The statuses of a membership.
const (
	MemberProposed      MembershipStatus = "PROPOSED"
	MemberApproved      MembershipStatus = "APPROVED"
	MemberAdministrator MembershipStatus = "ADMIN"
	MemberDeactivated   MembershipStatus = "DEACTIVATED"
)

// Choices implements [lazr.Enum].
func (MembershipStatus) Choices() []lazr.Choice {
	return []lazr.Choice{
		{Token: string(MemberProposed), Title: "Proposed", Doc: "Put forward, with no rights yet."},
		{Token: string(MemberApproved), Title: "Approved", Doc: "May upload and edit in the team's name."},
		{Token: string(MemberAdministrator), Title: "Administrator", Doc: "May also edit the team and manage its members."},
		{Token: string(MemberDeactivated), Title: "Deactivated", Doc: "A former member."},
	}
}

func activeStatuses() []MembershipStatus {
	return []MembershipStatus{MemberApproved, MemberAdministrator}
}

// Membership is a person's place in a team, past or present.
type Membership struct {
	ID              int64 `bun:",pk,autoincrement"`
	TeamID          int64
	Team            *Person `lazr:"team" bun:"rel:belongs-to" doc:"The team."`
	MemberID        int64
	Member          *Person          `lazr:"member,filterable" bun:"rel:belongs-to" doc:"The person."`
	Status          MembershipStatus `lazr:"status,sortable,filterable" doc:"The person's standing in the team."`
	Comment         *string          `lazr:"comment" jsonschema:"maxLength=2000" doc:"Why the status was last changed."`
	LastChangedByID int64
	LastChangedBy   *Person   `lazr:"last_changed_by" bun:"rel:belongs-to" doc:"Who last changed the status."`
	DateChanged     time.Time `lazr:"date_changed,sortable,filterable" doc:"When the status was last changed."`
}

// NewTeam is the arguments of [People.NewTeam].
type NewTeam struct {
	Name        string  `lazr:"name,required,like=name"`
	DisplayName string  `lazr:"display_name,required,like=display_name"`
	Founder     *Person `lazr:",caller,required"`
}

// NewTeam makes a team whose founder is its first member and administrator.
func (People) NewTeam(ctx context.Context, in NewTeam) (*Person, error) {
	if in.Name == officialOwner && !lazr.CallerOf(ctx).Admin {
		return nil, lazr.Forbidden("name: Only an administrator may create %s.", officialOwner)
	}
	team := &Person{Name: in.Name, DisplayName: in.DisplayName, IsTeam: true}
	if err := team.register(ctx); err != nil {
		return nil, err
	}
	return team, team.AddMember(ctx, NewMember{Person: in.Founder, Status: MemberAdministrator, By: in.Founder})
}

// NewMember is the arguments of [Person.AddMember].
type NewMember struct {
	Person  *Person          `lazr:"person,required" doc:"Who to add. It cannot be a team."`
	Status  MembershipStatus `lazr:"status,like=team_membership.status" default:"Approved"`
	Comment *string          `lazr:"comment,like=team_membership.comment"`
	By      *Person          `lazr:",caller,required"`
}

// AddMember puts a person in the team, or changes their status there.
func (p *Person) AddMember(ctx context.Context, in NewMember) error {
	if in.Person.IsTeam {
		return lazr.Invalid("person", "Should be a person.")
	}
	if slices.Contains(activeStatuses(), in.Status) && in.Person.ID != in.By.ID && !lazr.CallerOf(ctx).Private {
		return lazr.Forbidden("A member sees the team's private data, so a token for public data may not add one.")
	}
	membership, err := p.membershipOf(ctx, in.Person)
	if lazr.IsNotFound(err) {
		membership = &Membership{Team: p, Member: in.Person}
		membership.set(in)
		return lazr.Insert(ctx, membership)
	}
	if err != nil {
		return err
	}
	// Anyone can be made a team's only administrator, so that must not keep them in it.
	leaves := in.Person.ID == in.By.ID && in.Status == MemberDeactivated
	if membership.Status == MemberAdministrator && in.Status != MemberAdministrator && !leaves {
		if admins, err := p.membersWith(MemberAdministrator).Count(ctx); err != nil {
			return err
		} else if admins == 1 {
			return lazr.Conflict("person: %s is the team's only administrator; appoint another first.", in.Person.Name)
		}
	}
	return lazr.Update(ctx, membership, func() { membership.set(in) })
}

func (m *Membership) set(in NewMember) {
	m.Status, m.Comment, m.LastChangedBy, m.DateChanged = in.Status, in.Comment, in.By, now()
}

// FormerMember is the arguments of [Person.RemoveMember].
type FormerMember struct {
	Person *Person `lazr:"person,required" doc:"Who to remove."`
	By     *Person `lazr:",caller,required"`
}

// RemoveMember deactivates a membership. Anyone may leave, even the last administrator; only
// those who may edit the team remove others.
func (p *Person) RemoveMember(ctx context.Context, in FormerMember) error {
	if in.Person.ID != in.By.ID {
		if err := lazr.Require(ctx, SelfOrTeamAdmin(), p); err != nil {
			return err
		}
	}
	membership, err := p.membershipOf(ctx, in.Person)
	if lazr.IsNotFound(err) || err == nil && membership.Status == MemberDeactivated {
		return lazr.Invalid("person", "%s is not a member of %s.", in.Person.Name, p.Name)
	}
	if err != nil {
		return err
	}
	return p.AddMember(ctx, NewMember{Person: in.Person, Status: MemberDeactivated, By: in.By})
}

// DeleteTeam deletes a team that owns nothing, and has no active member but the caller. Its
// name is never used again.
func (p *Person) DeleteTeam(ctx context.Context) error {
	if !p.IsTeam {
		return lazr.Conflict("%s is a person, and cannot be deleted.", p.Name)
	}
	switch other, err := orNil(p.ActiveMembers().Where("account_id <> ?", lazr.CallerOf(ctx).ID).First(ctx)); {
	case err != nil:
		return err
	case other != nil:
		return lazr.Conflict("The team still has members, such as %s.", other.Name)
	}
	switch owned, err := p.holdings(ctx); {
	case err != nil:
		return err
	case owned != "":
		return lazr.Conflict("The team still owns %s.", owned)
	}
	return p.remove(ctx)
}

// ByStatus is the arguments of [Person.MembersByStatus].
type ByStatus struct {
	Status MembershipStatus `lazr:"status,required,like=team_membership.status" example:"Approved"`
}

// MembersByStatus lists, by name, the people who have one status in the team.
func (p *Person) MembersByStatus(_ context.Context, in ByStatus) (lazr.List[Person], error) {
	return p.membersWith(in.Status), nil
}

// ActiveMembers lists, by name, the people who act for the team.
func (p *Person) ActiveMembers() lazr.List[Person] { return p.membersWith(activeStatuses()...) }

// Memberships lists the team's memberships, whatever their status.
func (p *Person) Memberships() lazr.List[Membership] {
	return lazr.Select[Membership]().Where("team_id = ?", p.ID)
}

func (p *Person) membershipOf(ctx context.Context, member *Person) (*Membership, error) {
	return p.Memberships().Where("member_id = ?", member.ID).First(ctx)
}

func (p *Person) membersWith(statuses ...MembershipStatus) lazr.List[Person] {
	return lazr.Select[Person]().
		Where("id IN (SELECT member_id FROM memberships WHERE team_id = ? AND status IN (?))", p.ID, statuses).
		OrderBy("name")
}
