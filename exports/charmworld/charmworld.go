// Package charmworld serves the catalog's charms and bundles as Charmworld's API 3. It
// is anonymous, and open to pages of any origin.
package charmworld

import (
	"errors"
	"net/http"
	"strings"

	"github.com/gantry-ws/gantry/exports/internal/reply"
	"github.com/gantry-ws/gantry/lazr"
)

const apiPath = "/api/3/"

// Mount adds the API, its deployer files and its fallback icons to a service.
func Mount(service *lazr.Service) {
	for prefix, serve := range map[string]func(exchange, string) error{apiPath: route, deployerPath: serveDeployerFile, iconPath: serveFallbackIcon} {
		service.MountProtocol(prefix, lazr.Protocol{Serve: handler(prefix, serve), Refuse: refuse, Compress: true})
	}
}

// exchange is a request and its answer.
type exchange struct {
	w http.ResponseWriter
	r *http.Request
}

func allowAnyOrigin(w http.ResponseWriter) {
	w.Header().Set("Access-Control-Allow-Origin", "*")
	w.Header().Set("Access-Control-Allow-Headers", "X-Requested-With, Content-Type")
}

func handler(prefix string, serve func(x exchange, path string) error) func(http.ResponseWriter, *http.Request) error {
	return func(w http.ResponseWriter, r *http.Request) error {
		allowAnyOrigin(w)
		switch {
		case r.Method == http.MethodOptions:
			w.Header().Set("Access-Control-Allow-Methods", "GET, POST")
			return nil
		case r.URL.Path == apiPath+"bundle/proof":
			return exchange{w, r}.prove()
		}
		if err := reply.Require(w, r, http.MethodGet); err != nil {
			return err
		}
		return serve(exchange{w, r}, strings.Trim(strings.TrimPrefix(r.URL.Path+"/", prefix), "/"))
	}
}

func route(x exchange, path string) error {
	switch kind, rest, _ := strings.Cut(path, "/"); {
	case path == "search":
		return x.search()
	case path == "search/interesting":
		return x.frontPage()
	case kind == "charm" && strings.HasPrefix(rest, "resolve-icon/"):
		return x.resolveIcon(strings.TrimPrefix(rest, "resolve-icon/"))
	case kind == "charm":
		return x.charm(rest)
	case kind == "bundle":
		return x.bundle(rest)
	}
	return errNoEndpoint()
}

func (x exchange) send(value any) error { return reply.JSON(x.w, http.StatusOK, value) }

func (x exchange) redirect(path string) error {
	http.Redirect(x.w, x.r, lazr.BaseURL(x.r.Context())+path, http.StatusFound)
	return nil
}

// failure is an error as clients read it. They parse every error's body as JSON.
type failure struct {
	Type     string `json:"type"`
	Message  string `json:"message"`
	CharmID  string `json:"charm_id,omitempty"`
	BundleID string `json:"bundle_id,omitempty"`
}

func (f *failure) Error() string { return f.Message }

func errNoEndpoint() error {
	return &failure{Type: "no_such_endpoint", Message: "There is nothing at this address."}
}

// missing gives a lookup that found nothing its type, and passes on other errors.
func (f *failure) missing(err error) error {
	if !lazr.IsNotFound(err) {
		return err
	}
	f.Message = err.Error()
	return f
}

func refuse(w http.ResponseWriter, r *http.Request, err error) {
	allowAnyOrigin(w)
	status := http.StatusNotFound
	body, isMissing := errors.AsType[*failure](err)
	if !isMissing {
		refusal := lazr.AsError(r.Context(), err)
		status, body = refusal.Status, &failure{Type: refusal.Code, Message: refusal.Error()}
	}
	_ = reply.JSON(w, status, body) // it holds only text
}
