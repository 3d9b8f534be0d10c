package webdm

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/exports/internal/reply"
	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models"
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
	Summary         string   `json:"summary,omitempty"`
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
		Vendor: s.Vendor, Summary: s.Summary, Description: s.Description, Type: s.Type, Status: statusOf(s), Message: s.Failure,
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

// idOf gives a framework or oem snap its bare name as its id, if no other has that name.
func idOf(s *device.Snap, isAlone bool) string {
	if isAlone && device.HasBareName(s.Type) {
		return s.Name
	}
	return s.ID
}

// packages yields those of a name, or all, by name and in flat memory.
func (x exchange) packages(name string, yield func(packageJSON) bool) error {
	// A few snaps at their largest, with one as JSON.
	const memory = 24 << 20
	ctx := x.r.Context()
	ids, err := x.device.IDs(ctx, name)
	if err != nil {
		return err
	}
	if _, err := lazr.Reserve(ctx, min(memory, int64(len(ids))*memory/8)); err != nil {
		return err
	}
	// Each waits for the next, which tells whether its name is shared.
	var waiting *device.Snap
	isFirst := true
	for s, err := range x.device.Each(ctx, ids) {
		if err != nil {
			return err
		}
		if waiting != nil {
			isLast := s.Name != waiting.Name
			if !yield(x.render(waiting, idOf(waiting, isFirst && isLast))) {
				return nil
			}
			isFirst = isLast
		}
		waiting = s
	}
	if waiting != nil {
		yield(x.render(waiting, idOf(waiting, isFirst)))
	}
	return nil
}

// matcher finds a phrase in the store, and in what is on the device, which the store may lack.
func (x exchange) matcher(phrase string) (func(*device.Snap) bool, error) {
	if phrase == "" {
		return func(*device.Snap) bool { return true }, nil
	}
	inStore, err := models.StoreSnapsWith(x.r.Context(), phrase)
	return func(s *device.Snap) bool {
		return inStore[s.ID] || strings.Contains(strings.ToLower(s.ID+"\n"+s.Summary+"\n"+s.Description), strings.ToLower(phrase))
	}, err
}

func (x exchange) list() error {
	if err := reply.Require(x.w, x.r, http.MethodGet); err != nil {
		return err
	}
	query, err := reply.Query(x.r)
	if err != nil {
		return err
	}
	types := strings.FieldsFunc(strings.Join(slices.Concat(query["types"], query["types[]"]), ","), func(c rune) bool { return c == ',' || c == ' ' })
	installedOnly := query.Get("installed_only") == "true"
	matches, err := x.matcher(query.Get("q"))
	if err != nil {
		return err
	}
	listed := reply.NewStream(x.w, "[")
	err = x.packages("", func(p packageJSON) bool {
		unwanted := installedOnly && !p.snap.HasCode() || len(types) > 0 && !slices.Contains(types, p.Type) || !matches(p.snap)
		return unwanted || listed.Add(p)
	})
	if err != nil {
		return listed.Fail(x.r.Context(), err)
	}
	return listed.End(x.r.Context(), "]")
}
