package store_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"testing/iotest"
	"time"

	"github.com/gantry-ws/gantry/lazr/store"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

func migrations(scripts ...string) store.Migrations {
	files := fstest.MapFS{}
	for i, script := range scripts {
		files["sql/000"+string(rune('1'+i))+"_step.sql"] = &fstest.MapFile{Data: []byte(script)}
	}
	return store.Migrations{Name: "test", Files: files}
}

const counters = `CREATE TABLE counters (id {{id}}, n BIGINT NOT NULL, file {{text}} REFERENCES lazr_files (id));
	INSERT INTO counters (n) VALUES (0);`

func open(t *testing.T, source string) *store.DB {
	t.Helper()
	db, err := store.Open(t.Context(), source)
	if err == nil {
		t.Cleanup(func() { db.Close() })
		err = db.Migrate(t.Context(), migrations(counters))
	}
	if err != nil {
		t.Error(err)
	}
	return db
}

func number(ctx context.Context, t *testing.T, db *store.DB, query string) (n int) {
	t.Helper()
	if err := db.Bun(ctx).QueryRowContext(ctx, query).Scan(&n); err != nil {
		t.Fatal(err)
	}
	return n
}

func TestWritersThatStartTogetherLoseNothing(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		var group sync.WaitGroup
		for range 6 {
			group.Go(func() {
				db := open(t, source)
				for range 10 {
					err := db.Write(t.Context(), func(ctx context.Context) error {
						var n int
						err := db.Bun(ctx).QueryRowContext(ctx, "SELECT n FROM counters").Scan(&n)
						if err == nil {
							_, err = db.Bun(ctx).ExecContext(ctx, "UPDATE counters SET n = ?", n+1)
						}
						return err
					})
					if err != nil {
						t.Error(err)
					}
				}
			})
		}
		group.Wait()
		if total := number(t.Context(), t, open(t, source), "SELECT sum(n) FROM counters"); total != 60 {
			t.Errorf("counted to %d, want 60", total)
		}
	})
}

func TestFailedWriteLeavesNothing(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		db, failure, effects := open(t, source), errors.New("failure"), 0
		for _, outcome := range []error{failure, nil} {
			err := db.Write(t.Context(), func(ctx context.Context) error {
				db.AfterCommit(ctx, func() { effects++ })
				return errors.Join(outcome, db.Write(ctx, func(ctx context.Context) error {
					_, err := db.Bun(ctx).ExecContext(ctx, "UPDATE counters SET n = n + 1")
					return err
				}))
			})
			if !errors.Is(err, outcome) {
				t.Errorf("got %v, want %v", err, outcome)
			}
		}
		if n := number(t.Context(), t, db, "SELECT n FROM counters"); n != 1 || effects != 1 {
			t.Errorf("%d writes and %d effects took place, want one of each", n, effects)
		}
	})
}

func TestMigrationsAreWholeAndOnlyGoForward(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		db, ctx := open(t, source), t.Context()
		const bump = "UPDATE counters SET n = n + 1"
		if err := db.Migrate(ctx, migrations(counters, bump, "NONSENSE")); err == nil || !strings.Contains(err.Error(), "0003_step of test") {
			t.Errorf("a bad migration gave %v", err)
		}
		for range 2 {
			if err := db.Migrate(ctx, migrations(counters, bump)); err != nil {
				t.Fatal(err)
			}
		}
		if n := number(ctx, t, db, "SELECT n FROM counters"); n != 1 {
			t.Errorf("the migration ran %d times", n)
		}
		if err := db.Migrate(ctx, migrations(counters)); err == nil || !strings.Contains(err.Error(), "newer release") {
			t.Errorf("an older program got %v", err)
		}
	})
}

func TestSQLiteFileIsPrivateAndDurable(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a b?c#d%41.db")
	db := open(t, path)
	if info, err := os.Stat(path); err != nil || info.Size() == 0 || info.Mode().Perm() != 0o600 {
		t.Fatalf("got %v, %v", info, err)
	}
	err := db.Write(t.Context(), func(ctx context.Context) error {
		const settings = `SELECT count(*) FROM pragma_journal_mode, pragma_synchronous, pragma_foreign_keys
			WHERE journal_mode = 'wal' AND synchronous = 2 AND foreign_keys`
		if number(ctx, t, db, settings) != 1 {
			t.Error("want WAL, full synchronization and foreign keys")
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestOpenKeepsThePasswordOutOfErrors(t *testing.T) {
	for _, source := range []string{"postgres://u:hunter2%@127.0.0.1/db", "mysql://u:hunter2@127.0.0.1/db", "postgres://u:hunter2@/db?host=" + t.TempDir()} {
		if _, err := store.Open(t.Context(), source); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s gave %v", source, err)
		}
	}
}

func put(t *testing.T, db *store.DB, content []byte, name string) store.File {
	t.Helper()
	file, err := db.PutFile(t.Context(), bytes.NewReader(content), int64(len(content)), name, "text/plain")
	if err != nil {
		t.Fatal(err)
	}
	return file
}

func TestFilesReadBackAtAnySize(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		db := open(t, source)
		for _, size := range []int{0, 1, 3000, 256 << 10, 4<<20 + 1} {
			content := make([]byte, size)
			_, _ = rand.NewChaCha8([32]byte{}).Read(content)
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
