package models

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models/internal/charmfile"
)

// The parts of a charm's metadata.
type (
	// Relation is one of a charm's endpoints.
	Relation = charmfile.Relation
	// Option is one of a charm's settings.
	Option = charmfile.Option
	// Maintainer is someone who looks after a charm.
	Maintainer = charmfile.Maintainer
)

// Charm is one owner's line of revisions of a charm, for one series. It repeats what
// its newest revision says.
type Charm struct {
	ID               int64 `bun:",pk,autoincrement"`
	OwnerID          int64
	Name             string                `lazr:"name,sortable,filterable" example:"postgresql" doc:"The name in its metadata."`
	Series           string                `lazr:"series,sortable,filterable" example:"noble" jsonschema:"maxLength=64,pattern=^[a-z][a-z0-9]*$" doc:"The operating system release that it is for, such as noble."`
	Owner            *Person               `lazr:"owner,filterable" bun:"rel:belongs-to" doc:"The person or team that it belongs to."`
	Summary          string                `lazr:"summary,writable,searchable" example:"A relational database" jsonschema:"maxLength=500" doc:"What it is, in a line. An edit lasts until a revision changes the summary."`
	Description      string                `lazr:"description,writable,searchable" example:"Runs PostgreSQL." jsonschema:"maxLength=100000" doc:"What it does. An edit lasts until a revision changes the description."`
	Status           CharmStatus           `lazr:"status,sortable,filterable" example:"Approved" doc:"How far its review has come."`
	IsApproved       bool                  `lazr:"is_approved,sortable,filterable" bun:"is_official" doc:"Whether it is the official charm of its series and name."`
	Reviewer         *Person               `lazr:"reviewer,writable,filterable" bun:"rel:belongs-to" doc:"Who is to review it."`
	IsFeatured       bool                  `lazr:"is_featured,writable,since=1.0,filterable" doc:"Whether the front page shows it."`
	Downloads        int                   `lazr:"downloads,sortable,filterable" doc:"How often an archive of it has been fetched."`
	DateCreated      time.Time             `lazr:"date_created,sortable,filterable" doc:"When it was first uploaded."`
	Revision         int                   `lazr:"revision" doc:"The number of its newest revision."`
	OfficialRevision *int                  `lazr:"official_revision" example:"0" doc:"The number of the revision that its official id serves, while it is approved."`
	StoreURL         string                `lazr:"store_url,searchable" example:"cs:noble/postgresql-0" doc:"What to deploy: its official revision if it is approved, or else its newest."`
	IsSubordinate    bool                  `lazr:"is_subordinate,filterable" example:"false" doc:"Whether it runs beside another charm's units."`
	Provides         map[string]Relation   `lazr:"provides" doc:"The relations that it offers, by name."`
	Requires         map[string]Relation   `lazr:"requires" doc:"The relations that it needs, by name."`
	Options          map[string]Option     `lazr:"options" doc:"Its settings, by name."`
	TestResults      map[string]TestResult `lazr:"tested_providers" doc:"How its tests went, by cloud provider."`
	Archive          lazr.File             `lazr:"archive" doc:"The zip of its newest revision."`

	ReviewerID *int64
	QAAnswers  map[string]QAAnswer `bun:"qa_answers"`
}

// listedRevision is the number of the revision that lists show.
func (c *Charm) listedRevision() int {
	if c.OfficialRevision != nil {
		return *c.OfficialRevision
	}
	return c.Revision
}

// isAhead reports whether the newest revision is not the official one.
func (c *Charm) isAhead() bool { return !c.IsApproved || *c.OfficialRevision != c.Revision }

func (c *Charm) id(revision int, official bool) string {
	url := charmfile.URL{Owner: c.Owner.Name, Series: c.Series, Name: c.Name, Revision: &revision}
	if official {
		url.Owner = ""
	}
	return url.ID()
}

// BeforeSave implements [lazr.BeforeSaver].
func (c *Charm) BeforeSave(context.Context) error {
	c.IsApproved = c.OfficialRevision != nil
	c.StoreURL = "cs:" + c.id(c.listedRevision(), c.IsApproved)
	return nil
}

// AfterSave does nothing.
//
// Deprecated: the engine indexes searchable text. After plain SQL, call [lazr.Reindex].
func (*Charm) AfterSave(context.Context) error { return nil }

// MetadataText gives the searchable text of its relations' names and interfaces, and of its options'
// descriptions. They change together, and one text is quicker to search than three.
func (c *Charm) MetadataText(context.Context) ([]string, error) { return c.metadataText(), nil }

func (c *Charm) metadataText() (text []string) {
	for _, relations := range []map[string]Relation{c.Provides, c.Requires} {
		for _, name := range slices.Sorted(maps.Keys(relations)) {
			text = append(text, name, relations[name].Interface)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(c.Options)) {
		if description := c.Options[name].Description; description != nil {
			text = append(text, *description)
		}
	}
	return text
}

// termKind says what a term of charm_terms or package_terms is.
type termKind string

const (
	providesTerm termKind = "provides"
	requiresTerm termKind = "requires"
	providerTerm termKind = "provider"
	tagTerm      termKind = "tag"
	classTerm    termKind = "class"
)

type charmTerm struct {
	bun.BaseModel `bun:"table:charm_terms"`

	CharmID      int64
	Kind         termKind
	Term, Series string
}

// indexTerms records the listed revision's interfaces, and the providers passed on.
func (c *Charm) indexTerms(ctx context.Context, listed *CharmRevision) error {
	var terms []charmTerm
	for kind, words := range map[termKind][]string{
		providesTerm: interfacesOf(listed.Provides), requiresTerm: interfacesOf(listed.Requires), providerTerm: c.passedProviders(),
	} {
		for _, word := range words {
			terms = append(terms, charmTerm{CharmID: c.ID, Kind: kind, Term: word, Series: c.Series})
		}
	}
	return replaceRows(ctx, "charm_id", c.ID, terms)
}

func (c *Charm) reindexTerms(ctx context.Context) error {
	listed, err := c.RevisionNumbered(ctx, c.listedRevision())
	if err != nil {
		return err
	}
	return c.indexTerms(ctx, listed)
}

// interfacesOf lists no more than an upload may have, though an older one had no such bound.
func interfacesOf(relations map[string]Relation) []string {
	var interfaces []string
	for _, relation := range relations {
		interfaces = append(interfaces, relation.Interface)
	}
	slices.Sort(interfaces)
	interfaces = slices.Compact(interfaces)
	return interfaces[:min(len(interfaces), charmfile.MaxRelations)]
}

// Categories lists the categories that the charm's metadata names.
func (c *Charm) Categories() lazr.List[Category] {
	return lazr.Select[Category]().Where("id IN (SELECT category_id FROM charm_categories WHERE charm_id = ?)", c.ID).OrderBy("name")
}

// Revisions lists the charm's revisions, oldest first.
func (c *Charm) Revisions() lazr.List[CharmRevision] {
	return lazr.Select[CharmRevision]().Where("charm_id = ?", c.ID).OrderBy("number")
}

// RevisionNumbered returns one revision.
func (c *Charm) RevisionNumbered(ctx context.Context, number int) (*CharmRevision, error) {
	return c.Revisions().Where("number = ?", number).First(ctx)
}

// CountDownload records that one of the charm's archives was fetched.
func (c *Charm) CountDownload(ctx context.Context) error { return charmTable.countDownload(ctx, c.ID) }

// Delete removes the charm and its revisions.
func (c *Charm) Delete(ctx context.Context) error { return lazr.Delete(ctx, c) }

// Charms is the set of all charms.
type Charms struct{}
