package main

import (
	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
)

type team struct {
	ID          int64  `bun:",pk,autoincrement"`
	Name        string `lazr:"name,initial,filterable" jsonschema:"pattern=^[a-z0-9-]+$,maxLength=64" example:"core"`
	DisplayName string `lazr:"display_name,writable,sortable=nocase" jsonschema:"maxLength=200"`
	OwnerID     int64
	Owner       *accounts.Account   `lazr:"owner,creator" bun:"rel:belongs-to"`
	Members     []*accounts.Account `lazr:"members,writable,filterable" bun:"m2m:memberships,join:Team=Person"`
}

type membership struct {
	TeamID   int64             `bun:",pk"`
	Team     *team             `bun:"rel:belongs-to"`
	PersonID int64             `bun:",pk"`
	Person   *accounts.Account `bun:"rel:belongs-to"`
}

func declareTeams(api *lazr.API) {
	lazr.Table[membership](api)
	lazr.Collection[team](api, "teams", lazr.Create("newTeam", lazr.Allow(lazr.SignedIn)))
	lazr.Entry[team](api, "team", "/teams/{name}",
		lazr.Doc("People who maintain projects together."),
		lazr.Visible(lazr.Anyone),
		lazr.Editable(lazr.CallerIs("owner")),
		lazr.Deletable(),
	)
}
