package store_test

import (
	"bytes"
	"context"
	"database/sql"
	"errors"
	"io"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/store"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

func put(t *testing.T, db *store.DB, content []byte, name string) store.File {
	t.Helper()
	file, err := db.PutFile(t.Context(), bytes.NewReader(content), int64(len(content)), name, "text/plain")
	if err != nil {
		t.Fatal(err)
	}
	return file
}

func noise(size int) []byte {
	content := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content)
	return content
}

func requireContent(t *testing.T, db *store.DB, file store.File, want []byte) {
	t.Helper()
	reader, err := db.OpenFile(t.Context(), file)
	require.NoError(t, err)
	got, err := io.ReadAll(reader)
	require.NoError(t, err)
	require.True(t, bytes.Equal(got, want), "the file has other bytes")
}

func TestFilesReadBackAtAnySize(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		db := open(t, source)
		for _, size := range []int{0, 1, 3000, 256 << 10, 4<<20 + 1} {
			content := noise(size)
			file, err := db.OpenFile(t.Context(), put(t, db, content, "é'.txt"))
			if err != nil || file.Name != "é'.txt" || file.MediaType != "text/plain" || file.Size != int64(size) {
				t.Fatalf("got %+v, %v", file, err)
			}
			if size <= 3000 {
				err = iotest.TestReader(file, content)
			} else if read, failure := io.ReadAll(file); !bytes.Equal(read, content) {
				err = errors.Join(errors.New("other bytes"), failure)
			}
			if err != nil {
				t.Errorf("size %d: %v", size, err)
			}
		}
	})
}

func TestEqualFilesStoredTogetherAreKeptOnce(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		db, content := open(t, source), noise(5<<20)
		files := make([]store.File, 4)
		var group sync.WaitGroup
		for i, name := range []string{"a", "a", "b", "c"} {
			group.Go(func() {
				var err error
				files[i], err = db.PutFile(t.Context(), bytes.NewReader(content), int64(len(content)), name, "text/plain")
				assert.NoError(t, err)
			})
		}
		group.Wait()
		require.Equal(t, files[0], files[1])
		require.NotEqual(t, files[0], files[2])
		require.Equal(t, len(content), number(t.Context(), t, db, "SELECT sum(length(data)) FROM lazr_chunks"))
		requireContent(t, db, files[3], content)
	})
}

func TestFileStoredInAFailedWriteIsGone(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		db, failure := open(t, source), errors.New("failure")
		var file store.File
		err := db.Write(t.Context(), func(ctx context.Context) (err error) {
			file, err = db.PutFile(ctx, strings.NewReader("text"), 4, "a", "text/plain")
			require.NoError(t, err)
			return failure
		})
		require.ErrorIs(t, err, failure)
		_, err = db.OpenFile(t.Context(), file)
		require.ErrorIs(t, err, sql.ErrNoRows)
		require.Zero(t, number(t.Context(), t, db, "SELECT count(*) FROM lazr_chunks"))
	})
}

func TestContentShorterThanItsSizeIsRefused(t *testing.T) {
	db := open(t, storetest.SQLite(t))
	_, err := db.PutFile(t.Context(), strings.NewReader("text"), 5, "a.txt", "text/plain")
	require.ErrorContains(t, err, "reading a.txt")
	require.Zero(t, number(t.Context(), t, db, "SELECT count(*) FROM lazr_files"))
}

func TestNoFileIsNull(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		db, ctx := open(t, source), t.Context()
		require.NoError(t, execute(ctx, db, "UPDATE counters SET file = ?", store.File("")))
		file := store.File("stale")
		require.NoError(t, db.Bun(ctx).QueryRowContext(ctx, "SELECT file FROM counters WHERE file IS NULL").Scan(&file))
		require.Empty(t, file)
	})
}
