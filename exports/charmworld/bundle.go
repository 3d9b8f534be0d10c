package charmworld

import (
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"regexp"
	"strconv"
	"strings"

	"github.com/gantry-ws/gantry/exports/internal/reply"
	"github.com/gantry-ws/gantry/lazr"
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

// maxProofForm allows for the largest bundle file, percent-encoded.
const maxProofForm = 13 << 20

func (x exchange) prove() error {
	if err := reply.Require(x.w, x.r, http.MethodPost); err != nil {
		return err
	}
	content, err := x.deployerFileSent()
	if err != nil {
		return err
	}
	faults, warnings, err := models.ProveBasket(x.r.Context(), content)
	if err != nil {
		return err
	}
	return x.send(struct {
		Faults   []string `json:"error_messages,omitempty"`
		Warnings []string `json:"warning_messages,omitempty"`
	}{faults, warnings})
}

// deployerFileSent takes it as a field of either kind of form, or as a file.
func (x exchange) deployerFileSent() ([]byte, error) {
	const field = "deployer_file"
	x.r.Body = http.MaxBytesReader(x.w, x.r.Body, maxProofForm)
	err := x.r.ParseForm()
	if err == nil {
		err = x.r.ParseMultipartForm(maxProofForm) // all of it fits in memory
	}
	if err != nil && !errors.Is(err, http.ErrNotMultipart) {
		return nil, reply.Unreadable(err)
	}
	if file, _, err := x.r.FormFile(field); err == nil {
		defer file.Close()
		return io.ReadAll(file)
	}
	if !x.r.Form.Has(field) {
		return nil, lazr.Invalid(field, "Required input is missing.")
	}
	return []byte(x.r.Form.Get(field)), nil
}
