package front

import (
	"bytes"
	"io"

	"github.com/gantry-ws/gantry/lazr/internal/load"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// mostUnparked is the largest write that may wait for its client in memory.
const mostUnparked = 1 << 20

// sendOrPark sends a large answer from disk, once its handler has returned, so that a slow client
// holds no memory. A smaller one counts against the budget while it is sent, as the bytes that are held for it.
func (w *pacedWriter) sendOrPark(p []byte, held int) (int, error) {
	if err := w.drain(); err != nil {
		return 0, err
	}
	if held <= load.Small {
		return w.send(p)
	}
	share := &w.arrived.share
	if held <= mostUnparked && !share.Budget.Tight() {
		if taken, ok := share.TryTake(int64(held)); ok {
			defer share.Give(taken)
			return w.send(p)
		}
	}
	parked, err := wire.NewSpool(share.Budget.SpoolDir, bytes.NewReader(p), "", "")
	if err != nil { // reading goes on when the disk is full
		return w.send(p)
	}
	w.parked = parked
	return len(p), nil
}

// drain sends what is parked.
func (w *pacedWriter) drain() error {
	parked := w.parked
	if w.parked = nil; parked == nil {
		return nil
	}
	defer parked.Close()
	_, err := io.Copy(sender{w}, io.NewSectionReader(parked, 0, parked.Size))
	return err
}

type sender struct{ to *pacedWriter }

func (s sender) Write(p []byte) (int, error) { return s.to.send(p) }
