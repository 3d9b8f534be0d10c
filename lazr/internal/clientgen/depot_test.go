package clientgen_test

import (
	"context"
	"os"
	"strconv"
	"time"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/store"
)

// The depot is a small service with one of everything that a client can meet.

type keeper struct {
	ID     int64  `bun:",pk,autoincrement"`
	Name   string `lazr:"name"`
	Phone  string `lazr:"phone,writable"`
	IsCrew bool
	Motto  string   `lazr:"motto,only=crew"`
	Crates []*crate `lazr:"crates" bun:"rel:has-many,join:id=keeper_id"`
}

type state string

func (state) Choices() []lazr.Choice {
	return []lazr.Choice{{Token: "OPEN", Title: "Open"}, {Token: "SEALED", Title: "Nailed Shut"}}
}

type size struct {
	Width int    `json:"width"`
	Note  string `json:"note,omitempty"`
}

type crate struct {
	ID       int64           `bun:",pk,autoincrement"`
	Label    string          `lazr:"label,writable" jsonschema:"maxLength=30"`
	State    state           `lazr:"state,writable"`
	Weight   *float64        `lazr:"weight,writable" jsonschema:"minimum=0"`
	Count    int64           `lazr:"count,writable"`
	IsSecret bool            `lazr:"is_secret,writable"`
	Due      *time.Time      `lazr:"due,writable" jsonschema:"format=date"`
	Tags     []string        `lazr:"tags,writable"`
	Sizes    map[string]size `lazr:"sizes,writable"`
	KeeperID int64
	Keeper   *keeper `lazr:"keeper,writable" bun:"rel:belongs-to"`
	TwinID   *int64
	Twin     *crate    `lazr:"twin,writable" bun:"rel:belongs-to"`
	Photo    lazr.File `lazr:"photo,writable"`
}

func (c *crate) seal(context.Context, lazr.None) error {
	if c.State == "SEALED" {
		return lazr.Conflict("It is sealed already.")
	}
	c.State = "SEALED"
	return nil
}

type labelling struct {
	Label string `lazr:"label,required"`
}

func (c *crate) relabel(_ context.Context, in labelling) error {
	c.Label = in.Label
	return nil
}

func (c *crate) getTwin(context.Context, lazr.None) (*crate, error) { return c.Twin, nil }

func (c *crate) scrap(ctx context.Context) error { return lazr.Delete(ctx, c) }

type crates struct{}

type newCrate struct {
	Label  string       `lazr:"label,required"`
	Photo  *lazr.Upload `lazr:"photo"`
	Keeper *keeper      `lazr:",caller,required"`

	stored lazr.File
}

func (in *newCrate) Prepare(ctx context.Context) (err error) {
	if in.Photo != nil {
		in.stored, err = in.Photo.Store(ctx)
	}
	return err
}

func (crates) pack(ctx context.Context, in newCrate) (*crate, error) {
	packed := &crate{Label: in.Label, State: "OPEN", Keeper: in.Keeper, Photo: in.stored}
	return packed, lazr.Insert(ctx, packed)
}

func (c crates) packDozen(ctx context.Context, in newCrate) (dozen []*crate, err error) {
	for i := 0; i < 12 && err == nil; i++ {
		dozen = append(dozen, nil)
		dozen[i], err = c.pack(ctx, newCrate{Label: in.Label + strconv.Itoa(i), Keeper: in.Keeper})
	}
	return dozen, err
}

func (crates) find(_ context.Context, in labelling) (lazr.List[crate], error) {
	return lazr.Select[crate]().Where("label LIKE ?", in.Label+"%"), nil
}

type question struct {
	Text   string                 `lazr:"text,required"`
	Number int                    `lazr:"number" default:"7"`
	Note   lazr.Optional[*string] `lazr:"note"`
	When   *time.Time             `lazr:"when"`
	States []state                `lazr:"states"`
	Crates []*crate               `lazr:"crates"`
}

type echo struct {
	Text     string     `json:"text"`
	Number   int        `json:"number"`
	Note     *string    `json:"note"`
	NoteSent bool       `json:"note_sent"`
	When     *time.Time `json:"when"`
	States   []state    `json:"states"`
	Crates   int        `json:"crates"`
}

func (crates) echo(_ context.Context, in question) (echo, error) {
	return echo{in.Text, in.Number, in.Note.Value, in.Note.Sent, in.When, in.States, len(in.Crates)}, nil
}

func me(ctx context.Context) (*keeper, error) {
	return lazr.Select[keeper]().Where("name = ?", lazr.CallerOf(ctx).Name).First(ctx)
}

func declareDepot() *lazr.API {
	api := lazr.NewAPI(lazr.Info{Title: "Depot", TotalSizeLinkSince: "1.0"})
	themselves := lazr.SQLRule("the keeper", func(c lazr.Caller) lazr.SQL { return lazr.Expr("name = ?", c.Name) })
	lazr.Alias(api, "me", "/+me", me)
	lazr.CallerAs(api, me)
	lazr.Entry[keeper](api, "keeper", "/~{name}", lazr.Editable(themselves),
		lazr.Field("phone", lazr.Visible(themselves)),
		lazr.Subtype("crew", func(k *keeper) bool { return k.IsCrew }))
	lazr.Collection[crate](api, "crates",
		lazr.Factory("pack", crates.pack, lazr.Allow(lazr.SignedIn)),
		lazr.WriteReturning("packDozen", crates.packDozen, lazr.Allow(lazr.SignedIn)),
		lazr.Read("find", crates.find),
		lazr.Read("echo", crates.echo),
		lazr.WriteReturning("shout", crates.echo, lazr.Allow(lazr.SignedIn)))
	lazr.Entry[crate](api, "crate", "/crates/{label}", lazr.Editable(lazr.SignedIn), lazr.WebLink("/floor/{label}"),
		lazr.Visible(lazr.SQLRule("anyone, unless it is secret", func(c lazr.Caller) lazr.SQL { return lazr.Expr("NOT is_secret OR ?", c.SignedIn()) })),
		lazr.Write("seal", (*crate).seal),
		lazr.Write("relabel", (*crate).relabel),
		lazr.Read("getTwin", (*crate).getTwin),
		lazr.Destructor((*crate).scrap))
	return api
}

func depot() app.App {
	return app.App{
		Name: "depot", Declare: declareDepot,
		Migrations: []store.Migrations{{Name: "depot", Files: os.DirFS("testdata/migrations")}},
		OnUserAdded: func(ctx context.Context, user lazr.Caller, _ string) error {
			return lazr.Insert(ctx, &keeper{Name: user.Name, Phone: "555-0100", IsCrew: user.Name == "night-shift", Motto: "Lift together."})
		},
	}
}
