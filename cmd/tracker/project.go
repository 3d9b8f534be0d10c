package main

import (
	"context"
	"time"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
)

type project struct {
	ID         int64  `bun:",pk,autoincrement"`
	Name       string `lazr:"name,initial,sortable,filterable" jsonschema:"pattern=^[a-z0-9-]+$,maxLength=64" example:"gantry"`
	Summary    string `lazr:"summary,writable,searchable" jsonschema:"maxLength=500"`
	Private    bool   `lazr:"is_private,writable,filterable" doc:"Whether only its maintainers see it and its bugs."`
	OwnerID    int64
	Owner      *accounts.Account `lazr:"owner,creator,filterable" bun:"rel:belongs-to"`
	TeamID     *int64
	Team       *team        `lazr:"team,writable,filterable" bun:"rel:belongs-to" doc:"Who maintains it, besides its owner."`
	Milestones []*milestone `lazr:"milestones" bun:"rel:has-many"`
	Bugs       []*bug       `lazr:"bugs" bun:"rel:has-many"`
}

type milestone struct {
	ID        int64 `bun:",pk,autoincrement"`
	ProjectID int64
	Project   *project   `lazr:"project" bun:"rel:belongs-to"`
	Name      string     `lazr:"name,writable,filterable" jsonschema:"maxLength=64" example:"1.0"`
	Due       *time.Time `lazr:"date_targeted,writable,sortable" jsonschema:"format=date"`
	Bugs      []*bug     `lazr:"bugs" bun:"rel:has-many"`
}

var maintainers = lazr.Named("its maintainers", lazr.AnyOf(lazr.CallerIs("owner"), lazr.CallerIn("team.members")))

func declareProjects(api *lazr.API) {
	lazr.Collection[project](api, "projects", lazr.Create("new_project", lazr.Allow(lazr.SignedIn)))
	lazr.Entry[project](api, "project", "/{name}",
		lazr.Doc("Something that has bugs."),
		lazr.Visible(lazr.AnyOf(maintainers, lazr.FieldIs("is_private", false))),
		lazr.Editable(maintainers),
		lazr.Field("team", lazr.Editable(lazr.CallerIs("owner"))),
		lazr.Field("milestones", lazr.Create("newMilestone")),
		lazr.Field("bugs", lazr.Create("createBug", lazr.Allow(lazr.SignedIn))),
		lazr.WriteReturning("export", (*project).export, lazr.Allow(lazr.SignedIn), lazr.Background(), lazr.NoTransaction(), lazr.Doc("Gather all its bugs.")),
	)
	lazr.Entry[milestone](api, "milestone", "/{project.name}/+milestone/{name}",
		lazr.Doc("A release that bugs are planned for."),
		lazr.Editable(lazr.Through("project", maintainers)),
		lazr.Deletable(),
	)
}

func (p *project) export(context.Context, lazr.None) (lazr.List[bug], error) {
	return lazr.Select[bug]().Passing(lazr.FieldIs("project", p)), nil
}
