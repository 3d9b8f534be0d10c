package store_test

import (
	"bytes"
	"compress/gzip"
	"crypto/rand"
	"errors"
	"io"
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/store"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

// oddities has a cycle of foreign keys, a trigger, and a column of each kind.
const oddities = `CREATE TABLE "odd ""one""" (
		id {{id}}, next BIGINT REFERENCES "odd ""one""" (id), flag BOOLEAN, ratio DOUBLE PRECISION, moment {{time}}, data {{bytes}}, note {{text}},
		document {{if postgres}}JSONB{{else}}TEXT{{end}}, twice BIGINT GENERATED ALWAYS AS (2 * next) STORED);
	{{if postgres}}
	CREATE FUNCTION count_one() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN UPDATE counters SET n = n + 1; RETURN NULL; END$$;
	CREATE TRIGGER counting AFTER INSERT ON "odd ""one""" FOR EACH ROW EXECUTE FUNCTION count_one();
	{{else}}
	CREATE TRIGGER counting AFTER INSERT ON "odd ""one""" BEGIN UPDATE counters SET n = n + 1; END;
	{{end}}`

type oddity struct {
	ID       int64
	Next     *int64
	Flag     *bool
	Ratio    *float64
	Moment   *time.Time
	Data     []byte
	Note     *string
	Document *string
	Twice    *int64
}

func empty(t testing.TB, source string) *store.DB {
	db, err := store.Open(t.Context(), source)
	require.NoError(t, err)
	t.Cleanup(func() { db.Close() })
	return db
}

func backupOf(t testing.TB, db *store.DB) []byte {
	var backup bytes.Buffer
	require.NoError(t, db.Backup(t.Context(), &backup))
	return backup.Bytes()
}

func odditiesIn(t *testing.T, db *store.DB) (rows []oddity) {
	require.NoError(t, db.Bun(t.Context()).NewRaw(`SELECT * FROM "odd ""one""" ORDER BY id`).Scan(t.Context(), &rows))
	for _, row := range rows {
		if row.Moment != nil {
			*row.Moment = row.Moment.UTC()
		}
	}
	return rows
}

func TestRestoreGivesEitherDatabaseAllThatEitherHad(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		db, ctx := open(t, source), t.Context()
		require.NoError(t, db.Migrate(ctx, migrations(counters, oddities)))
		moment := time.Date(2020, 1, 2, 3, 4, 5, 120000, time.UTC)
		require.NoError(t, execute(ctx, db, `INSERT INTO "odd ""one""" (flag, ratio, moment, data, note, document) VALUES
			(TRUE, 0.1, ?, ?, ?, '{"a": [1]}'), (FALSE, 3, NULL, NULL, '', NULL), (NULL, ?, NULL, NULL, '2020-01-02', NULL), (NULL, NULL, NULL, NULL, NULL, NULL)`,
			moment, []byte{0, 255}, "é\n\"?\\", math.MaxFloat64/2))
		require.NoError(t, execute(ctx, db, `UPDATE "odd ""one""" SET next = 1 + id % 3; DELETE FROM "odd ""one""" WHERE id = 4`))
		content := bytes.Repeat([]byte("0123456789"), 150_000)
		file, backup := put(t, db, content, "large"), backupOf(t, db)

		for _, target := range []string{storetest.SQLite(t), storetest.Postgres(t)} {
			restored := empty(t, target)
			require.NoError(t, restored.Restore(ctx, bytes.NewReader(backup), migrations(counters, oddities, "UPDATE counters SET n = 10 * n")))
			require.Equal(t, odditiesIn(t, db), odditiesIn(t, restored))
			requireContent(t, restored, file, content)
			require.Equal(t, 1, number(ctx, t, restored, `SELECT count(*) FROM "odd ""one""" WHERE moment = ?`, moment))

			require.NoError(t, execute(ctx, restored, `INSERT INTO "odd ""one""" (next) VALUES (1)`))
			require.Equal(t, 5, number(ctx, t, restored, `SELECT max(id) FROM "odd ""one"""`), "a key was used twice")
			require.Equal(t, 41, number(ctx, t, restored, "SELECT sum(n) FROM counters"), "the later migration and the trigger each run once")
			require.True(t, store.IsForeignKeyViolation(execute(ctx, restored, `UPDATE "odd ""one""" SET next = 99`)))
			if !restored.Postgres() {
				require.Zero(t, number(ctx, t, restored, "SELECT count(*) FROM sqlite_schema WHERE name LIKE 'lazr_loading%'"))
			}
		}
	})
}

