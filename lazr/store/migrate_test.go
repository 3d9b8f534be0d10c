package store_test

import (
	"context"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/store"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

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

func TestMigrateWithNothingToDoWaitsForNoWriter(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		busy, other := open(t, source), open(t, source)
		require.NoError(t, busy.Write(t.Context(), func(context.Context) error {
			return other.Migrate(t.Context(), migrations(counters))
		}))
	})
}

func TestMigrateIgnoresTheSetsOfOtherPrograms(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		db := open(t, source)
		require.NoError(t, db.Migrate(t.Context(), store.Migrations{Name: "other", Files: fstest.MapFS{
			"b/0001_first.sql":  {Data: []byte("\uFEFF-- Saved on Windows.\r\nUPDATE counters SET n = 3;\r\n")},
			"a/0002_second.sql": {Data: []byte("UPDATE counters SET n = n * {{if postgres}}2{{else}}5{{end}}")},
			"README.md":         {},
		}}))
		want := map[bool]int{true: 6, false: 15}[db.Postgres()]
		require.Equal(t, want, number(t.Context(), t, db, "SELECT n FROM counters"))
	})
}

func TestColumnTypesBehaveAlike(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		db, ctx := open(t, source), t.Context()
		require.NoError(t, db.Migrate(ctx, migrations(counters, `CREATE TABLE words (id {{id}}, word {{text}});
			INSERT INTO words (word) VALUES ('gone'); DELETE FROM words;
			INSERT INTO words (word) VALUES ('é'), ('a'), ('Z'), ('f')`)))
		var words []string
		require.NoError(t, db.Bun(ctx).NewRaw("SELECT word FROM words ORDER BY word").Scan(ctx, &words))
		require.Equal(t, []string{"Z", "a", "f", "é"}, words)
		require.Equal(t, 2, number(ctx, t, db, "SELECT min(id) FROM words"))
	})
}

func TestMistakesInMigrationsAreNamed(t *testing.T) {
	db := open(t, storetest.SQLite(t))
	named := func(files fstest.MapFS) store.Migrations { return store.Migrations{Name: "x", Files: files} }
	one := named(fstest.MapFS{"0001_a.sql": {}})
	for want, sets := range map[string][]store.Migrations{
		"name books.sql as in":                 {named(fstest.MapFS{"books.sql": {}})},
		`"serial" not defined`:                 {named(fstest.MapFS{"0001_a.sql": {Data: []byte("{{serial}}")}})},
		"0001_a and 0001_b have the same numb": {named(fstest.MapFS{"0001_a.sql": {}, "0001_b.sql": {}})},
		`two sets of migrations are named "x"`: {one, one},
		"there is no file":                     {named(fstest.MapFS{"0001_a.txt": {}})},
		"Files is not set":                     {{Name: "x"}},
	} {
		require.ErrorContains(t, db.Migrate(t.Context(), sets...), want)
	}
}

func TestAScriptCannotEndTheTransaction(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		db, ctx := open(t, source), t.Context()
		const bump = `BEGIN; UPDATE counters SET n = n + length('; COMMIT;') -- ; END;
			; SAVEPOINT s; DELETE FROM counters; ROLLBACK TO s; /* ' */ commit;
			{{if postgres}}DO $x$ BEGIN PERFORM E'\'; END;'; END; $x$; /* /* */ ' */ START TRANSACTION; END;
CREATE INDEX CONCURRENTLY ON counters (n){{end}}`
		require.Error(t, db.Migrate(ctx, migrations(counters, bump, "NONSENSE")))
		require.ErrorContains(t, db.Migrate(ctx, migrations(counters, "ROLLBACK;"+bump)), "would end the transaction")
		require.Zero(t, number(ctx, t, db, "SELECT n FROM counters"))
		require.NoError(t, db.Migrate(ctx, migrations(counters, bump)))
		require.Equal(t, 9, number(ctx, t, db, "SELECT n FROM counters"))
	})
}

func TestACommittedValueOfAnOlderEnumCanBeUsed(t *testing.T) {
	const create, add, use = "CREATE TYPE mood AS ENUM ('a')", "ALTER TYPE mood ADD VALUE 'b';", "CREATE TABLE days AS SELECT 'b'::mood"
	db, ctx := empty(t, storetest.Postgres(t)), t.Context()
	require.NoError(t, db.Migrate(ctx, migrations(create)))
	require.ErrorContains(t, db.Migrate(ctx, migrations(create, add+use)), "put COMMIT after")
	require.NoError(t, db.Migrate(ctx, migrations(create, add+"COMMIT;"+use)))
}

func TestANewDatabaseCanUseAValueAddedToAnEnum(t *testing.T) {
	db, ctx := empty(t, storetest.Postgres(t)), t.Context()
	require.NoError(t, db.Migrate(ctx, migrations("CREATE TYPE mood AS ENUM ('b', 'd')",
		"ALTER TYPE mood ADD VALUE 'e'; ALTER TYPE mood ADD VALUE 'a' BEFORE 'b'; ALTER TYPE mood ADD VALUE IF NOT EXISTS 'c' AFTER 'b'",
		"CREATE TABLE days (mood mood DEFAULT 'c')")))
	require.Equal(t, 1, number(ctx, t, db, "SELECT (enum_range(NULL::mood)::text = '{a,b,c,d,e}')::int"))
}
