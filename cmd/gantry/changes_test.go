package main

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/client"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

type category struct {
	Link        string `json:"self_link"`
	Description string
}

// copyCategories follows the feed until the category named "end" is made. Each change must fit
// those before it, so a gap or a repeat shows even if the copy would recover.
func copyCategories(ctx context.Context, t *testing.T, b *cluster, reader *client.Client, cursor string) map[string]string {
	copied, told := map[string]string{}, map[string]bool{}
	for change, err := range reader.Changes(ctx, cursor, "category") {
		if err != nil {
			continue
		}
		_, had := copied[change.EntryLink]
		assert.Equal(t, change.Kind != client.EntryCreated, had, "%+v", change)
		assert.False(t, told[change.Cursor], "%+v", change)
		if told[change.Cursor] = true; change.Kind == client.EntryGone {
			delete(copied, change.EntryLink)
			continue
		}
		var now category
		for status, answer := 0, []byte(nil); status != http.StatusOK && status != http.StatusNotFound && ctx.Err() == nil; {
			if status, answer = b.send("", http.MethodGet, change.EntryLink, ""); status == http.StatusOK {
				assert.NoError(t, json.Unmarshal(answer, &now))
			}
		}
		if copied[change.EntryLink] = now.Description; strings.HasSuffix(change.EntryLink, "/end") {
			break
		}
	}
	return copied
}

func TestAListenersCopySurvivesKills(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, source string) {
		b := startCluster(t, source)
		bearer, servers := b.admin, b.servers
		reader, err := client.Connect(t.Context(), balancedRoot, client.Config{HTTPClient: &http.Client{Transport: b}}, new(struct{}))
		require.NoError(t, err)
		cursor, err := reader.Cursor(t.Context())
		require.NoError(t, err)

		var listening, writing sync.WaitGroup
		var copied map[string]string
		patience, giveUp := context.WithTimeout(t.Context(), 5*time.Minute)
		defer listening.Wait()
		defer giveUp()
		listening.Go(func() { copied = copyCategories(patience, t, b, reader, cursor) })
		var written atomic.Int64
		busy, rest := context.WithCancel(patience)
		defer writing.Wait()
		defer rest()
		for writer := range 3 {
			writing.Go(func() {
				for n := 0; busy.Err() == nil; n++ {
					name := fmt.Sprintf("c%d-%d", writer, n%7)
					write := [][3]string{
						{http.MethodPost, "", fmt.Sprintf(`{"name": %q, "description": "new"}`, name)},
						{http.MethodPatch, "/" + name, fmt.Sprintf(`{"description": "edit %d"}`, n)},
						{http.MethodPatch, "/" + name, fmt.Sprintf(`{"name": "c%d-%d"}`, writer, n%11)},
						{http.MethodPost, "", fmt.Sprintf(`{"name": %q, "description": "other"}`, name)},
						{http.MethodDelete, "/" + name, ""},
					}[n%5]
					if status, _ := b.send(bearer, write[0], balancedRoot+"categories"+write[1], write[2]); status != 0 && status < 400 {
						written.Add(1)
					}
					time.Sleep(5 * time.Millisecond)
				}
			})
		}
		for kill := range 5 {
			enough := written.Load() + 25
			require.Eventually(t, func() bool { return written.Load() >= enough }, 3*time.Minute, time.Millisecond)
			servers[kill%len(servers)].kill()
			b.start(kill % len(servers))
		}
		rest()
		writing.Wait()
		status, answer := b.send(bearer, http.MethodPost, balancedRoot+"categories", `{"name": "end", "description": ""}`)
		require.Equal(t, http.StatusCreated, status, "%s", answer)
		listening.Wait()

		var batch struct{ Entries []category }
		_, answer = b.send("", http.MethodGet, balancedRoot+"categories", "")
		require.NoError(t, json.Unmarshal(answer, &batch))
		want := map[string]string{}
		for _, c := range batch.Entries {
			want[c.Link] = c.Description
		}
		assert.Equal(t, want, copied)

		// An open stream does not keep a server from stopping.
		stream, err := http.Get(servers[0].url + "/1.0/+changes?ws.accept=text/event-stream")
		require.NoError(t, err)
		defer stream.Body.Close()
		require.NoError(t, servers[0].Process.Signal(syscall.SIGTERM))
		assert.NoError(t, servers[0].Wait(), "%s", &servers[0].log)
	})
}
