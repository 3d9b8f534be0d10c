package snapfile

import (
	"errors"
	"io"

	"github.com/gantry-ws/gantry/models/internal/source"
)

// watch notes what ends a reading through no fault of the snap's, which a decoder would
// report as damage.
type watch struct {
	meter   *source.Meter
	failure error
}

func (w *watch) fail(err error) error {
	if w.failure == nil {
		w.failure = err
	}
	return w.failure
}

// blame returns the failure in place of the error that was made of it.
func (w *watch) blame(err error) error {
	if w.failure != nil {
		return w.failure
	}
	return err
}

// storage returns a snap's bytes, noting any failure to read them.
func (w *watch) storage(content *io.SectionReader) *io.SectionReader {
	return io.NewSectionReader(watchedStorage{w, content}, 0, content.Size())
}

type watchedStorage struct {
	*watch
	content io.ReaderAt
}

func (s watchedStorage) ReadAt(p []byte, offset int64) (int, error) {
	n, err := s.content.ReadAt(p, offset)
	if err != nil && !errors.Is(err, io.EOF) {
		return n, s.fail(err)
	}
	return n, err
}

// watched returns a stream that stops with the meter, however little storage it comes from.
func (w *watch) watched(stream io.Reader) io.Reader { return watchedStream{w, stream} }

type watchedStream struct {
	*watch
	stream io.Reader
}

func (s watchedStream) Read(p []byte) (int, error) {
	if err := s.fail(s.meter.Use(0)); err != nil {
		return 0, err
	}
	return s.stream.Read(p)
}
