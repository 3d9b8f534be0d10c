// Package webdm serves a device as WebDM's API v2, to administrators.
package webdm

import (
	"cmp"
	"errors"
	"net/http"
	"strings"

	"github.com/gantry-ws/gantry/exports/internal/reply"
	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/models/device"
)

const (
	packagesRoot  = "/api/v2/packages"
	iconsRoot     = "/icons/"
	methodUpgrade = "UPGRADE"
)

// exchange is a request and its answer.
type exchange struct {
	w      http.ResponseWriter
	r      *http.Request
	caller lazr.Caller
	device *device.Device
}

// Mount adds the API to an instance.
func Mount(instance *app.Instance, d *device.Device) {
	for path, serve := range map[string]func(exchange) error{"/api/v2/": exchange.route, iconsRoot: exchange.sendIcon} {
		instance.Service.MountProtocol(path, lazr.Protocol{
			Authenticate: instance.Service.Authenticate,
			Serve: func(w http.ResponseWriter, r *http.Request) error {
				w.Header().Set("Cache-Control", "no-store")
				// The device reads the store as anyone would.
				anyone := r.WithContext(instance.Service.Context(r.Context(), lazr.Caller{}))
				return serve(exchange{w, anyone, lazr.CallerOf(r.Context()), d})
			},
			Refuse: refuse,
		})
	}
}

func refuse(w http.ResponseWriter, r *http.Request, err error) {
	w.Header().Set("Cache-Control", "no-store")
	if license, ok := errors.AsType[*device.LicenseError](err); ok {
		_ = reply.JSON(w, http.StatusBadRequest, map[string]string{ // it holds only text
			"message": "The package has a licence. Send license_accepted: true to accept it.", "license_text": license.Text,
		})
		return
	}
	refusal := lazr.AsError(r.Context(), err)
	_ = reply.JSON(w, refusal.Status, map[string]string{"message": refusal.Error()}) // it holds only text
}

// authorize wants an administrator, with a credential that allows the request.
func (x exchange) authorize() error {
	caller, writes := x.caller, x.r.Method != http.MethodGet && x.r.Method != http.MethodHead
	switch {
	case !caller.SignedIn():
		x.w.Header().Set("WWW-Authenticate", "Bearer")
		return lazr.Errorf(http.StatusUnauthorized, "Send an administrator's token, or sign in as one.")
	case !caller.Admin:
		return lazr.Errorf(http.StatusForbidden, "Only an administrator may manage the device.")
	case !caller.Private || len(caller.Scopes) > 0 || writes && !caller.Write:
		return lazr.Errorf(http.StatusForbidden, "The token's access level or scopes do not allow this.")
	}
	return nil
}

func (x exchange) route() error {
	name, found := strings.CutPrefix(strings.TrimSuffix(x.r.URL.Path, "/")+"/", packagesRoot+"/")
	if name = strings.TrimSuffix(name, "/"); !found {
		return lazr.NotFound("There is nothing at this address.")
	}
	if err := x.authorize(); err != nil {
		return err
	}
	if name == "" {
		return x.list()
	}
	if err := reply.Require(x.w, x.r, http.MethodGet, http.MethodPut, http.MethodPatch, methodUpgrade, http.MethodDelete); err != nil {
		return err
	}
	p, err := x.find(name)
	switch {
	case err != nil:
		return err
	case x.r.Method != http.MethodGet && x.r.Method != http.MethodHead:
		return x.change(p)
	case x.r.URL.Query().Get("installed_only") == "true" && !p.snap.HasCode():
		return lazr.NotFound("%s is not installed.", name)
	}
	return reply.JSON(x.w, http.StatusOK, p)
}

// find takes name.origin, or a bare name that only one origin has.
func (x exchange) find(name string) (packageJSON, error) {
	bare, _, qualified := strings.Cut(name, ".")
	var packages []packageJSON
	err := x.packages(cmp.Or(bare, "."), func(p packageJSON) bool {
		if !qualified || p.snap.ID == name {
			packages = append(packages, p)
		}
		return len(packages) < 2
	})
	switch {
	case err != nil:
		return packageJSON{}, err
	case len(packages) == 0:
		return packageJSON{}, lazr.NotFound("There is no package %s.", name)
	case len(packages) > 1:
		return packageJSON{}, lazr.Errorf(http.StatusBadRequest, "Several origins have a package %s. Name one, such as %s or %s.", name, packages[0].ID, packages[1].ID)
	}
	return packages[0], nil
}

// sendIcon gives anyone the icon of what is in the store, since that is public.
func (x exchange) sendIcon() error {
	if err := reply.Require(x.w, x.r, http.MethodGet); err != nil {
		return err
	}
	const memory = 6 << 20 // the largest icon, and its snap's texts
	if _, err := lazr.Reserve(x.r.Context(), memory); err != nil {
		return err
	}
	id, _, _ := strings.Cut(strings.TrimPrefix(x.r.URL.Path, iconsRoot), "_")
	snap, err := x.device.Snap(x.r.Context(), id)
	if err != nil || snap.DownloadSize == 0 {
		if err := cmp.Or(x.authorize(), err); err != nil {
			return err
		}
	}
	icon, err := snap.StoreIcon(x.r.Context())
	if !snap.HasStoreIcon {
		icon, err = snap.Icon()
	}
	if err == nil {
		reply.Picture(x.w, icon.MediaType, icon.Content)
	}
	return err
}
