package store_test

import (
	"context"
	"os"
	"path/filepath"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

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

func open(t testing.TB, source string) *store.DB {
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

// execute runs a statement in the context's transaction, or in one of its own.
func execute(ctx context.Context, db *store.DB, statement string, args ...any) error {
	return db.Write(ctx, func(ctx context.Context) error {
		_, err := db.Bun(ctx).ExecContext(ctx, statement, args...)
		return err
	})
}

func number(ctx context.Context, t *testing.T, db *store.DB, query string, args ...any) (n int) {
	t.Helper()
	if err := db.Bun(ctx).QueryRowContext(ctx, query, args...).Scan(&n); err != nil {
		t.Fatal(err)
	}
	return n
}

func TestSQLiteFileIsPrivateAndDurable(t *testing.T) {
	folder := filepath.Join(t.TempDir(), "odd:")
	require.NoError(t, os.Mkdir(folder, 0o700))
	path := folder + "//a b?c#d%41.db"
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
	empty := t.TempDir() // no server has a socket here
	t.Chdir(empty)
	for _, source := range []string{
		"postgres://u:hunter2@/db?host=" + empty,
		"postgres://u:hunter2%@/db?host=" + empty,
		"postgres://:1/hunter2@/db?host=" + empty,
		"postgres://u:x@hunter2@/db?host=" + empty,
		"postgres:/u:hunter2@/db?host=" + empty,
		"mysql://u:hunter2@/db",
		"user=u password=hunter2",
	} {
		if _, err := store.Open(t.Context(), source); assert.Error(t, err, source) {
			assert.NotContains(t, err.Error(), "hunter2")
		}
	}
	files, err := os.ReadDir(empty)
	require.NoError(t, err)
	require.Empty(t, files)
}

func TestPingNeedsOnlyAnOpenDatabase(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		db, err := store.Open(t.Context(), source)
		require.NoError(t, err)
		assert.NoError(t, db.Ping(t.Context()))
		require.NoError(t, db.Close())
		require.Error(t, db.Ping(t.Context()))
	})
}

func TestViolationsAreToldApart(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		db := open(t, source)
		require.NoError(t, db.Migrate(t.Context(), migrations(counters, `CREATE TABLE notes (
				word {{text}} UNIQUE, plain BIGINT REFERENCES counters (id),
				strict BIGINT REFERENCES counters (id) ON DELETE RESTRICT,
				late BIGINT REFERENCES counters (id) DEFERRABLE INITIALLY DEFERRED);
			INSERT INTO notes (word, strict) VALUES ('a', 1)`)))
		for statement, want := range map[string]struct{ unique, foreign bool }{
			"INSERT INTO notes (word) VALUES ('a')":      {unique: true},
			"INSERT INTO counters (id, n) VALUES (1, 0)": {unique: true},
			"INSERT INTO notes (plain) VALUES (9)":       {foreign: true},
			"INSERT INTO notes (late) VALUES (9)":        {foreign: true},
			"DELETE FROM counters":                       {foreign: true},
			"UPDATE counters SET n = NULL":               {},
		} {
			err := execute(t.Context(), db, statement)
			require.Error(t, err, statement)
			assert.Equal(t, want.unique, store.IsUniqueViolation(err), "%s: %v", statement, err)
			assert.Equal(t, want.foreign, store.IsForeignKeyViolation(err), "%s: %v", statement, err)
		}
		require.NoError(t, execute(t.Context(), db, "DELETE FROM notes"))
	})
}
