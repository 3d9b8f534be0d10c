package webdm

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/exports/internal/reply"
	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models/device"
)

type packageJSON struct {
	ID              string   `json:"id"`
	Name            string   `json:"name"`
	Origin          string   `json:"origin"`
	Version         string   `json:"version"`
	Versions        []string `json:"versions"`
	UpdateAvailable string   `json:"update_available,omitempty"`
	Vendor          string   `json:"vendor"`
	Description     string   `json:"description"`
	Icon            string   `json:"icon"`
	Type            string   `json:"type"`
	Status          string   `json:"status"`
	Price           float64  `json:"price"`
	InstalledSize   int64    `json:"installed_size,omitempty"`
	DownloadSize    int64    `json:"download_size,omitempty"`
	UIPort          int      `json:"ui_port,omitempty"`
	UIURI           string   `json:"ui_uri,omitempty"`
	Message         string   `json:"message,omitempty"` // why the last operation failed
	*progressJSON

	snap *device.Snap
}

type progressJSON struct {
	Progress         int64  `json:"progress"` // per cent of the download
	DownloadProgress int64  `json:"download_progress"`
	DownloadedBytes  int64  `json:"downloaded_bytes"`
	StatusMessage    string `json:"status_message"`
}

func statusOf(s *device.Snap) string {
	switch {
	case s.Work == nil && s.HasCode():
		return "installed"
	case s.Work == nil:
		return "uninstalled"
	case s.Work.Action == device.Remove || s.Work.Action == device.Purge:
		return "uninstalling"
	case s.Work.Action == device.Install || !s.HasCode():
		return "installing"
	}
	return "updating"
}

func (x exchange) render(s *device.Snap, id string) packageJSON {
	p := packageJSON{
		ID: id, Name: id, Origin: s.Origin, Version: s.Version, Versions: reply.List(s.Versions), UpdateAvailable: s.UpdateAvailable,
		Vendor: s.Vendor, Description: s.Description, Type: s.Type, Status: statusOf(s), Message: s.Failure,
		InstalledSize: s.InstalledSize, DownloadSize: s.DownloadSize, UIPort: s.UIPort, snap: s,
	}
	if s.HasIcon || s.HasStoreIcon {
		p.Icon = lazr.BaseURL(x.r.Context()) + iconsRoot + s.ID + "_icon"
	}
	if s.UIPort != 0 {
		p.UIURI = "http"
	}
	if work := s.Work; work != nil {
		percent := 100 * work.Fetched / max(1, work.Total)
		p.progressJSON, p.DownloadSize = &progressJSON{percent, percent, work.Fetched, work.Message}, cmp.Or(work.Total, s.DownloadSize)
	}
	return p
}

// packages gives a framework or oem snap its bare name as its id, if no other has that name.
func (x exchange) packages(name string) ([]packageJSON, error) {
	snaps, err := x.device.Snaps(x.r.Context(), name)
	origins := map[string]int{}
	for _, s := range snaps {
		origins[s.Name]++
	}
	packages := make([]packageJSON, len(snaps))
	for i, s := range snaps {
		id := s.ID
		if device.HasBareName(s.Type) && origins[s.Name] == 1 {
			id = s.Name
		}
		packages[i] = x.render(s, id)
	}
	return packages, err
}

func (x exchange) list() error {
	if err := reply.Require(x.w, x.r, http.MethodGet); err != nil {
		return err
	}
	query, err := reply.Query(x.r)
	if err != nil {
		return err
	}
	packages, err := x.packages("")
	if err != nil {
		return err
	}
	types := strings.FieldsFunc(strings.Join(slices.Concat(query["types"], query["types[]"]), ","), func(c rune) bool { return c == ',' || c == ' ' })
	text, installedOnly := strings.ToLower(query.Get("q")), query.Get("installed_only") == "true"
	packages = slices.DeleteFunc(packages, func(p packageJSON) bool {
		return installedOnly && !p.snap.HasCode() || len(types) > 0 && !slices.Contains(types, p.Type) ||
			text != "" && !strings.Contains(strings.ToLower(p.ID+"\n"+p.Description), text)
	})
	slices.SortStableFunc(packages, func(a, b packageJSON) int { return cmp.Compare(a.snap.Name, b.snap.Name) })
	return reply.JSON(x.w, http.StatusOK, packages)
}
