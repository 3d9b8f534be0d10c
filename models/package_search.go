package models

import (
	"context"
	"strings"

	"github.com/gantry-ws/gantry/lazr"
)

// PackageSearch is the arguments of [Packages.Search]. Each filter that is given must
// hold, for any one of its values.
type PackageSearch struct {
	Text            string         `lazr:"text" example:"sql" jsonschema:"maxLength=500" doc:"A phrase to find, whatever its case and accents. Commas and semicolons part alternatives."`
	Format          *PackageFormat `lazr:"format,like=format"`
	Type            string         `lazr:"type" doc:"A type, in any letter case."`
	UIDs            []string       `lazr:"id" jsonschema:"maxItems=100" doc:"Ids."`
	Names           []string       `lazr:"name" jsonschema:"maxItems=100" doc:"Exact names."`
	FullNames       []string       `lazr:"fully_qualified_name" jsonschema:"maxItems=100" doc:"Exact full names."`
	Categories      []string       `lazr:"categories" jsonschema:"maxItems=100" doc:"Categories' names."`
	Tags            []string       `lazr:"tags" jsonschema:"maxItems=100" doc:"Exact tags."`
	Classes         []string       `lazr:"class_name" jsonschema:"maxItems=100" doc:"Classes that it defines."`
	Owned           bool           `lazr:"owned" doc:"Whether to find only your own and your teams'."`
	IncludeDisabled bool           `lazr:"include_disabled" default:"true" doc:"Whether to find those that are not enabled too."`

	Deployable bool // only those that are owned or public, even for an administrator
}

// Search finds packages by their names, description, author, tags, classes and
// categories. It only filters, so the result can be given any order.
func (Packages) Search(ctx context.Context, in PackageSearch) (lazr.List[Package], error) {
	packages, err := packagesMatching(ctx, in.Text)
	packages = packages.Where("? AND ? AND ? AND ? AND ? AND ?",
		among("name IN (?)", in.Names), among("full_name IN (?)", in.FullNames), among("uid IN (?)", in.UIDs),
		among("EXISTS (SELECT 1 FROM package_categories WHERE package_id = id AND category_id IN (SELECT id FROM categories WHERE name IN (?)))", in.Categories),
		withTerm("package", tagTerm, in.Tags), withTerm("package", classTerm, in.Classes))
	if in.Format != nil {
		packages = packages.Where("format = ?", *in.Format)
	}
	if in.Type != "" {
		packages = packages.Where("lower(type) = ?", strings.ToLower(in.Type))
	}
	if !in.IncludeDisabled {
		packages = packages.Where("enabled")
	}
	switch own := ownersOf(lazr.CallerOf(ctx)); {
	case in.Owned:
		packages = packages.Where("owner_id + 0 IN ?", own) // the sum leaves the choice of index to the order
	case in.Deployable:
		packages = packages.Where("is_public OR owner_id IN ?", own)
	}
	return packages, err
}

// packagesMatching looks categories up by their present names, since they can be renamed.
func packagesMatching(ctx context.Context, text string) (lazr.List[Package], error) {
	var phrases []string
	for phrase := range strings.FieldsFuncSeq(text, func(c rune) bool { return c == ',' || c == ';' }) {
		if phrase = strings.TrimSpace(phrase); phrase != "" {
			phrases = append(phrases, phrase)
		}
	}
	if phrases == nil {
		return lazr.Select[Package](), nil
	}
	categories, err := lazr.Select[Category]().Containing(phrases).Keys(ctx, 0)
	return lazr.Select[Package]().Containing(phrases, lazr.Expr("id IN (SELECT package_id FROM package_categories WHERE category_id IN ?)", categories)), err
}

// FindPackage returns a package of a format by its id, or else by its full name: the
// caller's own, or else the public one, and only then a team's, since anyone can put the
// caller in a team. If only hidden ones match, the error is [lazr.Forbidden].
func FindPackage(ctx context.Context, format PackageFormat, idOrName string) (*Package, error) {
	const matches = "format = ? AND (uid = ? OR full_name = ?)"
	caller := lazr.CallerOf(ctx)
	found, err := lazr.Select[Package]().Where(matches, format, idOrName, idOrName).
		RankBy("CASE WHEN uid = ? THEN 0 WHEN owner_id IN (SELECT id FROM people WHERE account_id = ?) THEN 1 WHEN is_public THEN 2 WHEN owner_id IN ? THEN 3 ELSE 4 END",
			idOrName, caller.ID, ownersOf(caller)).First(ctx)
	if !lazr.IsNotFound(err) {
		return found, err
	}
	// Only an id, which cannot be guessed, is told from one that does not exist.
	if hidden, err := lazr.DB(ctx).NewSelect().Model((*Package)(nil)).Where("format = ? AND uid = ?", format, idOrName).Exists(ctx); err != nil {
		return nil, err
	} else if hidden {
		return nil, lazr.Forbidden("The package is private, and not yours.")
	}
	return nil, err
}
