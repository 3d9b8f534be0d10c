package changes_test

import (
	"bytes"
	"context"
	"net/http"
	"os"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/internal/changelog"
	"github.com/gantry-ws/gantry/lazr/internal/enginetest"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

func logOf(s *lazrtest.Server) *changelog.Log { return changelog.Of(entries.StoreOf(s.Context("ada"))) }

func (u *user) hasExpired() {
	u.t.Helper()
	for _, accept := range []string{"application/json", "text/event-stream"} {
		u.GET("/1.0/+changes").WithQuery("after", u.cursor).WithHeader("Accept", accept).Expect().Status(http.StatusGone).Body().Contains("Get the present cursor")
	}
}

// stall has the change of the space "slow" wait for a lock, once it has its id.
const stall = `CREATE FUNCTION stall() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM pg_advisory_xact_lock(1919); RETURN NULL; END $$;
	CREATE TRIGGER stall AFTER INSERT ON lazr_changes FOR EACH ROW WHEN (new.detail LIKE '%slow%') EXECUTE FUNCTION stall()`

func TestIdsThatCommitOutOfOrder(t *testing.T) {
	t.Parallel()
	s := lazrtest.StartWith(t, office(), app.Options{DB: storetest.Postgres(t)})
	other := lazrtest.StartWith(t, office(), s.Options)
	reader, ctx := following(t, s.Anonymous()), s.Context("ada")
	var attempts atomic.Int64
	insert := func(name string) error {
		return lazr.Transact(ctx, func(ctx context.Context) error {
			attempts.Add(1)
			return lazr.Insert(ctx, &space{Name: name, IsOpen: true})
		})
	}
	enginetest.Execute(t, s, stall)
	holder, err := other.Instance.DB.Bun(ctx).BeginTx(ctx, nil)
	must(t, err)
	defer holder.Rollback() //nolint:errcheck // in case the test fails first
	_, err = holder.ExecContext(ctx, "SELECT pg_advisory_xact_lock(1919)")
	must(t, err)
	done := make(chan error, 1)
	go func() { done <- insert("slow") }()
	for isStalled := false; !isStalled && len(done) == 0; time.Sleep(time.Millisecond) {
		isStalled, err = s.Instance.DB.Lookup(ctx, "SELECT 1 FROM pg_locks WHERE locktype = 'advisory' AND objid = 1919 AND NOT granted", nil, new(int))
		must(t, err)
	}
	must(t, insert("quick")) // which neither waits for the first, nor holds up the feed
	reader.hears("created spaces/quick")
	must(t, holder.Rollback())
	must(t, <-done)
	reader.Expect = other.Anonymous()
	reader.hears("created spaces/slow")
	assert.EqualValues(t, 2, attempts.Load(), "the writers collided")
	swapped, err := s.Instance.DB.Count(ctx, "SELECT count(*) FROM lazr_changes AS a, lazr_changes AS b WHERE a.id < b.id AND a.position > b.position")
	must(t, err)
	assert.Equal(t, 1, swapped, "the ids were to be out of order")
}

func TestPruning(t *testing.T) {
	each(t, func(t *testing.T, s *lazrtest.Server, c cast) {
		c.ada.create("spaces", object{"name": "old", "is_open": true})
		c.bob.news()
		c.ada.create("spaces", object{"name": "new", "is_open": true})
		must(t, logOf(s).Prune(t.Context(), c.ada.news()[1].Date))
		c.anyone.hasExpired()
		c.bob.hears("created spaces/new")
		c.ada.GET("/1.0/spaces/old/history").Expect().JSON().Object().HasValue("total_size", 0)

		must(t, logOf(s).Prune(t.Context(), time.Now().Add(time.Hour)))
		c.ada.remove("spaces/new")
		c.bob.hears("gone spaces/new") // a cursor at the end never expires
	})
}

func TestPruningGivesNoIDAgain(t *testing.T) {
	each(t, func(t *testing.T, s *lazrtest.Server, c cast) {
		c.ada.create("spaces", object{"name": "first"})
		c.ada.create("spaces", object{"name": "second"})
		c.skip()
		enginetest.Execute(t, s, "UPDATE lazr_changes SET id = 0 WHERE position = 2") // as if it had committed late
		highest, err := logOf(s).LastID(t.Context())
		must(t, err)
		must(t, logOf(s).Prune(t.Context(), time.Now().Add(time.Hour)))
		c.ada.create("spaces", object{"name": "third"})
		next, err := logOf(s).LastID(t.Context())
		must(t, err)
		assert.Greater(t, next, highest)
	})
}

func TestARestoreEndsCursorsAndKeepsTheLog(t *testing.T) {
	each(t, func(t *testing.T, s *lazrtest.Server, c cast) {
		c.ada.create("spaces", object{"name": "den", "members": []string{"/~bob"}})
		c.ada.create("sheets", object{"space": "/spaces/den", "slug": "a"})
		c.bob.news()
		c.ada.remove("spaces/den")
		var backup bytes.Buffer
		must(t, s.Instance.DB.Backup(t.Context(), &backup))

		options := s.Options
		if options.DB = storetest.SQLite(t); !s.Instance.DB.Postgres() {
			options.DB = storetest.Postgres(t)
		}
		file := t.TempDir() + "/backup"
		must(t, os.WriteFile(file, backup.Bytes(), 0o600))
		command := office().Command()
		command.SetArgs([]string{"restore", file, "--db", options.DB, "--secret", options.Secret, "--data", t.TempDir()})
		command.SetOut(new(bytes.Buffer))
		must(t, command.ExecuteContext(t.Context()))

		restored := lazrtest.StartWith(t, office(), options)
		c.bob.Expect = restored.As("bob")
		c.bob.hasExpired()
		kept, err := logOf(restored).Read(t.Context(), 2, 10)
		must(t, err)
		require.Len(t, kept, 2)
		assert.Equal(t, []changelog.Ref{kept[0].Entry}, kept[1].Through())
		for name, sees := range map[string]bool{"bob": true, "eve": false} {
			ctx := restored.Context(name)
			told, err := kept[1].Tell(ctx, lazr.CallerOf(ctx), entries.StoreOf(ctx).Versions[0])
			must(t, err)
			assert.Equal(t, sees, told != nil, name)
		}
	})
}

func TestACursorFromAFutureThatWasUndone(t *testing.T) {
	each(t, func(t *testing.T, s *lazrtest.Server, c cast) {
		c.ada.create("spaces", object{"name": "lost", "is_open": true})
		c.bob.news()
		must(t, lazr.Transact(s.Context("ada"), func(ctx context.Context) error { // as if an older copy of the files were put back
			_, err := lazr.DB(ctx).ExecContext(ctx, "DELETE FROM lazr_changes WHERE position > 0")
			return err
		}))
		c.ada.create("spaces", object{"name": "other", "is_open": true})
		c.anyone.hears("created spaces/other")
		c.bob.hasExpired()
	})
}
