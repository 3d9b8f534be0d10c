package changes

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"time"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/changelog"
	"github.com/gantry-ws/gantry/lazr/internal/front"
	"github.com/gantry-ws/gantry/lazr/internal/oauth"
)

const (
	// heartbeatEvery keeps proxies from closing a quiet stream, and finds the clients that have gone.
	heartbeatEvery = 20 * time.Second
	// recheckEvery is for the ends of credentials that the accounts do not record, such as an expiry.
	recheckEvery = time.Minute
	// mostHeld is the bytes of events at which they are sent, though more follow.
	mostHeld = 16 << 10
)

// stream is a reading that goes on, as server-sent events.
type stream struct {
	*reading
	w       http.ResponseWriter
	r       *http.Request
	checked time.Time             // when the credential last was
	revoked changelog.Revocations // as of then
}

// errOver ends a stream whose client has gone, or whose credential has changed.
var errOver = errors.New("the stream is over")

// stream sends nothing about why it ends. The client reconnects, and is then answered with the reason.
func (in *reading) stream(w http.ResponseWriter, r *http.Request) error {
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	control := http.NewResponseController(w)
	leave, err := in.listeners.admit(w, r, func() {
		cancel()
		_ = control.SetWriteDeadline(time.Now().Add(time.Second)) // for a client that has stopped reading
	})
	if err != nil {
		return err
	}
	defer leave()
	follower := in.log.Follow()
	defer follower.Close()
	s := &stream{reading: in, w: w, r: r}
	if err := s.checkStart(ctx); err != nil {
		return err
	}
	w.Header().Set("Content-Type", eventStream)
	w.Header().Set("X-Accel-Buffering", "no") // or nginx would hold events back
	if r.Method == http.MethodHead {
		return nil
	}
	if err = s.send(s.appendPlace([]byte("retry: 1000\n"))); err == nil {
		err = s.follow(ctx, follower)
	}
	if ctx.Err() == nil && !errors.Is(err, errOver) && !errors.Is(err, changelog.ErrLost) {
		_ = front.AsError(ctx, err) // it logs a failure, and the answer has begun
	}
	_ = control.SetWriteDeadline(time.Now().Add(time.Second)) // for the end of the body
	return nil
}

// checkStart tries the first change. If that cannot be told, the answer is then a refusal, and not a
// stream that ends whenever it is opened.
func (s *stream) checkStart(ctx context.Context) error {
	found, err := s.log.Read(ctx, s.at.Position, 1)
	if start := s.at; err == nil && len(found) > 0 {
		_, err = s.pass(ctx, found[0])
		s.at = start
	}
	return err
}

func (s *stream) follow(ctx context.Context, follower *changelog.Follower) error {
	heartbeat := time.NewTicker(heartbeatEvery)
	defer heartbeat.Stop()
	for {
		news, err := follower.Next(ctx, s.at.Position)
		if err == nil && (news.Revocations != s.revoked || time.Since(s.checked) > recheckEvery) {
			s.revoked, s.checked, err = news.Revocations, time.Now(), s.checkCredential(ctx)
		}
		if err == nil {
			err = s.tell(ctx, news.Changes)
		}
		if err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return errOver
		case <-news.More:
		case <-heartbeat.C:
			if err := s.send(s.appendPlace(nil)); err != nil {
				return err
			}
		}
	}
}

// checkCredential ends the stream unless its request would be from the same caller now.
func (s *stream) checkCredential(ctx context.Context) error {
	if !s.caller.SignedIn() {
		return nil
	}
	now, err := s.Authenticate(s.r.WithContext(oauth.Recheck(ctx)))
	if _, refused := errors.AsType[*lazr.Error](err); refused || err == nil && !reflect.DeepEqual(now, s.caller) {
		return errOver
	}
	return err
}

// tell sends what the caller may know of some changes. After a failure it sends how far it came.
func (s *stream) tell(ctx context.Context, found []*changelog.Change) error {
	if len(found) == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, front.ServerOf(ctx).Limits.Time)
	defer cancel()
	var events []byte
	for _, c := range found {
		sent, err := s.pass(ctx, c)
		if errors.Is(ctx.Err(), context.Canceled) { // more writing would put off the end of a slow stream
			return errOver
		} else if err != nil {
			return errors.Join(err, s.send(s.appendPlace(events)))
		}
		if sent != nil {
			data, _ := json.Marshal(sent) // its date is a valid one
			events = fmt.Appendf(events, "id: %s\ndata: %s\n\n", sent.Cursor, data)
		}
		if len(events) >= mostHeld {
			if err := s.send(events); err != nil {
				return err
			}
			events = events[:0]
		}
	}
	return s.send(events)
}

// appendPlace adds an event with no data. It only moves the client's cursor, past what it has not been told of.
func (s *stream) appendPlace(events []byte) []byte {
	return fmt.Appendf(events, "id: %s\n\n", s.log.Cursor(s.at))
}

// send gives the client the usual time to take some events. Between them no deadline applies.
func (s *stream) send(events []byte) error {
	if len(events) == 0 {
		return nil
	}
	control := http.NewResponseController(s.w)
	if _, err := s.w.Write(events); err != nil || control.Flush() != nil {
		return errOver
	}
	_ = control.SetWriteDeadline(time.Time{}) // on HTTP/2 it would end a quiet stream
	return nil
}
