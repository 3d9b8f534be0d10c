package storetest_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/internal/exampletest"
	"github.com/gantry-ws/gantry/lazr/store"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

// Postgres gives the other kind of database, and Each runs a test on both.
func ExampleSQLite() {
	exampletest.Run(func(t testing.TB) {
		db, err := store.Open(t.Context(), storetest.SQLite(t))
		require.NoError(t, err)
		defer db.Close()
		tables, err := db.Count(t.Context(), "SELECT count(*) FROM sqlite_schema")
		require.NoError(t, err)
		fmt.Println("tables:", tables)
	})
	// Output: tables: 0
}
