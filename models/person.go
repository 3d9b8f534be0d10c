package models

import (
	"context"
	"time"

	"github.com/gantry-ws/gantry/lazr"
)

// Person is a person or a team. Neither is ever renamed, and a deleted one's name is
// retired, so a name is never used twice.
type Person struct {
	ID          int64     `bun:",pk,autoincrement"`
	Name        string    `lazr:"name,sortable,filterable" example:"web-team" jsonschema:"maxLength=64,pattern=^[a-z0-9][a-z0-9-]*$" doc:"The name in URLs: lower-case letters, digits and hyphens. It never changes."`
	DisplayName string    `lazr:"display_name,writable,sortable" example:"Web team" jsonschema:"minLength=1,maxLength=200" doc:"The name to show to people."`
	Email       *string   `lazr:"email,writable,filterable" example:"web@example.com" jsonschema:"format=email,maxLength=254" doc:"A contact address."`
	IsTeam      bool      `lazr:"is_team,filterable" doc:"Whether this is a team."`
	DateCreated time.Time `lazr:"date_created,sortable,filterable" doc:"When the person or team was registered."`
	AccountID   *int64    // nil for a team
}

const (
	// sideloadOrigin is the origin of snaps that come from no store.
	sideloadOrigin = "sideload"
	// officialOwner is the owner that clients take for the catalog's own.
	officialOwner = "charmers"
)

// Me returns the caller's person.
func Me(ctx context.Context) (*Person, error) {
	caller := lazr.CallerOf(ctx)
	if !caller.SignedIn() {
		return nil, lazr.Forbidden("You need to be logged in to view this URL.")
	}
	return lazr.Select[Person]().Where("account_id = ?", caller.ID).First(ctx)
}

// PersonNamed returns the person or team with a name.
func PersonNamed(ctx context.Context, name string) (*Person, error) {
	person, err := lazr.Select[Person]().Where("name = ?", name).First(ctx)
	if lazr.IsNotFound(err) {
		return nil, lazr.NotFound("There is no person or team named %q.", name)
	}
	return person, err
}

// AddPerson makes the person of a new account. The email address may be empty.
func AddPerson(ctx context.Context, account lazr.Caller, email string) error {
	if signingUp := lazr.RequestID(ctx) != ""; signingUp && account.Name == officialOwner {
		return lazr.Invalid("name", "The name %s is reserved.", officialOwner)
	}
	person := &Person{Name: account.Name, DisplayName: account.Name, AccountID: &account.ID}
	if email != "" {
		person.Email = &email
	}
	return person.register(ctx)
}

func (p *Person) register(ctx context.Context) error {
	if p.Name == sideloadOrigin {
		return lazr.Invalid("name", "The name %s is reserved.", sideloadOrigin)
	}
	if _, err := PersonNamed(ctx, p.Name); err == nil {
		return lazr.Conflict("name: %s is already in use by another person or team.", p.Name)
	} else if !lazr.IsNotFound(err) {
		return err
	}
	if retired, err := lazr.Lookup(ctx, lazr.Expr("SELECT name FROM retired_names WHERE name = ?", p.Name), new(string)); err != nil {
		return err
	} else if retired {
		return lazr.Conflict("name: %s has been used, and a name is never used again.", p.Name)
	}
	p.DateCreated = now()
	return lazr.Insert(ctx, p)
}

// Charms lists the charms that the person or team owns.
func (p *Person) Charms() lazr.List[Charm] { return lazr.Select[Charm]().Where("owner_id = ?", p.ID) }

// Bundles lists the bundles that the person or team owns.
func (p *Person) Bundles() lazr.List[Bundle] {
	return lazr.Select[Bundle]().Where("owner_id = ?", p.ID)
}

// Packages lists the packages that the person or team owns.
func (p *Person) Packages() lazr.List[Package] {
	return lazr.Select[Package]().Where("owner_id = ?", p.ID)
}

// People is the set of all people and teams.
type People struct{}
