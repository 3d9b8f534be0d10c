package snappy

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/gantry-ws/gantry/exports/internal/reply"
	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models/device"
)

type packageJSON struct {
	Description       string         `json:"description"`
	DownloadSize      string         `json:"download_size"`
	Icon              string         `json:"icon"`
	InstalledSize     string         `json:"installed_size"`
	Name              string         `json:"name"`
	Operation         *operationJSON `json:"operation,omitempty"`
	Origin            string         `json:"origin"`
	Resource          string         `json:"resource"`
	RollbackAvailable string         `json:"rollback_available,omitempty"`
	Status            string         `json:"status"`
	Summary           string         `json:"summary,omitempty"`
	Type              string         `json:"type"`
	UpdateAvailable   string         `json:"update_available,omitempty"`
	Vendor            string         `json:"vendor"`
	Version           string         `json:"version"`
}

var (
	statuses  = map[device.Status]string{device.Active: "active", device.Installed: "installed", device.Removed: "removed", device.NotInstalled: "not installed"}
	transient = map[device.Action]string{
		device.Install: "installing", device.Sideload: "installing", device.Update: "installing", device.Switch: "installing",
		device.Remove: "uninstalling", device.Purge: "purging",
	}
)

func renderPackage(s *device.Snap) packageJSON {
	size := func(bytes int64) string { return strconv.FormatInt(cmp.Or(bytes, -1), 10) }
	p := packageJSON{
		Description: s.Description, DownloadSize: size(s.DownloadSize), InstalledSize: size(s.InstalledSize), Name: s.Name, Origin: s.Origin,
		Resource: "/1.0/packages/" + s.ID, RollbackAvailable: s.RollbackAvailable, Status: statuses[s.Status], Summary: s.Summary, Type: s.Type,
		UpdateAvailable: s.UpdateAvailable, Vendor: s.Vendor, Version: s.Version,
	}
	if s.HasStoreIcon {
		p.Icon = "/1.0/icons/" + storeIconName(s)
	} else if s.HasIcon {
		p.Icon = "/1.0/icons/" + s.ID + "/icon"
	}
	if s.Work != nil {
		p.Status, p.Operation = cmp.Or(transient[s.Work.Action], p.Status), new(renderOperation(s.Work.Operation))
	}
	return p
}

// renderFor shows an operation only to those who may read operations.
func (x exchange) renderFor(s *device.Snap) packageJSON {
	p := renderPackage(s)
	if x.peer() != trusted {
		p.Operation = nil
	}
	return p
}

func (x exchange) listPackages() error {
	ctx := x.r.Context()
	ids, err := x.device.IDs(ctx, "")
	if err != nil {
		return err
	}
	packages := reply.NewStream(x.w, `{"result":{"packages":{`)
	for snap, err := range x.device.Each(ctx, ids) {
		if err != nil {
			return packages.Fail(ctx, err)
		}
		if !packages.Add(snap.ID, x.renderFor(snap)) {
			break
		}
	}
	const closing = `},"paging":{"count":%d,"page":1,"pages":1},"sources":["local","store"]},"status":"OK","status_code":200,"type":"sync"}`
	return packages.End(ctx, fmt.Sprintf(closing, packages.Len()))
}

func (x exchange) showPackage() error {
	snap, err := x.device.Snap(x.r.Context(), x.id())
	if err != nil {
		return err
	}
	return x.send(x.renderFor(snap))
}

func (x exchange) changePackage() (err error) {
	var body struct {
		Action   device.Action   `json:"action"`
		LeaveOld bool            `json:"leave_old"`
		Config   json.RawMessage `json:"config"`
	}
	if !strings.Contains(x.id(), ".") {
		return lazr.NotFound("A package is addressed as name.origin.")
	}
	if err := x.decode(&body); err != nil {
		return err
	}
	actions := []device.Action{device.Install, device.Update, device.Remove, device.Purge, device.Activate, device.Deactivate, device.Rollback}
	if !slices.Contains(actions, body.Action) {
		return badRequest("action: Expected one of %v; found %q.", actions, body.Action)
	}
	request := device.Request{Action: body.Action, ID: x.id(), LeaveOld: body.LeaveOld}
	if body.Action == device.Install && body.Config != nil {
		if request.Config, err = asYAML(body.Config, lazr.LimitsOf(x.r.Context())); err != nil {
			return err
		}
	}
	return x.start(request)
}

func storeIconName(s *device.Snap) string { return s.ID + "_" + s.Version + ".png" }

func (x exchange) sendStoreIcon() error {
	file := x.r.PathValue("file")
	id, _, _ := strings.Cut(file, "_")
	snap, err := x.device.Snap(x.r.Context(), id)
	if err != nil {
		return err
	} else if file != storeIconName(snap) {
		return lazr.NotFound("There is no icon %s.", file)
	}
	icon, err := snap.StoreIcon(x.r.Context())
	if err == nil {
		reply.Picture(x.w, icon.MediaType, icon.Content)
	}
	return err
}

func (x exchange) sendIcon() error {
	snap, err := x.device.Snap(x.r.Context(), x.id())
	if err != nil {
		return err
	}
	icon, err := snap.Icon()
	if err == nil {
		reply.Picture(x.w, icon.MediaType, icon.Content)
	}
	return err
}
