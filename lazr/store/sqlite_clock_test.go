package store_test

import (
	"context"
	"database/sql/driver"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"modernc.org/sqlite"

	"github.com/gantry-ws/gantry/lazr/store"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

const shelves = `
CREATE TABLE shelves (id INTEGER PRIMARY KEY, label INTEGER UNIQUE, moves INTEGER DEFAULT 0);
CREATE TABLE Books (id INTEGER PRIMARY KEY, shelf REFERENCES shelves (id) ON DELETE CASCADE ON UPDATE CASCADE, label, pages, title);
CREATE TABLE sized (side, area AS (side * side), id INTEGER PRIMARY KEY, other);
CREATE TABLE keyed (first, name PRIMARY KEY, last) WITHOUT ROWID;
CREATE VIRTUAL TABLE words USING fts5 (body);
CREATE VIEW labelled AS SELECT pages FROM books JOIN shelves USING (label);
CREATE TRIGGER moving AFTER UPDATE OF shelf ON books BEGIN UPDATE shelves SET moves = moves + 1 WHERE id = new.shelf; END;
INSERT INTO shelves (id, label) VALUES (1, 1), (2, 2);
INSERT INTO books VALUES (1, 1, 1, 1, 'a'), (2, 2, 2, 2, 'b');
INSERT INTO sized (side, other) VALUES (1, 1);
INSERT INTO keyed VALUES (1, 'a', 1)`

func TestCountOutlivesTheWritesThatCannotChangeIt(t *testing.T) {
	source, ctx := storetest.SQLite(t), t.Context()
	db, other := open(t, source), open(t, source)
	require.NoError(t, execute(ctx, db, shelves))
	isRunAfter := func(write func() error) bool {
		counting(t, db)(ctx, "SELECT count(*) FROM books WHERE pages > ?", 0)
		require.NoError(t, write())
		_, ran := counting(t, db)(ctx, "SELECT count(*) FROM books WHERE pages > ?", 0)
		return ran
	}
	for write, runs := range map[string]bool{
		"UPDATE books SET title = title || 'x', pages = pages": false,
		"INSERT INTO counters (n) VALUES (1)":                  false,
		"UPDATE books SET pages = pages + 1":                   true,
		"INSERT INTO books (title) VALUES ('c')":               true,
		"CREATE TABLE unrelated (id)":                          true,
	} {
		assert.Equal(t, runs, isRunAfter(func() error { return execute(ctx, db, write) }), write)
	}
	assert.True(t, isRunAfter(func() error { return execute(ctx, other, "INSERT INTO counters (n) VALUES (1)") }), "another process's")
}

func TestRememberedCountIsNeverStale(t *testing.T) {
	queries := []string{
		"SELECT count(*) FROM books",
		"SELECT count(*) FROM BOOKS WHERE Pages > 2",
		"SELECT total(rowid) FROM books",
		"SELECT total(shelf) FROM books",
		"SELECT total(moves) FROM shelves",
		"SELECT count(*) FROM shelves",
		"SELECT count(*) FROM books JOIN shelves USING (label)",
		"SELECT total(pages) FROM labelled",
		"SELECT count(*) FROM shelves WHERE EXISTS (SELECT 1 FROM books WHERE shelf = shelves.id AND pages > 1)",
		"WITH long AS (SELECT * FROM books WHERE pages > 2) SELECT count(*) FROM long",
		"SELECT total(area) FROM sized",
		"SELECT total(other) FROM sized",
		"SELECT total(first) FROM keyed",
		"SELECT total(last) FROM keyed",
		"SELECT count(*) FROM words WHERE words MATCH 'w1'",
		"SELECT count(*) FROM books, json_each('[' || pages || ']') WHERE value > 2",
	}
	writes := []string{
		"INSERT INTO books (shelf, label, pages) SELECT id, $, $ FROM shelves LIMIT 1",
		"INSERT OR IGNORE INTO shelves (label) VALUES ($)",
		"UPDATE books SET pages = $ WHERE id % 2", "UPDATE books SET label = $", "UPDATE books SET title = $",
		"UPDATE books SET shelf = (SELECT max(id) FROM shelves)",
		"UPDATE OR IGNORE books SET id = id + $", "UPDATE OR IGNORE shelves SET id = id + $",
		"UPDATE OR REPLACE shelves SET label = $ WHERE id = (SELECT min(id) FROM shelves)",
		"DELETE FROM shelves WHERE label = $", "DELETE FROM books",
		"UPDATE sized SET side = $", "UPDATE sized SET other = $", "UPDATE keyed SET first = $", "UPDATE keyed SET last = $",
		"INSERT INTO words VALUES ('w$')",
		"DROP TABLE sized; CREATE TABLE sized (other, area, side); INSERT INTO sized VALUES ($, $, $)",
	}
	source, ctx, random := storetest.SQLite(t), t.Context(), rand.New(rand.NewPCG(20, 26))
	db, other := open(t, source), open(t, source)
	require.NoError(t, execute(ctx, db, shelves))
	for step := range 200 {
		writer, pool := db, writes
		if random.IntN(20) == 0 {
			writer = other
		}
		if step < 150 { // which would replace the table that has a generated column
			pool = writes[:len(writes)-1]
		}
		write := strings.ReplaceAll(pool[random.IntN(len(pool))], "$", strconv.Itoa(1+random.IntN(4)))
		require.NoError(t, execute(ctx, writer, write), write)
		for _, query := range queries {
			query = "SELECT CAST((" + query + ") AS INTEGER)"
			if random.IntN(4) > 0 {
				count, _ := counting(t, db)(ctx, query)
				require.Equal(t, number(ctx, t, db, query), count, "%s, after %s", query, write)
			}
		}
	}
}

func TestCountSeesEveryAcknowledgedWriteOfEitherProcess(t *testing.T) {
	source := storetest.SQLite(t)
	db, other := open(t, source), open(t, source)
	var all sync.WaitGroup
	var acknowledged atomic.Int64
	for i := range 4 {
		all.Go(func() {
			for range 40 {
				if i < 2 { // a write that keeps the count, beside one that does not
					assert.NoError(t, execute(t.Context(), db, "UPDATE counters SET n = n + 1"))
				} else {
					assert.NoError(t, execute(t.Context(), map[int]*store.DB{2: db, 3: other}[i], "INSERT INTO counters (n) VALUES (0)"))
					acknowledged.Add(1)
				}
				least := 1 + acknowledged.Load()
				count, err := db.Count(t.Context(), "SELECT count(*) FROM counters")
				assert.NoError(t, err)
				assert.GreaterOrEqual(t, int64(count), least)
			}
		})
	}
	all.Wait()
}

var (
	gateCalls atomic.Int64
	gate      atomic.Pointer[chan struct{}]
)

func init() {
	sqlite.MustRegisterScalarFunction("test_gate", 0, func(*sqlite.FunctionContext, []driver.Value) (driver.Value, error) {
		<-*gate.Load()
		return gateCalls.Add(1), nil
	})
}

func TestCallersShareOnlyACountThatBeganAfterTheyAsked(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		db, opened, counts := open(t, storetest.SQLite(t)), make(chan struct{}), make([]int, 5)
		require.NoError(t, execute(t.Context(), db, "CREATE VIEW gated AS SELECT test_gate() AS calls"))
		gate.Store(&opened)
		gateCalls.Store(0)
		var all sync.WaitGroup
		for i := range counts {
			all.Go(func() { counts[i], _ = counting(t, db)(t.Context(), "SELECT calls FROM gated") })
			synctest.Wait()
		}
		impatient, cancel := context.WithCancel(t.Context())
		cancel()
		_, err := db.Count(impatient, "SELECT calls FROM gated")
		require.ErrorIs(t, err, context.Canceled)
		for range counts[:2] {
			opened <- struct{}{}
			synctest.Wait()
		}
		all.Wait()
		require.Equal(t, []int{1, 2, 2, 2, 2}, counts)

		close(opened)
		count, _ := counting(t, db)(t.Context(), "SELECT calls FROM gated")
		require.Equal(t, 3, count, "a program's own function may give anything")
	})
}

func TestCountSeesAWriteThroughAnotherNameOfTheFile(t *testing.T) {
	source := storetest.SQLite(t)
	other, link := open(t, source), filepath.Join(t.TempDir(), "link.db")
	stale, err := exec.CommandContext(t.Context(), "cp", source+"-shm", link+"-shm").CombinedOutput() // this process must not close it
	require.NoError(t, err, "%s", stale)
	require.NoError(t, os.Symlink(source, link))
	db := open(t, link)
	for want := 1; want < 4; want++ {
		count, _ := counting(t, db)(t.Context(), "SELECT count(*) FROM counters")
		require.Equal(t, want, count)
		require.NoError(t, execute(t.Context(), other, "INSERT INTO counters (n) VALUES (0)"))
	}
}
