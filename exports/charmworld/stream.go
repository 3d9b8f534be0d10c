package charmworld

import (
	"bytes"
	"encoding/json"
	"iter"

	"github.com/gantry-ws/gantry/models"
)

// stream is an answer of lists, which is sent as it is made.
type stream struct {
	exchange
	pending bytes.Buffer
	begun   bool
}

// heldBack is how much waits to be sent, so that an early failure can still have its status.
const heldBack = 64 << 10

func (s *stream) text(part string) { s.pending.WriteString(part) }

// Write does not copy what is large.
func (s *stream) Write(part []byte) (int, error) {
	if s.pending.Len()+len(part) <= heldBack {
		return s.pending.Write(part)
	}
	if err := s.flush(); err != nil {
		return 0, err
	}
	return s.w.Write(part)
}

func (s *stream) items(items iter.Seq2[models.Item, error]) error {
	s.text("[")
	separator := ""
	for found, err := range items {
		if s.text(separator); err == nil {
			separator, err = ",", json.NewEncoder(s).Encode(itemOf(s.r.Context(), found))
		}
		if err != nil {
			return s.fail(err)
		}
	}
	s.text("]")
	return nil
}

func (s *stream) flush() error {
	if !s.begun {
		s.w.Header().Set("Content-Type", "application/json")
		s.w.Header().Set("X-Content-Type-Options", "nosniff")
		s.begun = true
	}
	_, err := s.pending.WriteTo(s.w)
	return err
}

func (s *stream) fail(err error) error {
	if s.begun {
		s.abort(err)
	}
	return err
}

func (s *stream) end(part string) error {
	s.text(part)
	_ = s.flush() // a client that has gone can be told nothing
	return nil
}
