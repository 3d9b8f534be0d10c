package store_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/store"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

func restoredTo(t *testing.T, target string, backup []byte, set store.Migrations) *store.DB {
	t.Helper()
	db := empty(t, target)
	require.NoError(t, db.Restore(t.Context(), bytes.NewReader(backup), set))
	return db
}

func requireNumbers(t *testing.T, db *store.DB, want map[string]int) {
	t.Helper()
	for query, n := range want {
		require.Equal(t, n, number(t.Context(), t, db, query), query)
	}
}

// forgetWriters gives the ledger's rows a later transaction's number, as pg_upgrade or loading a dump does.
const forgetWriters = "UPDATE lazr_migrations SET name = name"

func TestBackupHasTheServicesOtherSchemas(t *testing.T) {
	cluster, ctx := storetest.OwnCluster(t), t.Context()
	admin := empty(t, cluster.URL)
	newDatabase := func(name string) string {
		_, err := admin.Bun(ctx).ExecContext(ctx, "CREATE DATABASE "+name)
		require.NoError(t, err)
		source := strings.Replace(cluster.URL, "/postgres?", "/"+name+"?", 1)
		_, err = empty(t, source).Bun(ctx).ExecContext(ctx, "CREATE SCHEMA theirs; CREATE TABLE theirs.secrets AS SELECT '"+name+"' AS owner; CREATE SCHEMA beside")
		require.NoError(t, err)
		return source
	}
	set := migrations(counters, `{{if postgres}}CREATE SCHEMA "Audit";{{end}}
		CREATE TABLE {{if postgres}}"Audit".{{else}}audit_{{end}}counters (id {{id}}, counter BIGINT REFERENCES counters (id));
		CREATE TABLE {{if postgres}}theirs.{{end}}Guests (Name TEXT);
		{{if postgres}}CREATE FUNCTION bump() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN UPDATE counters SET n = n + 1; RETURN NULL; END$$;
		CREATE TRIGGER bump AFTER INSERT ON "Audit".counters FOR EACH ROW EXECUTE FUNCTION bump();{{end}}`)
	source := newDatabase("original")
	db := empty(t, source)
	require.NoError(t, db.Migrate(ctx, set))
	require.NoError(t, execute(ctx, db, `INSERT INTO "Audit".counters (counter) VALUES (1), (1); DELETE FROM "Audit".counters WHERE id = 2; INSERT INTO theirs.guests VALUES ('a')`))
	backups := map[string][]byte{"migrated": backupOf(t, db)}
	asFirstReleased(t, db)
	backups["unknown"] = backupOf(t, empty(t, source))
	require.NoError(t, execute(ctx, db, forgetWriters))
	backups["upgraded"] = backupOf(t, db)

	for name, backup := range backups {
		restored := restoredTo(t, newDatabase(name), backup, set)
		require.NoError(t, execute(ctx, restored, `INSERT INTO "Audit".counters (counter) VALUES (1)`))
		requireNumbers(t, restored, map[string]int{
			`SELECT sum(id) FROM "Audit".counters`: 4, "SELECT n FROM counters": 3, "SELECT count(*) FROM theirs.guests": 1,
			"SELECT count(*) FROM theirs.secrets WHERE owner = current_database()": 1,
		})
		require.True(t, store.IsForeignKeyViolation(execute(ctx, restored, `UPDATE "Audit".counters SET counter = 9`)))
	}
	lite := restoredTo(t, storetest.SQLite(t), backups["migrated"], set)
	requireNumbers(t, restoredTo(t, newDatabase("back"), backupOf(t, lite), set), map[string]int{
		`SELECT sum(id) FROM "Audit".counters`: 1, "SELECT count(*) FROM theirs.guests": 1,
	})
	require.ErrorContains(t, empty(t, source+"&search_path=beside").Restore(ctx, bytes.NewReader(backups["migrated"]), set), "not empty")
	require.NoError(t, execute(ctx, db, `CREATE TABLE "Audit".scratch (n int)`))
	require.ErrorContains(t, db.Backup(ctx, io.Discard), "the table Audit.scratch")
}

