package device

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models"
	"github.com/gantry-ws/gantry/models/internal/snapfile"
)

// Action is what an operation does.
type Action string

// The actions on a snap.
const (
	Install    Action = "install"
	Sideload   Action = "sideload"
	Update     Action = "update"
	Switch     Action = "switch" // to a version that is installed or in the store
	Rollback   Action = "rollback"
	Activate   Action = "activate"
	Deactivate Action = "deactivate"
	Remove     Action = "remove"
	Purge      Action = "purge"
)

// SideloadOrigin is the origin of the snaps that did not come from the store.
const SideloadOrigin = "sideload"

// Request asks for an operation.
type Request struct {
	Action          Action
	ID              string // name.origin
	Version         string // for Install, if not the highest, and for Switch
	Service         string // for an action on services, if not on all
	LeaveOld        bool   // keep the other versions
	Config          []byte // for the config hook, before the services start
	LicenseAccepted bool

	// For Sideload. The operation closes the file.
	File          *lazr.Upload
	AllowUnsigned bool
}

// LicenseError is the refusal of a request that did not accept a licence.
type LicenseError struct{ Text string }

func (e *LicenseError) Error() string {
	return "The snap has a licence, which must be accepted with license_accepted:\n\n" + e.Text
}

// plan is what a request comes to. At most one of offer, snap and activate is set.
type plan struct {
	before   record
	offer    *models.Offer  // to fetch
	snap     *snapfile.Snap // to unpack
	activate string         // a version that is unpacked
	retire   *record        // what is left, if nothing is to be active
	license  string         // to be accepted first
}

func refuse(format string, args ...any) error {
	return lazr.Errorf(http.StatusBadRequest, format, args...)
}

func notInstalled(id string) error { return lazr.NotFound("%s is not installed.", id) }

func nameOf(id string) string {
	name, _, _ := strings.Cut(id, ".")
	return name
}

func (d *Device) plan(request Request, sideloaded *snapfile.Snap) (p plan, err error) {
	r := d.state.Load().Snaps[request.ID]
	switch p.before = r; {
	case request.Action == Sideload:
		p.snap = sideloaded
		p.demand(sideloaded.License, sideloaded.LicenseVersion)
	case request.Action == Install && r.Active:
		err = refuse("%s is already installed.", request.ID)
	case request.Action == Install:
		err = d.planFetch(&p, request.ID, request.Version)
	case r.isEmpty() || len(r.Code) == 0 && request.Action != Purge:
		err = notInstalled(request.ID)
	default:
		err = d.planForInstalled(&p, request)
	}
	if request.LicenseAccepted {
		p.license = ""
	}
	if err == nil && p.retire != nil {
		err = d.state.Load().admits(*p.retire)
	}
	return p, err
}

func (d *Device) planForInstalled(p *plan, request Request) error {
	r, action := p.before, request.Action
	left := r
	switch _, isUnpacked := r.code(request.Version); {
	case action == Activate:
		last, _ := r.code(r.Last.Version)
		p.activate = cmp.Or(last.Version, r.Code[len(r.Code)-1].Version)
	case action == Switch && isUnpacked:
		p.activate = request.Version
	case action == Switch:
		return d.planFetch(p, request.ID, request.Version)
	case action == Purge && r.Active:
		return refuse("%s is active; remove or deactivate it first.", request.ID)
	case action == Purge:
		left.Code, left.Data, p.retire = nil, nil, &left
	case action == Remove && r.Active && r.Last.Type == snapfile.OEM:
		return refuse("%s is the active oem snap, which cannot be removed.", request.ID)
	case action == Remove:
		left.Code = slices.DeleteFunc(slices.Clone(r.Code), func(code unpacked) bool { return !request.LeaveOld || code.Version == r.Last.Version })
		left.Active, p.retire = false, &left
	case !r.Active:
		return refuse("%s is not active.", request.ID)
	case action == Deactivate:
		left.Active, p.retire = false, &left
	case action == Update:
		return d.planUpdate(p, request.ID)
	case action == Rollback:
		if p.activate = r.rollbackTarget(); p.activate == "" {
			return refuse("%s has no lower version to roll back to.", request.ID)
		}
	default:
		return refuse("There is no action %q.", action)
	}
	return nil
}

// ErrUpToDate refuses an update for which the store has no higher version.
var ErrUpToDate = refuse("The store has no higher version.")

func (d *Device) planUpdate(p *plan, id string) error {
	err := d.planFetch(p, id, "")
	if lazr.IsNotFound(err) || err == nil && snapfile.CompareVersions(p.offer.Version, p.before.Last.Version) <= 0 {
		return ErrUpToDate
	}
	return err
}

// planFetch picks a version from the store: the highest, if none is named.
func (d *Device) planFetch(p *plan, id, version string) error {
	offers, err := models.OffersOf(d.ctx, id)
	if err != nil {
		return err
	}
	for _, offer := range slices.Backward(offers) {
		if version == "" || offer.Version == version {
			p.offer, err = &offer, offer.ReadLicense(d.ctx)
			p.demand(offer.License, offer.LicenseVersion)
			return err
		}
	}
	return lazr.NotFound("The store has no %s for %s.", strings.TrimSpace(id+" "+version), snapfile.Machine())
}

// demand asks for a licence, unless the active version's is the same one.
func (p *plan) demand(license, version string) {
	if r := p.before; !r.Active || r.Last.License == "" || r.Last.LicenseVersion != version {
		p.license = license
	}
}

// activating returns a record with a version active.
func (r record) activating(code unpacked) record {
	r.Last, r.Active = code, true
	r.Code = append(slices.DeleteFunc(slices.Clone(r.Code), func(other unpacked) bool { return other.Version == code.Version }), code)
	slices.SortStableFunc(r.Code, func(a, b unpacked) int { return snapfile.CompareVersions(a.Version, b.Version) })
	r.Data = withVersion(r.Data, code.Version)
	for _, service := range code.Services {
		if _, chosen := r.Disabled[service.Name]; !chosen {
			r = r.disabling(service.Name, service.Disabled)
		}
	}
	return r
}

// withVersion returns a copy of some ordered versions that has one more, if it is new.
func withVersion(versions []string, version string) []string {
	if slices.Contains(versions, version) {
		return versions
	}
	versions = append(slices.Clone(versions), version)
	slices.SortStableFunc(versions, snapfile.CompareVersions)
	return versions
}

// collected returns a record with the code of only one version below the active one,
// and the data of only one below that.
func (r record) collected() record {
	r.Code = r.Code[max(0, slices.Index(r.codeVersions(), r.Last.Version)-1):]
	r.Data = r.Data[max(0, min(slices.Index(r.Data, r.Code[0].Version)-1, slices.Index(r.Data, r.Last.Version)-2)):]
	return r
}
