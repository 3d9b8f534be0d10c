package jobs_test

import (
	"database/sql"
	"testing"

	"github.com/riverqueue/river/riverdriver"
	"github.com/riverqueue/river/riverdriver/riverdatabasesql"
	"github.com/riverqueue/river/riverdriver/riversqlite"
	"github.com/riverqueue/river/rivermigrate"
	"github.com/stretchr/testify/require"
)

// A newer River may need a migration of ours.
func TestRiversSchemaIsTheOneThatWeMake(t *testing.T) {
	for _, driver := range []riverdriver.Driver[*sql.Tx]{riversqlite.New(nil), riverdatabasesql.New(nil)} {
		migrator, err := rivermigrate.New(driver, nil)
		require.NoError(t, err)
		require.Len(t, migrator.AllVersions(), 8)
	}
}