func TestARefusedRestoreLeavesNothing(t *testing.T) {
	storetest.Each(t, func(t *testing.T, target string) {
		original, ctx := open(t, storetest.SQLite(t)), t.Context()
		put(t, original, []byte("content"), "name")
		backup := backupOf(t, original)
		edited := func(from, to string) []byte {
			unpacked, err := gzip.NewReader(bytes.NewReader(backup))
			require.NoError(t, err)
			text, err := io.ReadAll(unpacked)
			require.NoError(t, err)
			require.Contains(t, string(text), from)
			var repacked bytes.Buffer
			packer := gzip.NewWriter(&repacked)
			_, err = packer.Write(bytes.Replace(text, []byte(from), []byte(to), 1))
			require.NoError(t, errors.Join(err, packer.Close()))
			return repacked.Bytes()
		}
		wrongSum := bytes.Clone(backup)
		wrongSum[len(backup)-6]++
		db := empty(t, target)
		for _, c := range []struct {
			content []byte
			want    string
		}{
			{[]byte("SQLite format 3"), "this is not a backup"},
			{backup[:len(backup)-20], "damaged or cut short"},
			{wrongSum, "damaged or cut short"},
			{edited("{}\n", ""), "damaged or cut short"},
			{edited(`"lazr_backup":1`, `"lazr_backup":2`), "from a newer release"},
			{edited("0001_step", "0002_step"), "from a newer release or another program"},
			{edited(`"n"`, `"m"`), "the column m of counters"},
			{edited("[1,0,null]", `[1,0,"absent"]`), "(?i)foreign key"},
		} {
			err := db.Restore(ctx, bytes.NewReader(c.content), migrations(counters))
			require.Error(t, err)
			require.Regexp(t, c.want, err.Error())
		}
		require.ErrorContains(t, db.Backup(ctx, io.Discard), "nothing to back up")
		require.NoError(t, db.Restore(ctx, bytes.NewReader(backup), migrations(counters)))
		require.ErrorContains(t, db.Restore(ctx, bytes.NewReader(backup), migrations(counters)), "not empty")
	})
}

// writeHook runs a function at its first write.
type writeHook struct {
	bytes.Buffer
	once func()
}

func (w *writeHook) Write(p []byte) (int, error) {
	if w.Len() == 0 {
		w.once()
	}
	return w.Buffer.Write(p)
}

func TestBackupIsOfOneMomentAndHoldsUpNoWriter(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		db, ctx := open(t, source), t.Context()
		noise := make([]byte, 1<<20) // enough to be written while the chunks are, which come before their file
		_, _ = rand.Read(noise)
		put(t, db, noise, "first")
		backup := &writeHook{once: func() { put(t, db, []byte("late"), "late") }}
		require.NoError(t, db.Backup(ctx, backup))
		restored := empty(t, storetest.SQLite(t))
		require.NoError(t, restored.Restore(ctx, backup, migrations(counters)))
		require.Equal(t, []int{2, 1}, []int{number(ctx, t, db, "SELECT count(*) FROM lazr_files"), number(ctx, t, restored, "SELECT count(*) FROM lazr_files")})
	})
}

// BenchmarkRestore loads children before their parents, by a key that has no index.
func BenchmarkRestore(b *testing.B) {
	schema := migrations(counters, `CREATE TABLE parents (id {{id}}); CREATE TABLE children (parent BIGINT REFERENCES parents (id))`)
	db, ctx := open(b, storetest.SQLite(b)), b.Context()
	require.NoError(b, db.Migrate(ctx, schema))
	require.NoError(b, execute(ctx, db, `WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 10000) INSERT INTO parents SELECT i FROM n;
		INSERT INTO children SELECT id FROM parents`))
	backup := backupOf(b, db)
	for b.Loop() {
		require.NoError(b, empty(b, storetest.SQLite(b)).Restore(ctx, bytes.NewReader(backup), schema))
	}
}
