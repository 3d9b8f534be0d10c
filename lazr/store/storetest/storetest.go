// Package storetest gives tests empty databases of both kinds.
package storetest

import (
	"crypto/rand"
	"database/sql"
	"errors"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/gantry-ws/gantry/lazr/testenv"
)

// Each runs a test on SQLite and on PostgreSQL, as parallel subtests. The source
// is for store.Open.
func Each(t *testing.T, test func(t *testing.T, source string)) {
	t.Helper()
	for name, create := range map[string]func(testing.TB) string{"sqlite": SQLite, "postgres": Postgres} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, create(t))
		})
	}
}

// SQLite returns the path of a database that lasts as long as the test.
func SQLite(t testing.TB) string { return filepath.Join(t.TempDir(), "test.db") }

// sharedCluster serves all the tests of a process, since starting one takes a second.
var sharedCluster = sync.OnceValues(func() (*Cluster, error) {
	cluster, err := StartCluster("fsync = off", "max_connections = 300")
	if err != nil {
		return nil, err
	}
	// An extension belongs to the whole database, so the schemas share it.
	return cluster, execute(cluster.URL, "CREATE EXTENSION IF NOT EXISTS pg_trgm")
})

// Postgres returns the URL of an empty schema in a throwaway cluster. The cluster
// starts on first use and ends with the process. If PostgreSQL is not installed,
// the test is skipped as [testenv.Missing] says.
func Postgres(t testing.TB) string {
	t.Helper()
	cluster, err := sharedCluster()
	needCluster(t, err)
	source := cluster.URL
	schema := "test_" + strings.ToLower(rand.Text())
	if err := execute(source, "CREATE SCHEMA "+schema); err != nil {
		t.Fatal(err)
	}
	return source + "&search_path=" + schema + ",public"
}

// OwnCluster starts a cluster that lasts as long as the test, which may stop and start it.
// The settings are lines for its postgresql.conf.
func OwnCluster(t testing.TB, settings ...string) *Cluster {
	t.Helper()
	cluster, err := StartCluster(append([]string{"fsync = off"}, settings...)...)
	needCluster(t, err)
	t.Cleanup(func() { cluster.Close() })
	return cluster
}

func needCluster(t testing.TB, err error) {
	t.Helper()
	if errors.Is(err, errNoPostgres) {
		testenv.Missing(t, "this test needs PostgreSQL's server, which is not installed")
	} else if err != nil {
		t.Fatal(err)
	}
}

func execute(source, statement string) error {
	db, err := sql.Open("pgx", source)
	if err != nil {
		return err
	}
	defer db.Close()
	_, err = db.Exec(statement)
	return err
}
