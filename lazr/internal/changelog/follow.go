package changelog

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/gantry-ws/gantry/lazr/internal/recall"
)

const (
	// pollEvery is how often a process with followers looks for what other processes have written, unless it hears of that.
	pollEvery = 100 * time.Millisecond
	// revocationsEvery is how often it looks for those, and at the log in any case.
	revocationsEvery = time.Second
	// gatherFor is the least time between two looks, so that a busy log is read in batches.
	gatherFor = 20 * time.Millisecond
	// shareFor is how long followers share a change, and so how old an answer about it can be.
	shareFor = 2 * time.Second
	// batchSize is the most changes that are read at once.
	batchSize = 100
	// mostShared bounds the changes that are held for followers.
	mostShared = 5000
)

// tail reads the end of the log once for all of a process's followers, while there are any.
type tail struct {
	lock      sync.Mutex
	followers int
	reader    *reader
}

// reader is one run of a tail. Its fields are guarded by the tail's lock.
type reader struct {
	stop    context.CancelFunc
	nudged  chan struct{}
	moved   chan struct{} // closed, and replaced, when there is more to give or the log cannot be read
	last    int64         // -1 until it is known
	recent  []*Change     // which end at last
	read    []time.Time   // when each of those was
	revoked Revocations
	failure error // of the last look
}

// nudge says that this process has committed a change.
func (t *tail) nudge() {
	t.lock.Lock()
	defer t.lock.Unlock()
	if t.reader != nil {
		ring(t.reader.nudged)
	}
}

// Follower waits for changes. One that falls behind reads the database by itself, and holds nobody up.
type Follower struct {
	log    *Log
	reader *reader
}

// Follow returns a follower, which must be closed.
func (l *Log) Follow() *Follower {
	l.tail.lock.Lock()
	defer l.tail.lock.Unlock()
	if l.tail.followers++; l.tail.reader == nil {
		ctx, stop := context.WithCancel(context.Background())
		l.tail.reader = &reader{stop: stop, nudged: make(chan struct{}, 1), moved: make(chan struct{}), last: -1}
		go l.keepReading(ctx, l.tail.reader)
	}
	return &Follower{l, l.tail.reader}
}

// Close ends the process's polling if this was its last follower.
func (f *Follower) Close() {
	t := &f.log.tail
	t.lock.Lock()
	defer t.lock.Unlock()
	if t.followers--; t.followers == 0 {
		t.reader.stop()
		t.reader = nil
	}
}

// News is what a follower gets at one time.
type News struct {
	Changes     []*Change
	Revocations Revocations     // as of a moment after those changes
	More        <-chan struct{} // closed when it is worth asking again, which may be at once
}

// Next returns some of the changes that follow a position, if there are any yet. It does not wait.
func (f *Follower) Next(ctx context.Context, after int64) (news News, err error) {
	r := f.reader
	f.log.tail.lock.Lock()
	last, recent := r.last, r.recent
	news.Revocations, news.More, err = r.revoked, r.moved, r.failure
	f.log.tail.lock.Unlock()
	switch behind := int(last - after); {
	case err != nil, behind <= 0:
	case behind <= len(recent):
		news.Changes = recent[len(recent)-behind:]
	default:
		now := make(chan struct{})
		close(now)
		news.More = now
		news.Changes, err = f.log.readNumbered(ctx, after, min(behind-len(recent), batchSize))
	}
	return news, err
}

func (l *Log) keepReading(ctx context.Context, r *reader) {
	wait := &waiter{ear: ear{heard: make(chan struct{}, 1)}, nudged: r.nudged, clock: recall.ClockOf(ctx, l.db)}
	go l.keepListening(ctx, &wait.ear)
	var revoked Revocations
	var asked time.Time
	for known := int64(-1); ctx.Err() == nil; {
		var found []*Change
		wait.beforeLooking()
		head, err := l.Head(ctx)
		last := head.Position
		if err == nil && (last != known || time.Since(asked) >= revocationsEvery) {
			revoked, err = l.revocations(ctx)
			asked = time.Now()
		}
		if err == nil && known >= 0 && last > known && last-known <= mostShared {
			if found, _ = l.readNumbered(ctx, known, int(last-known)); int64(len(found)) != last-known {
				found = nil // each follower finds out why for itself
			}
		}
		if err == nil {
			known = last
		}
		l.publish(r, known, found, revoked, err)
		if len(found) > 0 {
			time.Sleep(gatherFor)
		}
		wait.untilWorthLooking(ctx, max(time.Until(asked.Add(revocationsEvery)), pollEvery))
	}
}

// publish takes the changes that lead up to the last position, or none if they have not been read.
func (l *Log) publish(r *reader, last int64, found []*Change, revoked Revocations, failure error) {
	l.tail.lock.Lock()
	defer l.tail.lock.Unlock()
	now, hasMoved := time.Now(), last != r.last
	stale := max(0, len(r.recent)+len(found)-mostShared)
	for stale < len(r.read) && (now.Sub(r.read[stale]) > shareFor || hasMoved && found == nil) {
		stale++
	}
	if stale > 0 || found != nil { // followers may be reading the old slice
		r.recent, r.read = slices.Concat(r.recent[stale:], found), slices.Concat(r.read[stale:], slices.Repeat([]time.Time{now}, len(found)))
	}
	isNews := hasMoved || revoked != r.revoked || failure != nil
	if r.last, r.revoked, r.failure = last, revoked, failure; isNews {
		close(r.moved)
		r.moved = make(chan struct{})
	}
}
