package protocol

import (
	"bytes"
	"context"
	"hash/maphash"
	"net/http"
	"sync/atomic"

	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/front"
	"github.com/gantry-ws/gantry/lazr/internal/query"
	"github.com/gantry-ws/gantry/lazr/internal/recall"
)

const (
	// hotBytes bounds the replies that a service keeps, and mostHotBytes each of them.
	hotBytes, mostHotBytes = 6 << 20, 1 << 20
	hotOverhead            = 512 // bytes that each takes beside its body and its address
)

// hotReplies keeps the entries and pages that are read again and again, encoded.
type hotReplies struct {
	kept *recall.Memo[hotKey, Reply]

	// An address is hot if it was last read so recently that its reply could still be here. That
	// is measured in the kilobytes that have been encoded since, so a crawl keeps nothing.
	seed    maphash.Seed
	encoded atomic.Uint32
	seen    [1 << 15]atomic.Uint64 // by an address's hash: half of that, and what encoded then was
}

// hotKey is all that a reply follows from, besides the data.
type hotKey struct {
	root, path, query string
	// The statement has the outcome of every SQL rule for this caller. The other rules know only these two.
	statement         recall.Key
	signedIn, isAdmin bool
}

func newHotReplies() *hotReplies {
	return &hotReplies{kept: recall.NewMemo[hotKey, Reply](hotBytes), seed: maphash.MakeSeed()}
}

// note reports whether an address is hot.
func (h *hotReplies) note(address hotKey) bool {
	hash, now := maphash.Comparable(h.seed, address), h.encoded.Load()
	last := h.seen[hash%uint64(len(h.seen))].Swap(hash>>32<<32 | uint64(now))
	return last>>32 == hash>>32 && now-uint32(last) < hotBytes>>10
}

// recalled answers a plain GET from memory if it can. Statement gives the query that read runs,
// if the reply follows from that alone.
func (t *task) recalled(ctx context.Context, statement func() (query.Fragment, bool), read func() (result, error)) (result, error) {
	if t.hot == nil || t.method != http.MethodGet || t.query.Get("ws_expand") != "" || t.query.Get("ws_fields") != "" {
		return read()
	}
	clock := recall.ClockOf(ctx, t.server.Store.DB)
	if clock == nil {
		return read()
	}
	viewer := entries.CallerOf(ctx).Viewer()
	fresh := &hotContent{in: t.hot, clock: clock, key: hotKey{root: t.root, path: t.relative, query: string(t.query.Append(nil))}}
	if t.hot.note(fresh.key) {
		asked, isWhole := statement()
		if isWhole {
			fresh.key.statement, isWhole = recall.KeyOf(asked.Text, asked.Args)
		}
		if isWhole {
			fresh.key.signedIn, fresh.key.isAdmin, fresh.query, fresh.at = viewer.SignedIn(), viewer.Admin, asked.Text, front.RequestOf(ctx).Moment
			if !fresh.at.Known() {
				fresh.at = clock.Now()
			}
			if kept, found := t.hot.kept.Get(fresh.key, fresh.at); found {
				return result{shown: kept}, nil // whose body is shared, and so is never changed
			}
		}
	}
	outcome, err := read()
	fresh.content, outcome.shown = outcome.shown, fresh
	return outcome, err
}

// hotContent keeps its reply, if it has a moment.
type hotContent struct {
	content
	in    *hotReplies
	clock recall.Clock
	key   hotKey
	query string
	at    recall.Moment
}

func (c *hotContent) encode(ctx context.Context, e *encoder) (Reply, error) {
	answer, err := c.content.encode(ctx, e)
	size := hotOverhead + len(answer.Body) + len(c.key.root) + len(c.key.path) + len(c.key.query)
	if c.in.encoded.Add(uint32(size>>10 + 1)); err == nil && c.at.Known() && size <= mostHotBytes {
		kept := answer
		kept.Body, kept.compressible = bytes.Clone(answer.Body), holdsNoSecret(c.content)
		c.in.kept.Put(c.key, kept, size, c.at, c.clock.ReadsOf(c.query))
	}
	return answer, err
}
