package reply

import (
	"bufio"
	"context"
	"encoding/json"
	"net/http"

	"github.com/gantry-ws/gantry/lazr"
)

// Stream is a successful JSON answer that is sent an item at a time, so that a list's length
// decides no memory.
type Stream struct {
	w      http.ResponseWriter
	buffer *bufio.Writer
	items  int  // of the current list
	begun  bool // whether any has been sent
	err    error
}

// NewStream starts an answer with the JSON that comes before its items.
func NewStream(w http.ResponseWriter, opening string) *Stream {
	s := &Stream{w: w}
	s.buffer = bufio.NewWriterSize(streamWriter{s}, heldBack)
	s.Open(opening)
	return s
}

// heldBack is how much waits to be sent, so that an early failure can still have its status.
const heldBack = 64 << 10

// Open sends the JSON that comes before the items of a further list.
func (s *Stream) Open(opening string) {
	s.items = 0
	_, _ = s.buffer.WriteString(opening) // the next write has any error
}

type streamWriter struct{ *Stream }

func (s streamWriter) Write(p []byte) (int, error) {
	if !s.begun {
		s.begun = true
		setJSON(s.w)
	}
	return s.w.Write(p)
}

// Add sends an item of an array, or a name and a value of an object. It reports whether
// there is any use in sending more.
func (s *Stream) Add(parts ...any) bool {
	separator := ","[:min(s.items, 1)]
	s.items++
	for i := 0; i < len(parts) && s.err == nil; i, separator = i+1, ":" {
		_, _ = s.buffer.WriteString(separator) // the next write has any error
		s.err = json.NewEncoder(s.buffer).Encode(parts[i])
	}
	return s.err == nil
}

// Len is how many items have been added.
func (s *Stream) Len() int { return s.items }

// End sends the JSON that follows the items.
func (s *Stream) End(ctx context.Context, closing string) error {
	if s.err != nil {
		return s.Fail(ctx, s.err)
	}
	_, _ = s.buffer.WriteString(closing) // a client that has left needs no answer
	_ = s.buffer.Flush()
	return nil
}

// Fail returns an error to answer with. Once some items have been sent it breaks the
// connection instead, so that no client takes them for all.
func (s *Stream) Fail(ctx context.Context, err error) error {
	if !s.begun {
		return err
	}
	if s.err == nil {
		_ = lazr.AsError(ctx, err) // logs it
	}
	panic(http.ErrAbortHandler)
}
