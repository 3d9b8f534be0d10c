package murano

import (
	"cmp"
	"context"
	"encoding/json"
	"net/url"
	"strings"

	"github.com/gantry-ws/gantry/exports/internal/reply"
	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models"
)

type packageDetails struct {
	ID          string          `json:"id"`
	FullName    string          `json:"fully_qualified_name"`
	Name        string          `json:"name"`
	Type        string          `json:"type"`
	Description string          `json:"description"`
	Author      string          `json:"author"`
	Supplier    json.RawMessage `json:"supplier"`
	Tags        []string        `json:"tags"`
	Categories  []string        `json:"categories"`
	IsPublic    bool            `json:"is_public"`
	Enabled     bool            `json:"enabled"`
	OwnerID     string          `json:"owner_id"`
	Created     string          `json:"created"`
	Updated     string          `json:"updated"`
	Warnings    []string        `json:"warnings,omitempty"`
	// The specification has the first, and the client reads the second.
	ClassDefinition  []string `json:"class_definition"`
	ClassDefinitions []string `json:"class_definitions"`
}

func detailsOf(ctx context.Context, packages ...*models.Package) ([]packageDetails, error) {
	categories, err := models.CategoryNamesOf(ctx, packages...)
	details := []packageDetails{}
	for _, p := range packages {
		details = append(details, packageDetails{
			p.UID, p.FullName, p.Name, p.Type, p.Description, p.Author, p.Supplier, reply.List(p.Tags), reply.List(categories[p.ID]),
			p.IsPublic, p.Enabled, p.Owner.Name, timestamp(p.DateCreated), timestamp(p.DateUpdated), p.Warnings, p.Classes, p.Classes,
		})
	}
	return details, err
}

func (x exchange) sendPackage(p *models.Package) error {
	details, err := detailsOf(x.context(), p)
	if err != nil {
		return err
	}
	return x.send(details[0])
}

func (x exchange) listPackages(string) error {
	ctx := x.context()
	query, err := reply.Query(x.r)
	if err != nil {
		return err
	}
	wanted := parseSearch(query, lazr.CallerOf(ctx))
	if err := lazr.CheckArguments(ctx, wanted); err != nil {
		return err
	}
	found, err := models.Packages{}.Search(ctx, wanted)
	if err != nil {
		return err
	}
	column := cmp.Or(map[string]string{"name": "name", "fqn": "full_name"}[query.Get("order_by")], "id") // the order of upload
	packages, next, err := page(ctx, query, found, column, 20, func(p *models.Package) string { return p.UID })
	if err != nil {
		return err
	}
	details, err := detailsOf(ctx, packages...)
	if err != nil {
		return err
	}
	listed := reply.NewStream(x.w, `{"packages":[`)
	for _, p := range details {
		listed.Add(p)
	}
	if next == "" { // the client follows even an empty one
		return listed.End(ctx, "]}")
	}
	return listed.End(ctx, `],"next_marker":"`+next+`"}`)
}

// parseSearch lists what the caller may edit or, with catalog, what they may deploy.
func parseSearch(query url.Values, caller lazr.Caller) models.PackageSearch {
	isSet := func(name string) bool { return strings.EqualFold(query.Get(name), "true") }
	anyOf := func(name string) (values []string) {
		for _, value := range query[name] {
			if list, isList := strings.CutPrefix(value, "in:"); isList {
				values = append(values, strings.Split(list, ",")...)
			} else {
				values = append(values, value)
			}
		}
		return values
	}
	return models.PackageSearch{
		Format: new(models.FormatMurano), Text: query.Get("search"), Type: query.Get("type"),
		Names: query["name"], FullNames: query["fqn"], Classes: query["class_name"],
		Categories: anyOf("category"), Tags: anyOf("tag"), UIDs: anyOf("id"),
		Owned: isSet("owned") || !isSet("catalog") && !caller.Admin, Deployable: isSet("catalog"), IncludeDisabled: isSet("include_disabled"),
	}
}

func findPackage(ctx context.Context, idOrName string) (*models.Package, error) {
	return models.FindPackage(ctx, models.FormatMurano, idOrName)
}

func (x exchange) showPackage(id string) error {
	p, err := findPackage(x.context(), id)
	if err != nil {
		return err
	}
	return x.sendPackage(p)
}

func (x exchange) deletePackage(id string) error {
	return lazr.Transact(x.context(), func(ctx context.Context) error {
		p, err := findPackage(ctx, id)
		if err != nil {
			return err
		}
		if err := lazr.Authorize(ctx, p, ""); err != nil {
			return err
		}
		return p.Delete(ctx)
	})
}

// sendPackageFile answers with an empty body for a UI or a logo that the package lacks.
func (x exchange) sendPackageFile(id, part string) error {
	p, err := findPackage(x.context(), id)
	if err != nil {
		return err
	}
	file, known := map[string]lazr.File{"download": p.Archive, "ui": p.UI, "logo": p.Logo, "supplier_logo": p.SupplierLogo}[part]
	if !known {
		return errNoResource()
	}
	if x.w.Header().Set("Content-Type", "application/octet-stream"); file == "" {
		return nil
	}
	content, err := lazr.OpenFile(x.context(), file)
	if err == nil {
		lazr.ServeFile(x.w, x.r, content)
	}
	return err
}
