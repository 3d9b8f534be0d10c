package device

import (
	"context"
	"io"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models/internal/snapfile"
	"github.com/gantry-ws/gantry/models/internal/source"
)

// workMemory is what a device's operations may use together to read and unpack snaps. They
// outlive their requests, so they have no share of the server's.
const workMemory = 96 << 20

// reserve waits for as long as it takes, since no client is kept waiting.
func (d *Device) reserve(ctx context.Context, bytes int64) (release func(), err error) {
	bytes = min(bytes, workMemory)
	if d.memory.Acquire(ctx, bytes) != nil {
		return nil, errStopped
	}
	return func() { d.memory.Release(bytes) }, nil
}

func (d *Device) readSnap(content io.ReaderAt, size int64) (snap *snapfile.Snap, err error) {
	release, err := source.Metered(d.ctx, content, d.reserve, func(meter *source.Meter) (err error) {
		snap, err = snapfile.Read(meter, size, d.options.MaxDepth)
		return err
	})
	switch {
	case err == nil:
		snap.Icon = nil // it is served from the unpacked files
		release()
	case d.ctx.Err() != nil:
		err = errStopped
	}
	return snap, err
}

func (d *Device) unpackSnap(snap *snapfile.Snap, dir string) error {
	release, err := d.reserve(d.ctx, snap.UnpackingMemory())
	if err != nil {
		return err
	}
	defer release()
	return snap.Unpack(dir)
}

// Spool copies a file for a [Request] to the device's own disk.
func (d *Device) Spool(content io.Reader) (*lazr.Upload, error) {
	return lazr.SpoolIn(d.path(stateDir), content, "", "")
}