func TestWhatNoMigrationMakesIsRefusedOrRestored(t *testing.T) {
	const history = `CREATE TABLE drafts (old TEXT, gone TEXT, CONSTRAINT one UNIQUE (old)); CREATE TABLE scratch (n BIGINT); DROP TABLE scratch;
		ALTER TABLE drafts RENAME old TO "New"; ALTER TABLE drafts DROP COLUMN gone; ALTER TABLE drafts ADD COLUMN added TEXT; ALTER TABLE drafts RENAME TO pages`
	storetest.Each(t, func(t *testing.T, source string) {
		db, ctx, set := open(t, source), t.Context(), migrations(counters, history)
		require.NoError(t, db.Migrate(ctx, set))
		require.NoError(t, execute(ctx, db, forgetWriters))
		backupOf(t, db)
		id := map[bool]string{true: "SERIAL PRIMARY KEY", false: "INTEGER PRIMARY KEY AUTOINCREMENT"}[db.Postgres()]
		require.NoError(t, execute(ctx, db, "CREATE TABLE scratch (id "+id+`, price DECIMAL(6, 2), at TIMESTAMP); ALTER TABLE pages ADD COLUMN gone BOOLEAN;
			INSERT INTO scratch (price, at) VALUES (2.5, CURRENT_TIMESTAMP), (0, NULL); DELETE FROM scratch WHERE id = 2; INSERT INTO pages (gone) VALUES (TRUE)`))
		const refusal = "no migration makes the column gone of pages or the table scratch,"
		var written bytes.Buffer
		require.ErrorContains(t, empty(t, source).Backup(ctx, &written), refusal)
		asFirstReleased(t, db)
		require.ErrorContains(t, db.Backup(ctx, &written), refusal)
		require.ErrorContains(t, empty(t, source).BackupFor(ctx, &written, set), refusal)
		require.Zero(t, written.Len())

		unchecked := backupOf(t, empty(t, source))
		for _, target := range []string{storetest.SQLite(t), storetest.Postgres(t)} {
			restored := restoredTo(t, target, unchecked, set)
			require.NoError(t, execute(ctx, restored, "INSERT INTO scratch (price) VALUES (1)"))
			requireNumbers(t, restored, map[string]int{
				"SELECT count(at) FROM scratch WHERE price * 2 = 5": 1, "SELECT max(id) FROM scratch": 3, "SELECT count(*) FROM pages WHERE gone": 1,
			})
		}
		require.NoError(t, db.Migrate(ctx, migrations(counters, history, "CREATE TABLE IF NOT EXISTS scratch (id {{id}}, price DECIMAL(6, 2), at TIMESTAMP)")))
		require.NoError(t, execute(ctx, db, "ALTER TABLE pages DROP COLUMN gone"))
		backupOf(t, db)
	})
}

func TestBackupRefusesWhatCouldNotBeRestored(t *testing.T) {
	for _, c := range []struct {
		source           func(testing.TB) string
		script, by, want string
	}{
		{storetest.SQLite, "", "PRAGMA query_only = OFF; UPDATE counters SET file = 'absent'", "the table counters has rows that refer to none of lazr_files"},
		{storetest.SQLite, "", "PRAGMA query_only = OFF; ALTER TABLE counters DROP n", "counters lacks the column n"},
		{storetest.SQLite, "CREATE VIRTUAL TABLE words USING fts5 (body, content = '')", "SELECT 1", "the table words keeps no copy"},
		{storetest.Postgres, "", "CREATE SEQUENCE tickets", "the sequence tickets"},
		{storetest.Postgres, "CREATE TABLE logs (n int) PARTITION BY LIST (n)", "CREATE TABLE logs_1 PARTITION OF logs FOR VALUES IN (1)", "the partition logs_1"},
		{storetest.Postgres, "", "ALTER TABLE counters RENAME TO tallies", "the table tallies"},
	} {
		db, ctx := empty(t, c.source(t)), t.Context()
		require.NoError(t, db.Migrate(ctx, migrations(counters, c.script)))
		_, err := db.Bun(ctx).ExecContext(ctx, c.by) // as another program would, with no foreign keys
		require.NoError(t, err)
		require.ErrorContains(t, db.Backup(ctx, io.Discard), c.want)
	}
}

