package device

import (
	"cmp"
	"context"
	"iter"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models"
	"github.com/gantry-ws/gantry/models/internal/snapfile"
)

// IDs lists what the device has and what the store offers to any machine, by name and then by
// origin. A name, which has no origin, narrows it to the snaps of that name.
func (d *Device) IDs(ctx context.Context, name string) ([]string, error) {
	s := d.state.Load()
	if s == nil {
		return nil, nil
	}
	ids, err := models.StoreSnaps(ctx, name)
	for id := range s.Snaps {
		if name == "" || nameOf(id) == name {
			ids = append(ids, id)
		}
	}
	slices.SortFunc(ids, func(a, b string) int { return cmp.Or(cmp.Compare(nameOf(a), nameOf(b)), cmp.Compare(a, b)) })
	return slices.Compact(ids), err
}

// lookUpChunk is how many snaps are read from the store at once. Each can have long texts.
const lookUpChunk = 16

// Each yields, in flat memory, those of some snaps that the device has or could install. It
// ends after yielding an error.
func (d *Device) Each(ctx context.Context, ids []string) iter.Seq2[*Snap, error] {
	return d.each(ctx, d.state.Load(), ids)
}

func (d *Device) each(ctx context.Context, s *state, ids []string) iter.Seq2[*Snap, error] {
	return func(yield func(*Snap, error) bool) {
		if s == nil {
			return
		}
		for chunk := range slices.Chunk(ids, lookUpChunk) {
			offers, err := models.OffersOf(ctx, chunk...)
			if err != nil {
				yield(nil, err)
				return
			}
			for _, id := range chunk {
				if snap := d.assemble(s, id, offers); snap != nil && !yield(snap, nil) {
					return
				}
			}
		}
	}
}

func (d *Device) lookUp(ctx context.Context, s *state, ids []string) (snaps []*Snap, err error) {
	for snap, err := range d.each(ctx, s, ids) {
		if err != nil {
			return nil, err
		}
		snaps = append(snaps, snap)
	}
	return snaps, nil
}

// assemble returns nil for a snap that is neither on the device nor among the offers.
func (d *Device) assemble(s *state, id string, offers []models.Offer) (snap *Snap) {
	if r, found := s.Snaps[id]; found {
		snap = d.describe(r)
	}
	for _, offer := range offers {
		if offer.FullName != id {
			continue
		}
		if snap == nil {
			name, origin, _ := strings.Cut(id, ".")
			snap = &Snap{ID: id, Name: name, Origin: origin, Status: NotInstalled, device: d}
		}
		snap.add(offer)
	}
	if snap == nil {
		return nil
	}
	slices.SortStableFunc(snap.Versions, snapfile.CompareVersions)
	snap.Versions = slices.Compact(snap.Versions) // one may have several architectures
	for i := range s.Operations {
		if op := &s.Operations[i]; op.Snap == id && !op.Action.IsForServices() {
			if snap.Failure = op.Failure; op.Status == Running && snap.Work == nil {
				snap.Work = d.workOf(*op)
			}
		}
	}
	return snap
}

// Snaps returns, by id, all that [Device.Each] yields for [Device.IDs].
func (d *Device) Snaps(ctx context.Context, name string) ([]*Snap, error) {
	ids, err := d.IDs(ctx, name)
	if err != nil {
		return nil, err
	}
	slices.Sort(ids)
	return d.lookUp(ctx, d.state.Load(), ids)
}

// Snap looks one up by name.origin.
func (d *Device) Snap(ctx context.Context, id string) (*Snap, error) {
	for snap, err := range d.Each(ctx, []string{id}) {
		return snap, err
	}
	return nil, lazr.NotFound("There is no package %s.", id)
}
