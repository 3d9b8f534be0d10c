package device

import (
	"cmp"
	"context"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models"
	"github.com/gantry-ws/gantry/models/internal/snapfile"
)

// Status is how much of a snap a device has.
type Status string

// The statuses.
const (
	Active       Status = "ACTIVE"
	Installed    Status = "INSTALLED"
	Removed      Status = "REMOVED"
	NotInstalled Status = "NOT_INSTALLED"
)

// Choices implements [lazr.Enum].
func (Status) Choices() []lazr.Choice {
	return []lazr.Choice{
		{Token: string(Active), Title: "Active", Doc: "A version is in use."},
		{Token: string(Installed), Title: "Installed", Doc: "The device has its code, but no version is in use."},
		{Token: string(Removed), Title: "Removed", Doc: "The device has only its data."},
		{Token: string(NotInstalled), Title: "Not installed", Doc: "The device has nothing of it yet."},
	}
}

// Snap is one that a device has or its store offers, as it was when it was looked up.
type Snap struct {
	ID                string   `lazr:"id" example:"greeter.charmers" doc:"Its name and its origin."`
	Name              string   `lazr:"name" doc:"Its name."`
	Origin            string   `lazr:"origin" doc:"Who owns it in the store, or sideload."`
	Type              string   `lazr:"type" doc:"What it says that it is, such as app or framework."`
	Vendor            string   `lazr:"vendor" doc:"Who it says made it."`
	Summary           string   `lazr:"summary" doc:"Its one line about itself, if it has one."`
	Description       string   `lazr:"description" doc:"What it does."`
	Status            Status   `lazr:"status" doc:"How much of it the device has."`
	Version           string   `lazr:"version" example:"1.0" doc:"The active version, or else the highest that the device has."`
	Versions          []string `lazr:"versions" doc:"Those that are installed or in the store, lowest first."`
	UpdateAvailable   string   `lazr:"update_available" doc:"A higher version in the store, if there is one."`
	RollbackAvailable string   `lazr:"rollback_available" doc:"The version that a rollback would go to, if there is one."`
	InstalledSize     int64    `lazr:"installed_size" doc:"The bytes of the version's code; 0 if the device has none."`
	Warnings          []string `lazr:"warnings" doc:"What was sloppy or guessed in the version's files, and each feature that the device ignores."`

	DownloadSize          int64 // 0 if it is not in the store
	UIPort                int   // of its web page; 0 if it has none
	HasIcon, HasStoreIcon bool
	Work                  *Work  // nil unless an operation on it is running
	Failure               string // of the last operation on it

	device   *Device
	shown    record // with the version that is described as its last
	offerArt lazr.File
}

// Work is how far a running operation has come.
type Work struct {
	Operation
	Message        string
	Fetched, Total int64 // bytes of its download
}

func (d *Device) workOf(op Operation) *Work {
	work := &Work{Operation: op}
	if j := d.job(op.ID); j != nil {
		work.Message, work.Fetched, work.Total = *j.message.Load(), j.fetched.Load(), j.total.Load()
	}
	return work
}

func (d *Device) describe(r record) *Snap {
	s := &Snap{ID: r.id(), Origin: r.Origin, Status: Active, Versions: r.codeVersions(), RollbackAvailable: r.rollbackTarget(), device: d}
	switch {
	case r.Active:
	case len(r.Code) > 0:
		s.Status, r.Last = Installed, r.Code[len(r.Code)-1]
	case len(r.Data) > 0:
		s.Status = Removed
	default:
		s.Status = NotInstalled
	}
	m := r.Last
	s.shown, s.Name, s.Type, s.Vendor, s.Description, s.Version = r, m.Name, m.Type, m.Vendor, m.Description, m.Version
	s.Summary, s.Warnings = m.Summary, m.Warnings
	if !s.HasCode() {
		return s
	}
	s.InstalledSize, s.HasIcon, s.HasStoreIcon = m.Size, m.IconPath != "", m.StoreIcon
	for _, service := range m.Services {
		number, _, _ := strings.Cut(service.Ports["external"]["ui"].Port, "/")
		if port, err := strconv.ParseUint(number, 10, 16); err == nil {
			s.UIPort = cmp.Or(s.UIPort, int(port))
		}
	}
	return s
}

// HasCode reports whether some version is installed.
func (s *Snap) HasCode() bool { return s.Status == Active || s.Status == Installed }

// add takes a snap's offers, lowest version first, and leaves its versions to be sorted.
func (s *Snap) add(offer models.Offer) {
	if !slices.Contains(s.shown.codeVersions(), offer.Version) {
		s.Versions = append(s.Versions, offer.Version)
	}
	s.DownloadSize, s.Summary, s.Description = offer.Size, cmp.Or(offer.Summary, s.Summary), cmp.Or(offer.Description, s.Description)
	switch {
	case s.Status == NotInstalled:
		s.Type, s.Vendor, s.Version = offer.Type, offer.Vendor, offer.Version
	case s.HasCode() && snapfile.CompareVersions(offer.Version, s.Version) > 0:
		s.UpdateAvailable = offer.Version
	}
	if !s.HasCode() {
		s.HasStoreIcon, s.offerArt = offer.Icon != "", offer.Icon
	}
}

// Icon is a picture.
type Icon struct {
	Content   []byte
	MediaType string
}

// StoreIcon returns the icon that the store had when the version was installed, or
// that it has now if none is.
func (s *Snap) StoreIcon(ctx context.Context) (Icon, error) {
	switch {
	case !s.HasStoreIcon:
		return Icon{}, lazr.NotFound("%s has no icon from the store.", s.ID)
	case s.HasCode():
		return iconOf(os.ReadFile(filepath.Join(s.device.placesOf(s.shown).icons, s.Version)))
	}
	return iconOf(readStored(ctx, s.offerArt))
}

// Icon returns the icon in the installed version's own files.
func (s *Snap) Icon() (Icon, error) {
	if !s.HasIcon {
		return Icon{}, lazr.NotFound("%s has no installed icon.", s.ID)
	}
	code, err := os.OpenRoot(filepath.Join(s.device.placesOf(s.shown).code, s.Version))
	if err != nil {
		return Icon{}, err
	}
	defer code.Close()
	return iconOf(code.ReadFile(s.shown.Last.IconPath))
}

func iconOf(content []byte, err error) (Icon, error) {
	return Icon{content, cmp.Or(snapfile.IconType(content), "application/octet-stream")}, err
}
