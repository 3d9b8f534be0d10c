package snapfile

import (
	"bufio"
	"errors"
	"io"

	"github.com/mikelolasagasti/xz"

	"github.com/gantry-ws/gantry/models/internal/source"
)

// maxDictionary is that of xz -9.
const maxDictionary = 64 << 20

// xzReader is a decoder, and the most memory that it will take.
type xzReader struct {
	*xz.Reader
	dictionary int
}

// openXZ tries ever larger dictionaries, so as to count only what the stream asks for.
func (w *walker) openXZ(m *member) (io.Reader, error) {
	if w.xz == nil {
		w.xz = newXZReader(1 << 20)
	}
	for counted := 0; counted < maxDictionary; counted, w.xz = w.xz.dictionary, newXZReader(2*w.xz.dictionary) {
		if err := w.use(w.xz.dictionary - counted); err != nil {
			return nil, err
		}
		stream, err := bufio.NewReader(w.xz), w.xz.Reset(bufio.NewReaderSize(io.NewSectionReader(m, 0, m.Size()), 1<<16))
		if err == nil {
			_, err = stream.Peek(1)
		}
		if !errors.Is(err, xz.ErrMemlimit) {
			return stream, err
		}
	}
	return nil, w.fail(source.Errorf("the snap's xz dictionary is over the limit of %d MiB; pack it with xz -9 or less", maxDictionary>>20))
}

func newXZReader(dictionary int) *xzReader {
	decoder, _ := xz.NewReader(nil, uint32(dictionary)) // it reads nothing yet
	return &xzReader{decoder, dictionary}
}
