package charmworld

import (
	"context"
	"encoding/json"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/gantry-ws/gantry/exports/internal/reply"
	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models"
)

// item wraps a charm or a bundle.
type item struct {
	Charm    *charm            `json:"charm,omitempty"`
	Bundle   *bundle           `json:"bundle,omitempty"`
	Metadata map[string]string `json:"metadata"`
}

func itemOf(ctx context.Context, found models.Item) item {
	if found.Charm != nil {
		return item{Charm: charmOf(found.Charm), Metadata: map[string]string{"doctype": "charm"}}
	}
	return item{Bundle: bundleOf(ctx, found.Bundle), Metadata: map[string]string{"doctype": "bundle"}}
}

type charm struct {
	ID              string                                `json:"id"`
	URL             string                                `json:"url"`
	Owner           string                                `json:"owner"`
	Name            string                                `json:"name"`
	Series          string                                `json:"distro_series"`
	Maintainer      models.Maintainer                     `json:"maintainer"`
	DateCreated     string                                `json:"date_created"`
	Summary         string                                `json:"summary"`
	Description     string                                `json:"description"`
	Categories      []string                              `json:"categories"`
	Revision        int                                   `json:"revision"`
	TestedProviders map[string]models.TestResult          `json:"tested_providers"`
	Downloads       int                                   `json:"downloads"`
	RecentDownloads int                                   `json:"downloads_in_past_30_days"`
	IsApproved      bool                                  `json:"is_approved"`
	IsSubordinate   bool                                  `json:"is_subordinate"`
	Files           []string                              `json:"files"`
	Options         map[string]models.Option              `json:"options"`
	Relations       map[string]map[string]models.Relation `json:"relations"`
	Source          history                               `json:"code_source"`

	// The API defines these as always 0.
	RatingDenominator int `json:"rating_denominator"`
	RatingNumerator   int `json:"rating_numerator"`
}

type sourceOfCode struct {
	Type     string `json:"type"`
	Location string `json:"location"`
	Revision string `json:"revision"`
	LastLog  string `json:"last_log"`
}

type history struct {
	sourceOfCode
	BugsLink  string   `json:"bugs_link"`
	Revisions []commit `json:"revisions"`
}

type commit struct {
	Authors []models.Maintainer `json:"authors"`
	Date    string              `json:"date"`
	Message string              `json:"message"`
	Number  int                 `json:"revno"`
}

func sourceOf(s models.Source) sourceOfCode {
	return sourceOfCode{s.Type, s.Location, s.Revision, s.LastLog}
}

func timestamp(moment time.Time) string { return moment.UTC().Format(time.RFC3339) }

func charmOf(v *models.CharmView) *charm {
	c, r := v.Charm, v.Revision
	rendered := &charm{
		ID: v.ID(), URL: "cs:" + v.ID(), Owner: c.Owner.Name, Name: c.Name, Series: c.Series, DateCreated: timestamp(c.DateCreated),
		Summary: v.Summary, Description: v.Description, Categories: reply.List(v.Categories), Revision: r.FileRevision,
		TestedProviders: c.TestResults, Downloads: c.Downloads, RecentDownloads: v.RecentDownloads,
		IsApproved: v.IsOfficial(), IsSubordinate: r.IsSubordinate, Files: r.Files, Options: r.Options,
		Relations: map[string]map[string]models.Relation{"provides": r.Provides, "requires": r.Requires},
		Source:    history{sourceOf(r.Source), r.Source.BugsLink, []commit{}},
	}
	if c.TestResults == nil {
		rendered.TestedProviders = map[string]models.TestResult{}
	}
	if len(r.Maintainers) > 0 { // there is room for only one
		rendered.Maintainer = r.Maintainers[0]
	}
	for _, change := range r.Source.Commits {
		rendered.Source.Revisions = append(rendered.Source.Revisions, commit{[]models.Maintainer{change.Author}, timestamp(change.Date), change.Message, change.Number})
	}
	return rendered
}

type bundle struct {
	ID              string            `json:"id"`
	PermanentURL    string            `json:"permanent_url"`
	Owner           string            `json:"owner"`
	Name            string            `json:"name"`
	BasketName      string            `json:"basket_name"`
	BasketRevision  int               `json:"basket_revision"`
	BranchSpec      string            `json:"branch_spec"`
	BranchDeleted   bool              `json:"branch_deleted"` // a bundle that is deleted is not served
	Title           string            `json:"title"`
	Description     string            `json:"description"`
	Promulgated     bool              `json:"promulgated"`
	Data            json.RawMessage   `json:"data"`
	Files           []string          `json:"files"`
	Downloads       int               `json:"downloads"`
	RecentDownloads int               `json:"downloads_in_past_30_days"`
	DeployerFileURL string            `json:"deployer_file_url"`
	Charms          map[string]*charm `json:"charm_metadata"`
	Changes         []change          `json:"changes"`
	FirstChange     *change           `json:"first_change"`
	LastChange      *change           `json:"last_change"`
}

type change struct {
	Authors   []string `json:"authors"`
	Committer string   `json:"committer"`
	Created   float64  `json:"created"`
	Message   string   `json:"message"`
	Number    int      `json:"revno"`
}

func bundleOf(ctx context.Context, v *models.BundleView) *bundle {
	b, r := v.Bundle, v.Revision
	rendered := &bundle{
		ID: v.ID(), PermanentURL: "bundle:" + v.ID(), Owner: b.Owner.Name, Name: b.Name, BasketName: b.BasketName, BasketRevision: r.Number,
		BranchSpec: fmt.Sprintf("~%s/charms/bundles/%s/bundle", b.Owner.Name, b.BasketName),
		Title:      b.Title, Description: v.Description(), Promulgated: v.IsOfficial(), Data: r.Data, Files: r.Files,
		Downloads: b.Downloads, RecentDownloads: v.RecentDownloads, Charms: map[string]*charm{}, Changes: []change{},
		DeployerFileURL: lazr.BaseURL(ctx) + deployerPath + strings.Replace((&url.URL{Path: v.ID()}).EscapedPath(), "~", "%7E", 1) + "/json",
	}
	for service, deployed := range v.Charms {
		rendered.Charms[service] = charmOf(deployed)
	}
	for _, c := range r.Source.Commits {
		author := c.Author.Name + " <" + c.Author.Email + ">"
		rendered.Changes = append(rendered.Changes, change{[]string{author}, author, float64(c.Date.Unix()), c.Message, c.Number})
	}
	if count := len(rendered.Changes); count > 0 {
		rendered.LastChange, rendered.FirstChange = &rendered.Changes[0], &rendered.Changes[count-1]
	}
	return rendered
}

// smallAnswer is how many bytes are not worth reserving memory for.
const smallAnswer = 64 << 10
