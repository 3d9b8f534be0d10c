package murano

import (
	"context"
	"errors"
	"net/http"
	"slices"

	"github.com/gantry-ws/gantry/exports/internal/reply"
	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models"
)

type category struct {
	ID           string `json:"id"`
	Name         string `json:"name"`
	Created      string `json:"created"`
	Updated      string `json:"updated"`
	PackageCount int    `json:"package_count"`
}

func categoryOf(c *models.Category, packageCount int) category {
	return category{c.UID, c.Name, timestamp(c.DateCreated), timestamp(c.DateUpdated), packageCount}
}

func (x exchange) listCategories(string) error {
	ctx := x.context()
	query, err := reply.Query(x.r)
	if err != nil {
		return err
	}
	for name := range query {
		if !slices.Contains([]string{"limit", "marker", "sort_keys", "sort_dir"}, name) {
			return badRequest("%s: There is no such parameter.", name)
		}
	}
	column, known := map[string]string{"": "name", "name": "name", "id": "uid", "created": "id", "updated": "date_updated"}[query.Get("sort_keys")]
	if !known {
		return badRequest("sort_keys: Must be name, id, created or updated.")
	}
	found, next, err := page(ctx, query, lazr.Select[models.Category](), column, 0, func(c *models.Category) string { return c.UID })
	if err != nil {
		return err
	}
	counts, err := models.PackageCounts(ctx, models.FormatMurano)
	if err != nil {
		return err
	}
	categories := []category{}
	for _, c := range found {
		categories = append(categories, categoryOf(c, counts[c.ID]))
	}
	return x.send(struct {
		Categories []category `json:"categories"`
		Next       string     `json:"next_marker,omitempty"`
	}{categories, next})
}

func (x exchange) listCategoryNames(string) error {
	names := []string{}
	for c, err := range lazr.Select[models.Category]().OrderBy("name").Each(x.context()) {
		if err != nil {
			return err
		}
		names = append(names, c.Name)
	}
	return x.send(map[string][]string{"categories": names})
}

func findCategory(ctx context.Context, id string) (*models.Category, error) {
	return lazr.Select[models.Category]().Where("uid = ?", id).First(ctx)
}

func categoriesNamed(ctx context.Context, names []string) ([]*models.Category, error) {
	if len(names) > maxNames || slices.ContainsFunc(names, func(name string) bool { return !reply.IsText(name) }) {
		return nil, badRequest("categories: Name at most %d, with no NUL.", maxNames)
	}
	found, err := lazr.Select[models.Category]().Where("name IN (?)", names).All(ctx)
	for _, name := range names {
		if err == nil && !slices.ContainsFunc(found, func(c *models.Category) bool { return c.Name == name }) {
			return nil, badRequest("categories: There is no category named %q.", name)
		}
	}
	return found, err
}

func (x exchange) showCategory(id string) error {
	type member struct {
		ID       string `json:"id"`
		FullName string `json:"fully_qualified_name"`
		Name     string `json:"name"`
	}
	c, err := findCategory(x.context(), id)
	if err != nil {
		return err
	}
	members := []member{}
	for p, err := range c.Packages().Where("format = ?", models.FormatMurano).Each(x.context()) {
		if err != nil {
			return err
		}
		members = append(members, member{p.UID, p.FullName, p.Name})
	}
	return x.send(struct {
		category
		Packages []member `json:"packages"`
	}{categoryOf(c, len(members)), members})
}

func (x exchange) createCategory(string) error {
	if err := lazr.Authorize(x.context(), models.Categories{}, "create_category"); err != nil {
		return err
	}
	var sent struct {
		Name string `json:"name"`
	}
	if err := x.readJSON("body", &sent); err != nil {
		return err
	}
	c, err := models.Categories{}.Create(x.context(), models.NewCategory{Name: sent.Name})
	if err != nil {
		return err
	}
	return x.send(categoryOf(c, 0))
}

func (x exchange) deleteCategory(id string) error {
	err := lazr.Transact(x.context(), func(ctx context.Context) error {
		c, err := findCategory(ctx, id)
		if err != nil {
			return err
		}
		if err := lazr.Authorize(ctx, c, ""); err != nil {
			return err
		}
		return c.Delete(ctx)
	})
	if refusal, ok := errors.AsType[*lazr.Error](err); ok && refusal.Status == http.StatusConflict {
		return lazr.Forbidden("%s", refusal.Message) // Murano's status for one that is in use
	}
	return err
}
