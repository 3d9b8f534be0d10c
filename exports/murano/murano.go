// Package murano serves the catalog's Murano packages and its categories as Murano's
// application catalog API. X-Auth-Token carries a bearer token, and a tenant is a person.
package murano

import (
	"context"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/gantry-ws/gantry/exports/internal/reply"
	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
)

const root = "/v1/catalog/"

// Mount adds the API to an instance.
func Mount(instance *app.Instance) {
	instance.Service.MountProtocol(root, lazr.Protocol{
		Authenticate: func(r *http.Request) (lazr.Caller, error) { return authenticate(instance, r) },
		Serve: func(w http.ResponseWriter, r *http.Request) error {
			w.Header().Set("Cache-Control", "no-store")
			return exchange{w, r}.route()
		},
		Refuse:   refuse,
		Compress: true,
	})
}

func authenticate(instance *app.Instance, r *http.Request) (lazr.Caller, error) {
	token := r.Header.Get("X-Auth-Token")
	if token == "" {
		return lazr.Caller{}, lazr.Errorf(http.StatusUnauthorized, "Send a bearer token in X-Auth-Token.")
	}
	caller, err := instance.Accounts.AuthenticateBearer(r.Context(), token)
	if len(caller.Scopes) > 0 {
		return caller, lazr.Errorf(http.StatusForbidden, "A token with scopes cannot use this API.")
	}
	return caller, err
}

// exchange is a request and its answer.
type exchange struct {
	w http.ResponseWriter
	r *http.Request
}

func (x exchange) context() context.Context { return x.r.Context() }

func (x exchange) route() error {
	path := strings.Trim(strings.TrimPrefix(x.r.URL.Path, root), "/")
	collection, rest, _ := strings.Cut(path, "/")
	id, part, _ := strings.Cut(rest, "/")
	type methods = map[string]func(id string) error
	var handlers methods
	switch {
	case path == "packages":
		handlers = methods{http.MethodGet: x.listPackages, http.MethodPost: x.upload}
	case path == "packages/categories":
		handlers = methods{http.MethodGet: x.listCategoryNames}
	case collection == "packages" && part == "":
		handlers = methods{http.MethodGet: x.showPackage, http.MethodPatch: x.patchPackage, http.MethodDelete: x.deletePackage}
	case collection == "packages":
		handlers = methods{http.MethodGet: func(id string) error { return x.sendPackageFile(id, part) }}
	case path == "categories":
		handlers = methods{http.MethodGet: x.listCategories, http.MethodPost: x.createCategory}
	case collection == "categories" && part == "":
		handlers = methods{http.MethodGet: x.showCategory, http.MethodDelete: x.deleteCategory}
	}
	if handlers == nil {
		return errNoResource()
	}
	if err := reply.Require(x.w, x.r, slices.Sorted(maps.Keys(handlers))...); err != nil {
		return err
	}
	return handlers[strings.Replace(x.r.Method, http.MethodHead, http.MethodGet, 1)](id)
}

func errNoResource() error { return lazr.NotFound("There is nothing at this address.") }

func badRequest(format string, args ...any) error {
	return lazr.Errorf(http.StatusBadRequest, format, args...)
}

func (x exchange) send(value any) error { return reply.JSON(x.w, http.StatusOK, value) }

// refuse answers in the one shape of error that the client can parse.
func refuse(w http.ResponseWriter, r *http.Request, err error) {
	type details struct {
		Code    int    `json:"code"`
		Message string `json:"message"`
	}
	refusal := lazr.AsError(r.Context(), err)
	w.Header().Set("Cache-Control", "no-store")
	_ = reply.JSON(w, refusal.Status, map[string]details{"error": {refusal.Status, refusal.Error()}}) // it holds only text and a number
}

func timestamp(moment time.Time) string { return moment.UTC().Format("2006-01-02T15:04:05") }
