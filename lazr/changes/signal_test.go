package changes_test

import (
	"context"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/internal/changelog"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

func TestServersSignalTheirChangesAndDoWithoutIfTheyMust(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	source := storetest.OwnCluster(t).URL
	writer := lazrtest.StartWith(t, office(), app.Options{DB: source})
	reader := lazrtest.StartWith(t, office(), writer.Options)
	spy, err := pgx.Connect(ctx, source)
	must(t, err)
	defer spy.Close(ctx)
	const others = " FROM pg_stat_activity WHERE query = 'LISTEN lazr_changes' AND pid <> pg_backend_pid()"
	awaitListening := func(want int) {
		for listening := -1; listening != want; time.Sleep(5 * time.Millisecond) {
			must(t, spy.QueryRow(ctx, "SELECT count(*)"+others).Scan(&listening))
		}
	}
	hear := func(follower *changelog.Follower, name string, after int64) {
		must(t, lazr.Insert(writer.Context("ada"), &space{Name: name}))
		for {
			news, err := follower.Next(ctx, after)
			if must(t, err); len(news.Changes) > 0 {
				return
			}
			select {
			case <-news.More:
			case <-ctx.Done():
				t.Fatal("nothing was heard of ", name)
			}
		}
	}

	follower := logOf(reader).Follow()
	awaitListening(1)
	_, err = spy.Exec(ctx, "LISTEN lazr_changes")
	must(t, err)
	hear(follower, "signalled", 0)
	_, err = spy.WaitForNotification(ctx)
	require.NoError(t, err)
	follower.Close()
	awaitListening(0)

	follower = logOf(reader).Follow()
	defer follower.Close()
	awaitListening(1)
	_, err = spy.Exec(ctx, "SELECT pg_terminate_backend(pid)"+others)
	must(t, err)
	hear(follower, "polled", 1)
}
