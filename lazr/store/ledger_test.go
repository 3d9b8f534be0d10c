package store_test

import (
	"context"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/store"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

// asFirstReleased leaves a database as the first release wrote it, with no copy of its scripts.
func asFirstReleased(t *testing.T, db *store.DB) {
	require.NoError(t, execute(t.Context(), db, "DROP TABLE lazr_scripts"))
}

func editsOf(t *testing.T, db *store.DB, scripts ...string) []string {
	require.NoError(t, db.Migrate(t.Context(), migrations(scripts...)))
	return db.EditedMigrations()
}

func TestEditedMigrationsAreReported(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		const script = "CREATE TABLE words (word {{text}} DEFAULT 'a  -- b\nc');\n{{if postgres}}DO $$BEGIN PERFORM 1; END$$;{{end}}"
		db := open(t, source)
		require.Empty(t, editsOf(t, db, counters, script))
		for _, same := range []string{
			"\uFEFF" + strings.ReplaceAll(script, "\n", "\r\n"),
			"-- It's new.\n" + strings.NewReplacer("(word {{text}}", "(\n\tword /* ; */ {{ text }}", "BEGIN ", "\nBEGIN -- why\n").Replace(script),
		} {
			require.Empty(t, editsOf(t, db, counters, same), same)
		}
		edited := strings.Replace(script, "a  --", "a --", 1)
		edits := editsOf(t, db, counters, edited)
		require.Len(t, edits, 1)
		require.Contains(t, edits[0], "0002_step of test was edited")
		require.ErrorContains(t, db.Migrate(t.Context(), migrations(counters, edited, "NONSENSE")), edits[0])
		require.Equal(t, edits, editsOf(t, db, counters, edited, "SELECT 1"), "a later migration must not hide it")

		accepted := regexp.MustCompile(`-- edited[^"]+`).FindString(edits[0]) + "\n" + edited
		require.Empty(t, editsOf(t, db, counters, accepted, "SELECT 1"))
		require.Len(t, editsOf(t, db, counters, accepted+"SELECT 2", "SELECT 1"), 1)
	})
}

func TestARoleThatCannotReadTheScriptsStillStarts(t *testing.T) {
	cluster := storetest.OwnCluster(t)
	require.NoError(t, execute(t.Context(), open(t, cluster.URL), `CREATE ROLE web LOGIN; GRANT USAGE ON counters_id_seq TO web;
		GRANT ALL ON lazr_migrations, lazr_files, lazr_chunks, lazr_receipts, lazr_file_owners, counters TO web`))
	backupOf(t, open(t, strings.Replace(cluster.URL, "user=test", "user=web", 1)))
}

func TestUnrecordedMigrationsAreAdoptedWithoutWaiting(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		db := open(t, source)
		asFirstReleased(t, db)
		if db.Postgres() {
			require.Empty(t, editsOf(t, empty(t, source+"&default_transaction_read_only=on"), counters))
		}
		require.NoError(t, db.Write(t.Context(), func(context.Context) error { return db.Migrate(t.Context(), migrations(counters+"SELECT 1")) }))
		require.Empty(t, editsOf(t, db, counters+"SELECT 1"))
		require.Len(t, editsOf(t, db, counters), 1)
	})
}
