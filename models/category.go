package models

import (
	"context"
	"time"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
)

// Category groups charms and packages by subject.
type Category struct {
	ID           int64     `bun:",pk,autoincrement"`
	UID          string    // its id in Murano's API
	FoldedName   string    // the name with no letter case
	Name         string    `lazr:"name,writable,sortable,filterable,searchable" example:"messaging" jsonschema:"minLength=1,maxLength=80" doc:"The name. Letter case counts, and changing it moves the category."`
	Description  string    `lazr:"description,writable" example:"Queues and brokers." jsonschema:"maxLength=10000" doc:"What belongs in the category."`
	PackageCount int       `lazr:"package_count,sortable,filterable" bun:",scanonly" doc:"How many of the packages that you can see are in it."`
	DateCreated  time.Time `lazr:"date_created,sortable,filterable" doc:"When it was created."`
	DateUpdated  time.Time `lazr:"date_updated" doc:"When it was last changed."`
}

// CountPackages gives [Category.PackageCount].
func CountPackages(c lazr.Caller) lazr.SQL {
	return lazr.Expr(`SELECT count(*) FROM package_categories JOIN packages ON packages.id = package_id
		WHERE category_id = category.id AND ?`, visiblePackages(c))
}

// BeforeSave implements [lazr.BeforeSaver].
func (c *Category) BeforeSave(ctx context.Context) error {
	c.FoldedName, c.DateUpdated = fold(c.Name), now()
	if c.ID == 0 {
		c.UID, c.DateCreated = newUID(), c.DateUpdated
	}
	taken, err := lazr.Select[Category]().Where("name = ? AND id <> ?", c.Name, c.ID).Count(ctx)
	if err == nil && taken > 0 {
		return lazr.Conflict("name: There is already a category named %q.", c.Name)
	}
	return err
}

// Charms lists the charms in the category.
func (c *Category) Charms() lazr.List[Charm] {
	return lazr.Select[Charm]().Where("id IN (SELECT charm_id FROM charm_categories WHERE category_id = ?)", c.ID)
}

// Packages lists the packages in the category.
func (c *Category) Packages() lazr.List[Package] {
	return lazr.Select[Package]().Where("id IN (SELECT package_id FROM package_categories WHERE category_id = ?)", c.ID)
}

// Delete removes the category, unless a charm or a package is in it.
func (c *Category) Delete(ctx context.Context) error { return lazr.Delete(ctx, c) }

// Categories is the set of all categories.
type Categories struct{}

// All lists the categories by name.
func (Categories) All(context.Context) (lazr.List[Category], error) {
	return lazr.Select[Category]().OrderBy("name"), nil
}

// NewCategory is the arguments of [Categories.Create].
type NewCategory struct {
	Name        string `lazr:"name,required,like=name"`
	Description string `lazr:"description,required,like=description"`
}

// Create makes a category.
func (Categories) Create(ctx context.Context, in NewCategory) (*Category, error) {
	category := &Category{Name: in.Name, Description: in.Description}
	return category, lazr.Insert(ctx, category)
}

// categoryNamed returns a category, which it creates if need be.
func categoryNamed(ctx context.Context, name string) (*Category, error) {
	category, err := lazr.Select[Category]().Where("name = ?", name).First(ctx)
	if lazr.IsNotFound(err) {
		return Categories{}.Create(ctx, NewCategory{Name: name})
	}
	return category, err
}

// categoryNames returns, by id, the names of the categories of some charms or packages.
func categoryNames(ctx context.Context, kind, order string, ids []int64) (map[int64][]string, error) {
	var rows []struct {
		ItemID int64
		Name   string
	}
	err := lazr.DB(ctx).NewRaw("SELECT ?0 AS item_id, name FROM ?1 JOIN categories ON id = category_id WHERE ?0 IN (?2) ORDER BY ?3",
		bun.Ident(kind+"_id"), bun.Ident(kind+"_categories"), bun.List(ids), bun.Ident(order)).Scan(ctx, &rows)
	names := map[int64][]string{}
	for _, row := range rows {
		names[row.ItemID] = append(names[row.ItemID], row.Name)
	}
	return names, err
}

// PackageCounts returns, by category id, how many packages of a format the caller may see.
func PackageCounts(ctx context.Context, format PackageFormat) (map[int64]int, error) {
	rows, err := lazr.Query(ctx, lazr.Expr(`SELECT category_id, count(*) FROM package_categories JOIN packages ON packages.id = package_id
		WHERE format = ? AND ? GROUP BY category_id`, format, visiblePackages(lazr.CallerOf(ctx).Viewer())))
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	counts := map[int64]int{}
	for rows.Next() {
		var id int64
		var count int
		if err := rows.Scan(&id, &count); err != nil {
			return nil, err
		}
		counts[id] = count
	}
	return counts, rows.Err()
}
