package charmworld

import (
	"encoding/json"
	"net/http"
	"regexp"
	"strconv"
	"strings"

	"github.com/gantry-ws/gantry/models"
)

const (
	deployerPath = "/bundle/"
	bundleID     = `^((?:~([^/]+)/)?([^/]+)/(?:([0-9]{1,9})/)?([^/]+))`
	deployment   = "metric/deployments/increment"
)

var (
	bundleResource = regexp.MustCompile(bundleID + `(?:/(file/.+|` + deployment + `))?$`)
	deployerFile   = regexp.MustCompile(bundleID + `/(json)$`)
)

// findBundle returns the bundle that a path starts with, and what follows its id.
func (x exchange) findBundle(form *regexp.Regexp, path string) (view *models.BundleView, rest string, err error) {
	match := form.FindStringSubmatch(path)
	if match == nil {
		return nil, "", &failure{Type: "no_such_bundle", BundleID: path, Message: "A bundle's id is [~OWNER/]BASKET/[REVISION/]NAME."}
	}
	id := models.BundleID{Owner: match[2], Basket: match[3], Name: match[5]}
	if revision, err := strconv.Atoi(match[4]); err == nil {
		id.Revision = &revision
	}
	view, err = models.ViewBundle(x.r.Context(), id)
	return view, match[6], (&failure{Type: "no_such_bundle", BundleID: match[1]}).missing(err)
}

func (x exchange) bundle(path string) error {
	ctx := x.r.Context()
	view, rest, err := x.findBundle(bundleResource, path)
	switch {
	case err != nil:
		return err
	case rest == "":
		return x.send(bundleOf(ctx, view))
	case rest == "file/"+iconFile:
		return x.redirect(iconPath + bundleIcon)
	case rest != deployment:
		content, err := view.Revision.OpenFile(ctx, strings.TrimPrefix(rest, "file/"))
		return x.sendFile("text/plain; charset=utf-8", content, (&failure{Type: "no_such_file", BundleID: view.ID()}).missing(err))
	case x.r.Method == http.MethodGet:
		if err := view.Bundle.CountDeployment(ctx); err != nil {
			return err
		}
	}
	x.w.Header().Set("Cache-Control", "no-store")
	return x.send(struct{}{})
}

func serveDeployerFile(x exchange, path string) error {
	view, _, err := x.findBundle(deployerFile, path)
	if err != nil {
		return err
	}
	return x.send(map[string]json.RawMessage{view.Bundle.Name: view.Revision.Data})
}
