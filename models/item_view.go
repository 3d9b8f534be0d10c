package models

import (
	"context"
	"iter"
	"math/bits"

	"github.com/gantry-ws/gantry/lazr"
)

// viewer turns standings into views, a few at a time, and within the server's memory. It keeps the
// most that it has needed, so that an answer which has begun seldom has to wait again.
type viewer struct {
	reserved int64
	release  func()
}

const (
	// viewChunk is the most charms that are read at once, and viewBytes how large several may be.
	viewChunk = 250
	viewBytes = 256 << 10
	// charmViewBytes allows for the small columns too.
	charmViewBytes = "1000 + " + charmBytes + " + " + charmRevisionBytes
)

// sized is a revision that has yet to be read.
type sized struct{ id, bytes int64 }

// makeRoom waits until rows of some bytes can be read and rendered.
func (v *viewer) makeRoom(ctx context.Context, bytes int64) (err error) {
	const copies = 4
	if bytes <= viewBytes || copies*bytes <= v.reserved {
		return nil
	}
	v.close()
	v.reserved = 1 << bits.Len64(uint64(copies*bytes-1))
	v.release, err = lazr.Reserve(ctx, v.reserved)
	return err
}

func (v *viewer) close() {
	if v.release != nil {
		v.release()
	}
}

// viewEach yields the listed revision of each of some charms and bundles. It ends after yielding an error.
func viewEach(ctx context.Context, standings iter.Seq2[standing, error]) iter.Seq2[Item, error] {
	return func(yield func(Item, error) bool) {
		v := new(viewer)
		defer v.close()
		v.each(ctx, standings)(yield)
	}
}

func (v *viewer) each(ctx context.Context, standings iter.Seq2[standing, error]) iter.Seq2[Item, error] {
	return func(yield func(Item, error) bool) {
		var charms []int64
		for next, err := range standings {
			if err != nil {
				yield(Item{}, err)
				return
			}
			if next.of == charmTable {
				charms = append(charms, next.id)
			}
			if next.of == bundleTable || len(charms) == viewChunk {
				if !v.yieldCharms(ctx, charms, yield) {
					return
				}
				charms = nil
			}
			if next.of == bundleTable && !v.yieldBundle(ctx, next.id, yield) {
				return
			}
		}
		v.yieldCharms(ctx, charms, yield)
	}
}

func (v *viewer) yieldBundle(ctx context.Context, id int64, yield func(Item, error) bool) (goOn bool) {
	view, err := v.bundle(ctx, lazr.Expr("b.id = ? AND r.number = coalesce(b.official_revision, b.basket_revision)", id))
	return lazr.IsNotFound(err) || yield(Item{Bundle: view}, err) && err == nil
}

func (v *viewer) yieldCharms(ctx context.Context, ids []int64, yield func(Item, error) bool) (goOn bool) {
	batches, err := listedBatches(ctx, ids)
	for i := 0; err == nil && i < len(batches); i++ {
		var views map[int64]*CharmView
		if err = v.makeRoom(ctx, batches[i].bytes); err == nil {
			views, err = viewRevisions(ctx, batches[i].ids)
		}
		for _, id := range batches[i].ids {
			if err == nil && views[id] != nil && !yield(Item{Charm: views[id]}, nil) {
				return false
			}
		}
	}
	if err != nil {
		yield(Item{}, err)
	}
	return err == nil
}

// batch is revisions that are read together.
type batch struct {
	ids   []int64
	bytes int64
}

// listedBatches returns the listed revisions of some charms, in their order.
func listedBatches(ctx context.Context, charmIDs []int64) (batches []batch, err error) {
	if len(charmIDs) == 0 {
		return nil, nil
	}
	var charmID int64
	var row sized
	listed := map[int64]sized{}
	err = eachRow(ctx, lazr.Expr("SELECT c.id, r.id, "+charmViewBytes+` FROM charms AS c
		JOIN charm_revisions AS r ON r.charm_id = c.id AND r.number = coalesce(c.official_revision, c.revision) WHERE c.id IN (?)`, charmIDs),
		[]any{&charmID, &row.id, &row.bytes}, func() { listed[charmID] = row })
	for _, id := range charmIDs {
		if len(batches) == 0 || batches[len(batches)-1].bytes+listed[id].bytes > viewBytes {
			batches = append(batches, batch{})
		}
		last := &batches[len(batches)-1]
		last.ids, last.bytes = append(last.ids, listed[id].id), last.bytes+listed[id].bytes
	}
	return batches, err
}
