package murano

import (
	"cmp"
	"context"
	"encoding/json"
	"mime"
	"net/http"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models"
)

const (
	patchType = "application/murano-packages-json-patch"
	maxSteps  = 1000
)

// step is one operation of a patch. It looks like RFC 6902's, but "add" and "remove"
// take a list of names.
type step struct {
	Op    string          `json:"op"`
	Path  string          `json:"path"`
	Value json.RawMessage `json:"value"`
	From  string          `json:"from"` // only of operations that are refused
}

func (x exchange) patchPackage(id string) error {
	steps, err := x.readPatch()
	if err != nil {
		return err
	}
	var p *models.Package
	err = lazr.Transact(x.context(), func(ctx context.Context) (err error) {
		if p, err = findPackage(ctx, id); err != nil {
			return err
		}
		return applyPatch(ctx, p, steps)
	})
	if err != nil {
		return err
	}
	return x.sendPackage(p)
}

func (x exchange) readPatch() (steps []step, err error) {
	switch mediaType, _, _ := mime.ParseMediaType(x.r.Header.Get("Content-Type")); mediaType {
	case patchType:
	case "application/json":
		return nil, badRequest("The media type must be %s.", patchType)
	default:
		return nil, lazr.Errorf(http.StatusUnsupportedMediaType, "The media type must be %s.", patchType)
	}
	if err = x.readJSON("patch", &steps); err == nil && len(steps) > maxSteps {
		return nil, badRequest("The patch is over the limit of %d steps.", maxSteps)
	}
	return steps, err
}

func applyPatch(ctx context.Context, p *models.Package, steps []step) error {
	// Whoever may not edit is told that, and nothing about their patch.
	if err := lazr.Authorize(ctx, p, "addCategory"); err != nil {
		return err
	}
	names, err := models.CategoryNamesOf(ctx, p)
	if err != nil {
		return err
	}
	before, after := names[p.ID], slices.Clone(names[p.ID])
	var refusal error
	err = lazr.Edit(ctx, p, func(draft *models.Package) {
		for i := 0; i < len(steps) && refusal == nil; i++ {
			refusal = steps[i].apply(draft, &after)
		}
	})
	if refusal != nil || err != nil {
		return cmp.Or(refusal, err)
	}
	added, err := categoriesNamed(ctx, without(after, before))
	if err != nil {
		return err
	}
	removed, err := categoriesNamed(ctx, without(before, after))
	if err != nil {
		return err
	}
	return p.ChangeCategories(ctx, added, removed)
}

func without(names, unwanted []string) []string {
	set := setOf(unwanted)
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return set[name] })
}

func setOf(names []string) map[string]bool {
	set := make(map[string]bool, len(names))
	for _, name := range names {
		set[name] = true
	}
	return set
}

func (s step) apply(draft *models.Package, categories *[]string) error {
	list := map[string]*[]string{"/tags": &draft.Tags, "/categories": categories}[s.Path]
	field := map[string]any{"/name": &draft.Name, "/description": &draft.Description, "/is_public": &draft.IsPublic, "/enabled": &draft.Enabled}[s.Path]
	switch {
	case s.Op == "" || !strings.HasPrefix(s.Path, "/") || strings.Count(s.Path, "/") > 1:
		return badRequest("Each step needs an op, and a path such as /tags.")
	case list == nil && field == nil:
		return lazr.Forbidden("%s cannot be changed.", s.Path)
	case s.Op != "replace" && (list == nil || s.Op != "add" && s.Op != "remove"):
		return lazr.Forbidden("The operation %q is not allowed on %s.", s.Op, s.Path)
	case s.Value == nil:
		return badRequest("%s: The step has no value.", s.Path)
	case list == nil:
		return decode(s.Path, s.Value, field)
	}
	return s.applyToList(list)
}

// maxNames is more tags or categories than a package can have.
const maxNames = 1000

func (s step) applyToList(list *[]string) error {
	var names []string
	if err := decode(s.Path, s.Value, &names); err != nil {
		return err
	}
	if s.Op == "replace" {
		*list = nil
	}
	had, given := setOf(*list), map[string]bool{}
	for i, name := range names {
		switch {
		case len(*list) > maxNames || i > maxNames:
			return badRequest("%s: There are over %d.", s.Path, maxNames)
		case given[name]:
			return badRequest("%s: %q is given twice.", s.Path, name)
		case s.Op == "remove" && !had[name]:
			return lazr.NotFound("%s: The package does not have %q.", s.Path, name)
		case s.Op != "remove" && !had[name]:
			*list = append(*list, name)
		}
		given[name] = true
	}
	if s.Op == "remove" {
		*list = without(*list, names)
	}
	return nil
}