func TestPostgreSQLsOwnKindsOfTableAreRestored(t *testing.T) {
	set := migrations(counters, `CREATE SEQUENCE lone; CREATE SEQUENCE shared; CREATE SEQUENCE falling INCREMENT -1; CREATE SEQUENCE unused;
		CREATE TABLE orders (ticket SERIAL, id {{id}}, number BIGINT DEFAULT nextval('shared'), parent BIGINT REFERENCES orders DEFERRABLE INITIALLY DEFERRED);
		INSERT INTO orders (parent) VALUES (1);
		CREATE TABLE animals (legs int); CREATE TABLE birds () INHERITS (animals);
		CREATE TABLE logs (n int) PARTITION BY LIST (n); CREATE TABLE logs_rest PARTITION OF logs DEFAULT;
		DO $$BEGIN EXECUTE format('CREATE TABLE %I (n int)', 'made_' || 1); END$$;
		CREATE MATERIALIZED VIEW flock AS SELECT count(*) AS n FROM birds`, "ALTER TABLE animals ADD CHECK (legs > 2) NOT VALID")
	db, ctx := empty(t, storetest.Postgres(t)), t.Context()
	require.NoError(t, db.Migrate(ctx, set))
	require.NoError(t, execute(ctx, db, `SELECT setval('lone', 10), setval('shared', 20), setval('falling', -30), setval('orders_ticket_seq', 40), setval('unused', 50, false);
		ALTER TABLE animals DROP CONSTRAINT animals_legs_check; INSERT INTO birds VALUES (2); INSERT INTO made_1 VALUES (1);
		CREATE TABLE logs_1 PARTITION OF logs FOR VALUES IN (1); INSERT INTO logs VALUES (1), (2); `+forgetWriters))
	restored := restoredTo(t, storetest.Postgres(t), backupOf(t, db), set)
	requireNumbers(t, restored, map[string]int{
		"SELECT nextval('lone')": 11, "SELECT nextval('falling')": -31, "SELECT nextval('unused')": 50,
		"INSERT INTO orders DEFAULT VALUES RETURNING ticket * 10000 + number * 100 + id": 412102,
		"SELECT count(*) FROM animals": 1, "SELECT n FROM flock": 1, "SELECT count(*) FROM logs": 2, "SELECT n FROM made_1": 1,
	})
}

func TestABackupByTheFirstReleaseMayHaveTheScripts(t *testing.T) {
	var backup bytes.Buffer
	packer := gzip.NewWriter(&backup)
	_, err := io.WriteString(packer, `{"lazr_backup":1,"migrations":[{"source":"store","name":"0001_files"},{"source":"test","name":"0001_step"}]}
		{"table":"counters","columns":["id","n"],"last_id":7} [1,5]
		{"table":"lazr_scripts","columns":["source","name","script"]} ["test","0001_step","SELECT 1"] {}`)
	require.NoError(t, errors.Join(err, packer.Close()))
	storetest.Each(t, func(t *testing.T, target string) {
		db := restoredTo(t, target, backup.Bytes(), migrations(counters))
		require.Equal(t, 5, number(t.Context(), t, db, "SELECT n FROM counters"))
		require.Empty(t, editsOf(t, db, counters))
	})
}

func TestRowsNeedNotFitAnIndexThatARebuildOnceLost(t *testing.T) {
	db, ctx, set := empty(t, storetest.SQLite(t)), t.Context(), migrations(counters, notebook, byCopy)
	require.NoError(t, db.Migrate(ctx, set))
	require.True(t, store.IsUniqueViolation(execute(ctx, restoredTo(t, storetest.SQLite(t), backupOf(t, db), set), "UPDATE notes SET title = 'same'")))
	require.NoError(t, execute(ctx, db, "DROP INDEX by_title; UPDATE notes SET title = 'same'"))
	requireNumbers(t, restoredTo(t, storetest.SQLite(t), backupOf(t, db), set), map[string]int{"SELECT count(*) FROM notes WHERE title = 'same'": 3})
}
