package store_test

import (
	"bytes"
	"context"
	"io"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

func TestSweepRemovesOnlyOldFilesThatNothingRefersTo(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		db, ctx := open(t, source), t.Context()
		kept := put(t, db, []byte("shared"), "kept")
		put(t, db, []byte("shared"), "twin")
		put(t, db, []byte("alone"), "alone")
		err := db.Write(ctx, func(ctx context.Context) error {
			_, err := db.Bun(ctx).ExecContext(ctx, "UPDATE counters SET file = ?", kept)
			return err
		})
		if chunks := number(ctx, t, db, "SELECT count(*) FROM lazr_chunks"); err != nil || chunks != 2 {
			t.Fatalf("%d chunks, %v", chunks, err)
		}
		for _, c := range []struct {
			age  time.Duration
			want int
		}{{time.Hour, 0}, {-time.Second, 2}} {
			if removed, err := db.SweepFiles(ctx, c.age); err != nil || removed != c.want {
				t.Errorf("at age %v removed %d, %v", c.age, removed, err)
			}
		}
		if chunks := number(ctx, t, db, "SELECT count(*) FROM lazr_chunks WHERE sha256 IN (SELECT sha256 FROM lazr_files)"); chunks != 1 ||
			number(ctx, t, db, "SELECT count(*) FROM lazr_chunks") != 1 {
			t.Error("want only the kept file's chunk")
		}
	})
}

func TestSweepFindsAReferenceHoweverItIsSpelled(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		db, ctx := open(t, source), t.Context()
		require.NoError(t, db.Migrate(ctx, migrations(counters,
			`CREATE TABLE "Odd ""one""" ("a.b" {{text}} REFERENCES LAZR_FILES ON DELETE CASCADE)`)))
		file := put(t, db, []byte("kept"), "kept")
		require.NoError(t, execute(ctx, db, `INSERT INTO "Odd ""one""" VALUES (?)`, file))
		removed, err := db.SweepFiles(ctx, -time.Second)
		require.NoError(t, err)
		require.Zero(t, removed)
		requireContent(t, db, file, []byte("kept"))
	})
}

// watchedReader reports the offset of each read.
type watchedReader struct {
	io.ReaderAt
	onRead func(offset int64)
}

func (r watchedReader) ReadAt(p []byte, offset int64) (int, error) {
	r.onRead(offset)
	return r.ReaderAt.ReadAt(p, offset)
}

func TestSweepInMidUploadLeavesNoTornFile(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		db, ctx, content := open(t, source), t.Context(), noise(17<<20)
		var sweeper sync.WaitGroup
		passes := 0
		reader := watchedReader{bytes.NewReader(content), func(offset int64) {
			if offset != 4<<20 {
				return
			}
			if passes++; passes == 2 { // the first is for the hash; now a part has been committed
				sweeper.Go(func() {
					_, err := db.SweepFiles(ctx, -time.Hour)
					assert.NoError(t, err)
				})
			}
		}}
		file, err := db.PutFile(ctx, reader, int64(len(content)), "large", "text/plain")
		sweeper.Wait()
		require.NoError(t, err)
		if number(ctx, t, db, "SELECT count(*) FROM lazr_files") == 0 { // the sweep came last
			require.Zero(t, number(ctx, t, db, "SELECT count(*) FROM lazr_chunks"))
			return
		}
		requireContent(t, db, file, content)
	})
}
