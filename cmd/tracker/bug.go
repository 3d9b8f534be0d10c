package main

import (
	"context"
	"slices"
	"time"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/changes"
	"github.com/gantry-ws/gantry/lazr/webhooks"
)

type status string

func (status) Choices() []lazr.Choice {
	return []lazr.Choice{
		{Token: "NEW", Title: "New"}, {Token: "INCOMPLETE", Title: "Incomplete"}, {Token: "TRIAGED", Title: "Triaged"},
		{Token: "IN_PROGRESS", Title: "In Progress"}, {Token: "FIXED", Title: "Fix Released"}, {Token: "INVALID", Title: "Invalid"},
	}
}

var workflow = map[status][]status{
	"NEW": {"INCOMPLETE", "TRIAGED", "INVALID"}, "INCOMPLETE": {"NEW", "INVALID"}, "TRIAGED": {"IN_PROGRESS", "INVALID"},
	"IN_PROGRESS": {"TRIAGED", "FIXED"}, "FIXED": {"NEW"}, "INVALID": {"NEW"},
}

type bug struct {
	ID          int64 `bun:",pk,autoincrement" lazr:"id,sortable"`
	ProjectID   int64
	Project     *project `lazr:"project,initial,filterable" bun:"rel:belongs-to"`
	Title       string   `lazr:"title,writable,searchable,sortable=nocase" jsonschema:"minLength=1,maxLength=200" example:"It crashes"`
	Description string   `lazr:"description,writable,searchable" jsonschema:"maxLength=50000"`
	Status      status   `lazr:"status,sortable,filterable" default:"New"`
	OwnerID     int64
	Owner       *accounts.Account `lazr:"owner,creator,filterable" bun:"rel:belongs-to" doc:"Who reported it."`
	AssigneeID  *int64
	Assignee    *accounts.Account `lazr:"assignee,writable,filterable" bun:"rel:belongs-to"`
	MilestoneID *int64
	Milestone   *milestone          `lazr:"milestone,writable,filterable" bun:"rel:belongs-to,on_delete:SET NULL"`
	Tags        []*tag              `lazr:"tags,writable,filterable" bun:"m2m:taggings"`
	Subscribers []*accounts.Account `lazr:"subscribers,writable,filterable" bun:"m2m:subscriptions,join:Bug=Person"`
	Messages    []*message          `lazr:"messages" bun:"rel:has-many"`
	Attachments []*attachment       `lazr:"attachments" bun:"rel:has-many"`
	Created     time.Time           `lazr:"date_created,created,sortable,filterable"`
	Updated     time.Time           `lazr:"date_last_updated,changed,sortable"`
	Deleted     time.Time           `bun:",soft_delete,nullzero"`
}

type tag struct {
	Name string `bun:",pk" lazr:"name,initial,filterable" jsonschema:"pattern=^[a-z0-9-]+$,maxLength=64" example:"crash"`
}

type tagging struct {
	BugID   int64  `bun:",pk"`
	Bug     *bug   `bun:"rel:belongs-to"`
	TagName string `bun:",pk"`
	Tag     *tag   `bun:"rel:belongs-to"`
}

type subscription struct {
	BugID    int64             `bun:",pk"`
	Bug      *bug              `bun:"rel:belongs-to"`
	PersonID int64             `bun:",pk"`
	Person   *accounts.Account `lazr:",creator" bun:"rel:belongs-to"`
}

var supervisors = lazr.Through("project", maintainers)

func declareBugs(api *lazr.API) {
	lazr.Table[tagging](api)
	lazr.Table[subscription](api)
	lazr.Collection[tag](api, "tags", lazr.Create("newTag", lazr.Allow(lazr.SignedIn), lazr.HandsOver()))
	lazr.Entry[tag](api, "tag", "/tags/{name}", lazr.Visible(lazr.Anyone), lazr.Deletable(lazr.Allow(lazr.Admins)))
	lazr.Collection[bug](api, "bugs", lazr.Create("createBug", lazr.Allow(lazr.SignedIn)))
	lazr.Entry[bug](api, "bug", "/bugs/{id}",
		lazr.Doc("Something that is wrong with a project."),
		lazr.Visible(lazr.CanSee("project")),
		lazr.Editable(lazr.AnyOf(lazr.CallerIs("owner"), lazr.CallerIs("assignee"), supervisors)),
		changes.Logged(),
		webhooks.Target(),
		lazr.Field("assignee", lazr.Editable(supervisors)),
		lazr.Field("milestone", lazr.Editable(supervisors)),
		lazr.Field("messages", lazr.Create("newMessage", lazr.Allow(lazr.SignedIn))),
		lazr.Field("attachments", lazr.Create("addAttachment", lazr.Allow(lazr.SignedIn))),
		lazr.Write("transitionToStatus", (*bug).transition, lazr.Doc("Take the next step. Only the project's maintainers triage.")),
		lazr.Write("subscribe", (*bug).subscribe, lazr.Allow(lazr.SignedIn), lazr.Doc("Subscribe yourself.")),
		lazr.Write("unsubscribe", (*bug).unsubscribe, lazr.Allow(lazr.SignedIn), lazr.Doc("Unsubscribe yourself.")),
		lazr.Deletable(lazr.Allow(supervisors)),
	)
	lazr.Extend[accounts.Account](api, lazr.Scoped("assigned_bugs", func(person *accounts.Account) lazr.List[bug] {
		return lazr.Select[bug]().Passing(lazr.FieldIs("assignee", person))
	}))
}

func (b *bug) BeforeSave(context.Context) error {
	if b.Milestone != nil && b.Milestone.ProjectID != b.ProjectID {
		return lazr.Invalid("milestone", "It is another project's.")
	}
	return nil
}

type transition struct {
	To status `lazr:"new_status,required"`
}

func (b *bug) transition(ctx context.Context, in transition) error {
	if !slices.Contains(workflow[b.Status], in.To) {
		return lazr.Invalid("new_status", "A bug cannot go from %s to %s.", b.Status, in.To)
	}
	if b.Status = in.To; in.To == "TRIAGED" {
		return lazr.Require(ctx, supervisors, b)
	}
	return nil
}

func (b *bug) subscribe(ctx context.Context, _ lazr.None) error {
	return lazr.Insert(ctx, &subscription{Bug: b})
}

func (b *bug) unsubscribe(ctx context.Context, _ lazr.None) error {
	return lazr.Delete(ctx, &subscription{Bug: b, PersonID: lazr.CallerOf(ctx).ID})
}
