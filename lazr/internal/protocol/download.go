package protocol

import (
	"context"
	"fmt"

	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/model"
)

// noteDownload has a field's hook called soon, on the entry as it is by then.
func (t *task) noteDownload(ctx context.Context, on entries.Target, f *model.Field) {
	m := on.View.Type
	key, later := fmt.Sprintf("download of %s %s %s", m.Life.Name(), f.Life.Name(), m.IdentityOf(on.Entry)), entries.Later(m, on.Entry)
	err := t.server.Tally(ctx, key, func(ctx context.Context, count int64) error {
		entry, exists, err := later(ctx)
		if err != nil || !exists {
			return err
		}
		call := func() (err error) {
			for i := int64(0); i < count && err == nil; i++ {
				_, err = f.OnDownload.Call(ctx, entry.Interface(), nil)
			}
			return err
		}
		if !t.server.Store.Strict {
			return call()
		}
		_, err = entries.Update(ctx, m, entry, call)
		return err
	})
	if err != nil {
		t.server.Log.ErrorContext(ctx, "recording a download failed", "path", t.path+"/"+t.relative, "error", err)
	}
}
