package main

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/store"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

func TestBackupWhileServingMovesToTheOtherDatabase(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, source string) {
		s, target := siteOn(t, source), storetest.SQLite(t)
		if filepath.IsAbs(source) {
			target = storetest.Postgres(t)
		}
		w, p := newWriters(s), s.start("Serving")
		w.during(p.url, func() { w.await(http.StatusOK, 3) })
		before := w.named(http.StatusOK, true)
		w.during(p.url, func() { s.run(0, "backup monday", "Wrote monday") })

		s.run(1, "restore monday", "not empty")
		s.run(0, "restore monday --db "+target, "Restored", "server key")
		moved := s.start("Serving", "--db", target)
		require.Subset(t, requireWhole(t, moved.Expect), before)
		for _, name := range []string{before[0], "later"} { // a repeat, and a new one
			status, answer := publish(moved.url, w.bearer, name)
			require.Equal(t, http.StatusOK, status, answer)
		}
	})
}

func TestBackupMistakesLoseNothing(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.run(1, "backup monday", "no database at data")
	require.NoDirExists(t, filepath.Join(s.dir, "data"))
	for _, typo := range []string{"typo.db", "12:30.db", "a=b.db"} {
		s.run(1, "backup monday --db "+typo, "no database at "+typo)
		require.NoFileExists(t, filepath.Join(s.dir, typo))
	}
	s.run(0, "user add ops")
	for _, precious := range []string{"data/gantry.db", "data/server.key", "data"} {
		s.run(1, "backup "+precious, "is not a backup")
	}
	s.run(1, "restore data/server.key --data copy", "this is not a backup")
	s.run(0, "backup monday")
	s.run(0, "backup monday")
	info, err := os.Stat(filepath.Join(s.dir, "monday"))
	require.NoError(t, err)
	require.Equal(t, os.FileMode(0o600), info.Mode())

	piped := s.command("restore", "-", "--data", "copy")
	piped.Stdin = strings.NewReader(s.run(0, "backup -"))
	require.NoError(t, piped.Run())
	s.run(0, "token create ops --data copy", "another server key")
}

func TestBackupNamesATableThatNoMigrationMakes(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, source string) {
		s := siteOn(t, source)
		s.run(0, "user add ops")
		change(t, source, "DROP TABLE lazr_scripts")                // as the first release left it
		change(t, source, "UPDATE lazr_migrations SET name = name") // as pg_upgrade does
		s.run(0, "backup monday")
		change(t, source, "CREATE TABLE scratch (n BIGINT)")
		s.run(1, "backup tuesday", "no migration makes the table scratch,")
		require.NoFileExists(t, filepath.Join(s.dir, "tuesday"))
	})
}

func change(t *testing.T, source, statement string) {
	db, err := store.Open(t.Context(), source)
	require.NoError(t, err)
	require.NoError(t, errors.Join(db.Write(t.Context(), func(ctx context.Context) error {
		_, err := db.Bun(ctx).ExecContext(ctx, statement)
		return err
	}), db.Close()))
}

func TestANewerDatabaseIsRefusedUntouched(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, source string) {
		s := siteOn(t, source)
		s.run(0, "user add ops")
		change(t, source, "INSERT INTO lazr_migrations VALUES ('catalog', '9999_future')")
		file, _ := os.ReadFile(source) // on SQLite
		for _, command := range []string{"serve --listen 127.0.0.1:0 --demo", "user add dev", "tidy"} {
			s.run(1, command, "from a newer release", "9999_future")
		}
		after, _ := os.ReadFile(source)
		require.Equal(t, sha256.Sum256(file), sha256.Sum256(after))
		require.Equal(t, 1, count(t, source, "SELECT count(*) FROM lazr_accounts"))
		s.run(0, "backup future")
		s.run(1, "restore future --db "+storetest.SQLite(t), "from a newer release")
	})
}

// keptBackup says what a backup in testdata/backups holds. See the README there.
type keptBackup struct {
	Secret, Name, Password, Bearer string
	Rows                           map[string]int             // by table
	Answers                        map[string]json.RawMessage // by path; later releases may add keys
	Files                          map[string]string          // SHA-256, by path
}

func TestEveryKeptBackupOpensWhole(t *testing.T) {
	t.Parallel()
	backups, err := filepath.Glob(filepath.Join("..", "..", "testdata", "backups", "*.backup"))
	require.NoError(t, err)
	require.NotEmpty(t, backups)
	for _, backup := range backups {
		storetest.Each(t, func(t *testing.T, source string) { checkKeptBackup(t, backup, source) })
	}
}

func checkKeptBackup(t *testing.T, backup, source string) {
	content, err := os.ReadFile(backup)
	require.NoError(t, err)
	expected, err := os.ReadFile(strings.TrimSuffix(backup, "backup") + "json")
	require.NoError(t, err)
	var kept keptBackup
	require.NoError(t, json.Unmarshal(expected, &kept))
	s := newSite(t, "GANTRY_DB="+source, "GANTRY_SECRET="+kept.Secret, "GANTRY_RATE_LIMIT=0")
	s.write("kept", string(content))
	s.run(0, "restore kept")
	indexed := map[string]int{} // the engine's text indexes have replaced these tables, and are filled by serve
	for table, rows := range kept.Rows {
		if searched, isText := strings.CutSuffix(table, "_texts"); isText {
			indexed[searched] = rows
			continue
		}
		require.Equal(t, rows, count(t, source, "SELECT count(*) FROM "+table), table)
	}
	client, _ := s.serve("Listening", "--base-url", "http://catalog.test")
	for table, rows := range indexed {
		require.Equal(t, rows, count(t, source, "SELECT count(DISTINCT key1) FROM lazr_search_"+table), table)
	}
	get := func(address string) *httpexpect.Response {
		path, query, _ := strings.Cut(address, "?")
		return client.GET(path).WithQueryString(query).WithHeader("Authorization", "Bearer "+kept.Bearer).Expect().Status(http.StatusOK)
	}
	for address, answer := range kept.Answers {
		var want any
		require.NoError(t, json.Unmarshal(answer, &want))
		require.Equal(t, want, within(get(address).JSON().Raw(), want), address)
	}
	for address, digest := range kept.Files {
		require.Equal(t, digest, fmt.Sprintf("%x", sha256.Sum256([]byte(get(address).Body().Raw()))), address)
	}
	client.POST("/+login").WithFormField("name", kept.Name).WithFormField("password", kept.Password).
		WithRedirectPolicy(httpexpect.DontFollowRedirects).Expect().Status(http.StatusSeeOther)
}

// within removes from some JSON the keys that a pattern lacks, at any depth.
func within(got, pattern any) any {
	switch got := got.(type) {
	case map[string]any:
		keys, _ := pattern.(map[string]any)
		for key, value := range got {
			if inner, kept := keys[key]; kept {
				got[key] = within(value, inner)
			} else {
				delete(got, key)
			}
		}
	case []any:
		items, _ := pattern.([]any)
		for i := range min(len(got), len(items)) {
			got[i] = within(got[i], items[i])
		}
	}
	return got
}
