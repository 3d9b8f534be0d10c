package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/store"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

// inbox is a receiver. It can leave a request unanswered, so that its sender is killed while it waits.
type inbox struct {
	t      *testing.T
	trap   chan string // takes the id of the next request, which is then held
	lock   sync.Mutex
	bodies map[string]string // of those that it has accepted, by id
}

func (in *inbox) ServeHTTP(_ http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return
	}
	id := r.Header.Get("Webhook-Id")
	select {
	case in.trap <- id:
		<-r.Context().Done()
		panic(http.ErrAbortHandler)
	default:
	}
	in.lock.Lock()
	defer in.lock.Unlock()
	if earlier, repeated := in.bodies[id]; repeated {
		assert.Equal(in.t, earlier, string(body))
	}
	in.bodies[id] = string(body)
}

// counts says how many ids have come for each entry.
func (in *inbox) counts() map[string]int {
	in.lock.Lock()
	defer in.lock.Unlock()
	counts := map[string]int{}
	for _, body := range in.bodies {
		var event struct {
			Link string `json:"entry_link"`
		}
		assert.NoError(in.t, json.Unmarshal([]byte(body), &event))
		counts[event.Link]++
	}
	return counts
}

func TestAReceiversDeliveriesSurviveKills(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, source string) {
		in := &inbox{t: t, trap: make(chan string), bodies: map[string]string{}}
		receiver := httptest.NewServer(in)
		t.Cleanup(receiver.Close)
		b := startCluster(t, source, "--webhook-allow", "127.0.0.1")
		db, err := store.Open(t.Context(), source)
		require.NoError(t, err)
		defer db.Close()
		edits := make([]int, 3)
		for i := range edits {
			b.site.write(fmt.Sprintf("noble/c%d/metadata.yaml", i), fmt.Sprintf("name: c%d\n", i))
		}
		b.site.run(0, "import noble --owner root", "3 added")
		status, answer := b.send(b.admin, http.MethodPost, balancedRoot+"~root/+op/newWebhook", fmt.Sprintf(`{"delivery_url": %q, "event_types": ["charm:changed:0.1"]}`, receiver.URL))
		require.Equal(t, http.StatusCreated, status, "%s", answer)

		// An edit is repeated until it is answered. A repeat changes nothing, so each makes one change.
		charm := func(i int) string { return fmt.Sprintf("/~root/+charm/noble/c%d", i) }
		var writing sync.WaitGroup
		patience, giveUp := context.WithTimeout(t.Context(), 5*time.Minute)
		busy, rest := context.WithCancel(patience)
		defer rest()
		defer writing.Wait()
		defer giveUp()
		for i := range edits {
			writing.Go(func() {
				for ; busy.Err() == nil; edits[i]++ {
					for status := 0; status != 209 && patience.Err() == nil; time.Sleep(30 * time.Millisecond) {
						status, _ = b.send(b.admin, http.MethodPatch, balancedRoot+charm(i)[1:], fmt.Sprintf(`{"summary": "edit %d"}`, edits[i]))
					}
				}
			})
		}
		var held []string
		for round := range 4 {
			if round%2 == 0 {
				select {
				case id := <-in.trap:
					held = append(held, id)
				case <-patience.Done():
					t.Fatal("nothing is being delivered")
				}
			}
			// Either server may be the one that waits for an answer.
			for i, server := range b.servers {
				server.kill()
				// This spares waiting for the lease. It may also set two workers on one webhook, which must do no harm.
				require.NoError(t, db.Write(t.Context(), func(ctx context.Context) error {
					_, err := db.Bun(ctx).ExecContext(ctx, "UPDATE river_job SET attempted_at = '2000-01-01 00:00:00.000' WHERE state = 'running'")
					return err
				}))
				b.start(i)
			}
			time.Sleep(time.Duration(round) * 130 * time.Millisecond) // to vary where they are caught
		}
		rest()
		writing.Wait()

		// A webhook goes through the changes in order, so none is left to be sent twice once this one has come.
		status, answer = b.send(b.admin, http.MethodPatch, balancedRoot+charm(0)[1:], `{"summary": "last"}`)
		require.Equal(t, 209, status, "%s", answer)
		want := map[string]int{charm(0): edits[0] + 1, charm(1): edits[1], charm(2): edits[2]}
		require.EventuallyWithT(t, func(c *assert.CollectT) {
			assert.Equal(c, want, in.counts())
			_, answer := b.send(b.admin, http.MethodGet, balancedRoot+"+webhooks/1/deliveries?ws.filter.pending=true&ws.show=total_size", "")
			assert.Equal(c, "0", string(answer))
		}, 3*time.Minute, 100*time.Millisecond)
		in.lock.Lock()
		defer in.lock.Unlock()
		for _, id := range held {
			assert.Contains(t, in.bodies, id, "what was cut short is sent again, with the same id")
		}
	})
}
