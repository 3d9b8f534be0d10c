package main

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/cespare/xxhash/v2"
	"github.com/uptrace/bun"
	"golang.org/x/text/cases"
	"golang.org/x/text/runes"
	"golang.org/x/text/unicode/norm"
)

type person struct {
	bun.BaseModel `bun:"table:people"`

	ID   int64 `bun:",pk"`
	Name string
}

// charm passes its JSON columns on as they are, which is quicker than typed maps.
type charm struct {
	ID                          int64 `bun:",pk"`
	OwnerID                     int64
	Owner                       *person `bun:"rel:belongs-to"`
	ReviewerID                  *int64
	Reviewer                    *person `bun:"rel:belongs-to"`
	Name, Series, Status        string
	Summary, Description        string
	IsOfficial, IsFeatured      bool
	IsSubordinate               bool
	Downloads, Revision         int
	OfficialRevision            *int
	StoreURL                    string
	DateCreated                 time.Time
	Provides, Requires, Options json.RawMessage
	TestResults                 map[string]string
}

type charmBody struct {
	SelfLink         string            `json:"self_link"`
	TypeLink         string            `json:"resource_type_link"`
	Name             string            `json:"name"`
	Series           string            `json:"series"`
	OwnerLink        string            `json:"owner_link"`
	Status           string            `json:"status"`
	IsApproved       bool              `json:"is_approved"`
	Downloads        int               `json:"downloads"`
	DateCreated      string            `json:"date_created"`
	Revision         int               `json:"revision"`
	OfficialRevision *int              `json:"official_revision"`
	StoreURL         string            `json:"store_url"`
	IsSubordinate    bool              `json:"is_subordinate"`
	Provides         json.RawMessage   `json:"provides"`
	Requires         json.RawMessage   `json:"requires"`
	Options          json.RawMessage   `json:"options"`
	TestedProviders  map[string]string `json:"tested_providers"`
	ArchiveLink      string            `json:"archive_link"`
	CategoriesLink   string            `json:"categories_collection_link"`
	RevisionsLink    string            `json:"revisions_collection_link"`
	HistoryLink      string            `json:"history_collection_link"`
	WebhooksLink     string            `json:"webhooks_collection_link"`
	Summary          string            `json:"summary"`
	Description      string            `json:"description"`
	ReviewerLink     *string           `json:"reviewer_link"`
	IsFeatured       bool              `json:"is_featured"`
	ETag             string            `json:"http_etag"`
}

func title(token string) string { return token[:1] + strings.ToLower(token[1:]) }

func objectOr(stored json.RawMessage) json.RawMessage {
	if len(stored) == 0 || string(stored) == "null" {
		return json.RawMessage("{}")
	}
	return stored
}

func (c *charm) body(root string) charmBody {
	owner := root + "~" + c.Owner.Name
	self := owner + "/+charm/" + c.Series + "/" + c.Name
	body := charmBody{
		SelfLink: self, TypeLink: root + "#charm", Name: c.Name, Series: c.Series, OwnerLink: owner, Status: title(c.Status), IsApproved: c.IsOfficial,
		Downloads: c.Downloads, DateCreated: c.DateCreated.UTC().Format("2006-01-02T15:04:05.000000-07:00"), Revision: c.Revision,
		OfficialRevision: c.OfficialRevision, StoreURL: c.StoreURL, IsSubordinate: c.IsSubordinate,
		Provides: objectOr(c.Provides), Requires: objectOr(c.Requires), Options: objectOr(c.Options), TestedProviders: map[string]string{},
		ArchiveLink: self + "/archive", CategoriesLink: self + "/categories", RevisionsLink: self + "/revisions", HistoryLink: self + "/history",
		WebhooksLink: self + "/webhooks", Summary: c.Summary, Description: c.Description, IsFeatured: c.IsFeatured,
		// The JSON columns change only with the revision, so they need no hashing.
		ETag: fmt.Sprintf(`"%016x-%016x"`,
			xxhash.Sum64(binary.AppendVarint(binary.AppendVarint([]byte(c.StoreURL+c.Status), int64(c.Downloads)), int64(c.Revision))),
			xxhash.Sum64String(c.Summary+c.Description)),
	}
	for provider, result := range c.TestResults {
		body.TestedProviders[provider] = title(result)
	}
	if c.ReviewerID != nil {
		body.ReviewerLink = new(root + "~" + c.Reviewer.Name)
	}
	return body
}

// folded is text as the catalog's search index holds it, with no case or accents.
func folded(text string) string {
	if utf8.RuneCountInString(text) == len(text) {
		return strings.ToLower(text)
	}
	return norm.NFC.String(runes.Remove(runes.In(unicode.Mn)).String(norm.NFKD.String(cases.Fold().String(text))))
}
