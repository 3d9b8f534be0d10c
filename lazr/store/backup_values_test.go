package store_test

import (
	"context"
	"encoding/json"
	"math"
	"net"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/store"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

const samples = `{{if postgres}}CREATE EXTENSION IF NOT EXISTS hstore SCHEMA public; CREATE TYPE mood AS ENUM ('calm');
	CREATE DOMAIN flag AS BOOLEAN; CREATE DOMAIN switch AS flag;{{end}}
	CREATE TABLE samples (id {{id}}, token UUID, price DECIMAL(12, 2), small REAL, large DOUBLE PRECISION, day DATE, local TIMESTAMP, zoned TIMESTAMPTZ,
		address INET, document JSON, packed JSONB, flag BOOLEAN, power switch, short VARCHAR(9), code CHAR(2), mood mood, data BYTEA,
		words TEXT[], numbers BIGINT[], ratios FLOAT8[], flags BOOLEAN[], moments TIMESTAMP[], blobs BYTEA[], labels HSTORE)`

type sample struct {
	ID           int64
	Token        string
	Price, Large float64
	Small        float32
	Day          time.Time
	Local, Zoned time.Time
	Address      net.IP
	Document     json.RawMessage
	Packed       map[string]any
	Flag, Power  bool
	Short, Code  string
	Mood         string
	Data         []byte
	Words        []string          `bun:",array"`
	Numbers      []int64           `bun:",array"`
	Ratios       []float64         `bun:",array"`
	Flags        []bool            `bun:",array"`
	Moments      []time.Time       `bun:",array"`
	Blobs        [][]byte          `bun:",array"`
	Labels       map[string]string `bun:",hstore"`
}

// storedRows returns what the database holds, with no conversion by bun.
func storedRows(t *testing.T, db *store.DB, query string) (rows []map[string]any) {
	require.NoError(t, db.Bun(t.Context()).NewRaw(query).Scan(t.Context(), &rows))
	require.NotEmpty(t, rows)
	return rows
}

func TestBackupsCrossAsBunWouldHaveWritten(t *testing.T) {
	ctx, set := t.Context(), migrations(samples)
	moment, day := time.Date(2020, 1, 2, 3, 4, 5, 123456000, time.FixedZone("east", 5*3600)), time.Date(2020, 1, 2, 0, 0, 0, 0, time.UTC)
	rows := []sample{{
		ID: 1, Token: "6ba7b810-9dad-11d1-80b4-00c04fd430c8", Price: 12.5, Small: 0.1, Large: 1.0 / 3, Day: day, Local: moment, Zoned: moment,
		Address: net.ParseIP("192.0.2.1"), Document: json.RawMessage(`{"a": ["\\"]}`), Packed: map[string]any{}, Flag: true, Power: true,
		Short: "007", Code: "a", Mood: "calm", Data: []byte{0, 255}, Words: []string{"", "NULL", `a "b", {c}\`, "é <\n"}, Numbers: []int64{math.MaxInt64, -1},
		Ratios: []float64{0.1}, Flags: []bool{true, false}, Moments: []time.Time{moment.UTC()}, Blobs: [][]byte{{1, 200}}, Labels: map[string]string{`a"=>`: `\`, "b": "NULL"},
	}, {
		ID: 2, Token: "00000000-0000-0000-0000-000000000000", Price: 3, Small: 2, Address: net.ParseIP("2001:db8::1"), Document: json.RawMessage("1.5"),
		Packed: map[string]any{}, Mood: "calm", Words: []string{}, Numbers: []int64{}, Ratios: []float64{}, Flags: []bool{},
		Moments: []time.Time{}, Blobs: [][]byte{}, Labels: map[string]string{},
	}}
	cluster := storetest.OwnCluster(t, "TimeZone = 'America/Lima'")
	admin := open(t, cluster.URL)
	postgres := func(schema string) string {
		require.NoError(t, execute(ctx, admin, "CREATE SCHEMA "+schema))
		return cluster.URL + "&search_path=" + schema + ",public"
	}
	lite, large := empty(t, storetest.SQLite(t)), empty(t, postgres("original"))
	for _, db := range []*store.DB{lite, large} {
		require.NoError(t, db.Migrate(ctx, set))
		require.NoError(t, db.Write(ctx, func(ctx context.Context) error {
			_, err := db.Bun(ctx).NewInsert().Model(&rows).Exec(ctx)
			return err
		}))
	}
	const all = "SELECT * FROM samples ORDER BY id"
	for name, from := range map[string]*store.DB{"lite": lite, "large": large} {
		backup := backupOf(t, from)
		require.Equal(t, storedRows(t, lite, all), storedRows(t, restoredTo(t, storetest.SQLite(t), backup, set), all), name)
		require.Equal(t, storedRows(t, large, all), storedRows(t, restoredTo(t, postgres(name), backup, set), all), name)
		pooled := postgres(name+"_pooled") + "&default_query_exec_mode=exec"
		restoredTo(t, pooled, backup, set)
		require.Equal(t, samplesAsText(t, large), samplesAsText(t, empty(t, pooled)), name)
	}
}

func samplesAsText(t *testing.T, db *store.DB) []map[string]any {
	return storedRows(t, db, "SELECT samples::text FROM samples ORDER BY id")
}

func TestNumbersKeepTheirDigitsThroughSQLite(t *testing.T) {
	db, ctx, set := empty(t, storetest.Postgres(t)), t.Context(), migrations("CREATE TABLE amounts (id {{id}}, amount NUMERIC, document JSON, ratio FLOAT8)")
	require.NoError(t, db.Migrate(ctx, set))
	require.NoError(t, execute(ctx, db, `INSERT INTO amounts (amount, document, ratio) VALUES (12345678901234567890.123456789, '1.0', 'NaN'),
		(0.1, '12345678901234567890', '-Infinity'), (7, '7', 1e300), ('NaN', '"7"', 0), (NULL, '2.5', NULL), (NULL, 'null', NULL)`))
	lite := restoredTo(t, storetest.SQLite(t), backupOf(t, db), set)
	require.Equal(t, 2, number(ctx, t, lite, "SELECT count(*) FROM amounts WHERE amount < 8"))
	const all = "SELECT amounts::text FROM amounts ORDER BY id"
	require.Equal(t, storedRows(t, db, all), storedRows(t, restoredTo(t, storetest.Postgres(t), backupOf(t, lite), set), all))
}

func TestNilSlicesAndNestedArraysCross(t *testing.T) {
	db, ctx, set := empty(t, storetest.SQLite(t)), t.Context(), migrations("CREATE TABLE lists (loose TEXT[], firm TEXT[] NOT NULL, grid BIGINT[], document JSONB)")
	require.NoError(t, db.Migrate(ctx, set))
	require.NoError(t, execute(ctx, db, "INSERT INTO lists VALUES ('null', 'null', '[[1,null],[3,4]]', CAST('1.10' AS BLOB))"))
	large := restoredTo(t, storetest.Postgres(t), backupOf(t, db), set)
	require.Equal(t, 1, number(ctx, t, large, "SELECT count(*) FROM lists WHERE loose IS NULL AND firm = '{}' AND grid = '{{1,NULL},{3,4}}' AND document::text = '1.10'"))
	require.Equal(t, 1, number(ctx, t, restoredTo(t, storetest.SQLite(t), backupOf(t, large), set), "SELECT count(*) FROM lists WHERE grid = '[[1,null],[3,4]]'"))
}

func TestTimesInOtherProgramsSpellingsCross(t *testing.T) {
	db, ctx, set := empty(t, storetest.SQLite(t)), t.Context(), migrations("CREATE TABLE events (zoned TIMESTAMPTZ, local TIMESTAMP, day DATE)")
	require.NoError(t, db.Migrate(ctx, set))
	spellings := []any{
		"2020-01-02 12:00:00", "2020-01-02 12:00", "2020-01-02T12:00:00", "2020-01-02T12:00:00.000Z", "2020-01-03T01:00:00+13:00", "2020-01-02 17:30:00+0530",
		"2020-01-02 07:00:00-05", "2020-01-02 13:00:00 +0100 CET m=+0.001", "2020-01-02 17:30:00 +0530 +0530", 1577966400, 1577966400000, 2458851.0,
	}
	for _, spelling := range spellings {
		require.NoError(t, execute(ctx, db, "INSERT INTO events VALUES (?0, ?0, ?0)", spelling))
	}
	require.NoError(t, execute(ctx, db, "INSERT INTO events VALUES (julianday('2020-01-02 01:02:03.456'), 1577926923.456, '2020-01-02')"))
	backup := backupOf(t, db)
	requireNumbers(t, restoredTo(t, storetest.Postgres(t)+"&timezone=Pacific/Kiritimati", backup, set), map[string]int{
		"SELECT count(*) FROM events WHERE zoned = '2020-01-02 12:00Z' AND local = '2020-01-02 12:00' AND day = '2020-01-02'":               len(spellings),
		"SELECT count(*) FROM events WHERE zoned = '2020-01-02 01:02:03.456Z' AND local = '2020-01-02 01:02:03.456' AND day = '2020-01-02'": 1,
	})
	const all = "SELECT quote(zoned) || quote(local) || quote(day) AS spelled FROM events"
	require.Equal(t, storedRows(t, db, all), storedRows(t, restoredTo(t, storetest.SQLite(t), backup, set), all))
}
