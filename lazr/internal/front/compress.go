package front

import (
	"bytes"
	"net/http"
	"strconv"
	"strings"
	"sync"

	"github.com/klauspost/compress/gzip"

	"github.com/gantry-ws/gantry/lazr/internal/load"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// leastCompressed is the smallest body that is worth compressing.
const leastCompressed = 1024

// Compress lets the answer to a GET be compressed. It is only for one that holds no credential, since
// its size would then tell of its content. Nothing else is ever compressed.
func Compress(r *http.Request) {
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		return
	}
	// Another site can have a browser send its cookies, and so ask again and again until the sizes give a text away.
	accepted := r.Header["Accept-Encoding"]
	wanted := accepted != nil && r.Header["Cookie"] == nil && wire.Accepts(strings.Join(accepted, ","), "gzip")
	RequestOf(r.Context()).compression = compression{allowed: true, wanted: wanted}
}

// compression is how far a request's answer may be, and is, compressed.
type compression struct {
	allowed, wanted bool
	packer          *packer // nil unless it is
}

// chooseCoding runs as the header is written. The size is that of the first write, or -1 if there has been none.
// The ETag stays as it is, since clients compare it with http_etag and no range of such an answer is ever sent.
func (w *pacedWriter) chooseCoding(status, size int) {
	c, header := &w.arrived.compression, w.Header()
	if !c.allowed || status != http.StatusOK && status != http.StatusNotModified || header["Accept-Ranges"] != nil {
		return
	}
	header["Vary"] = append(header["Vary"], "Accept-Encoding")
	if !c.wanted || status != http.StatusOK || header["Content-Encoding"] != nil || !isText(header.Get("Content-Type")) {
		return
	}
	if declared, err := strconv.Atoi(header.Get("Content-Length")); err == nil {
		size = declared
	}
	if size < leastCompressed || size > load.Small && w.arrived.share.Budget.Tight() {
		return
	}
	delete(header, "Content-Length")
	SetHeader(header, "Content-Encoding", "gzip")
	c.packer = newPacker()
}

// isText leaves out streams of events, and what is likely to be compressed already.
func isText(contentType string) bool {
	mediaType := wire.MediaType(contentType)
	return strings.HasPrefix(mediaType, "text/") && mediaType != "text/event-stream" ||
		strings.HasSuffix(mediaType, "json") || strings.HasSuffix(mediaType, "xml")
}

// packer compresses each write whole before any of it is sent, and keeps nothing in between. So a slow client
// holds no compressor, and is paced and parked as any other. gzhttp would send a few hundred bytes at a time.
type packer struct {
	coder *gzip.Writer
	*bytes.Buffer
}

func newPacker() *packer {
	p := new(packer)
	p.coder, _ = gzip.NewWriterLevel(p, gzip.StatelessCompression) // the level is valid
	return p
}

var packed = sync.Pool{New: func() any { return new(bytes.Buffer) }}

// writePacked sends what a step of the coder gives, while its caller holds some bytes.
func (w *pacedWriter) writePacked(held int, step func(*gzip.Writer) error) error {
	if w.arrived.Served.Method == http.MethodHead {
		return nil
	}
	p := w.arrived.compression.packer
	p.Buffer = packed.Get().(*bytes.Buffer)
	err := step(p.coder)
	if err == nil {
		_, err = w.sendOrPark(p.Bytes(), held+p.Len())
	}
	if p.Reset(); p.Cap() <= mostUnparked {
		packed.Put(p.Buffer)
	}
	p.Buffer = nil
	return err
}

// Write compresses, if that was chosen.
func (w *pacedWriter) Write(p []byte) (int, error) {
	w.begin(len(p))
	if w.arrived.compression.packer == nil {
		return w.sendOrPark(p, len(p))
	}
	err := w.writePacked(len(p), func(coder *gzip.Writer) error {
		_, err := coder.Write(p)
		return err
	})
	if err != nil {
		return 0, err
	}
	return len(p), nil
}

// end sends what is left once the handler has returned. An answer that it aborted thus stays unfinished.
func (w *pacedWriter) end() error {
	if err := w.drain(); err != nil || w.arrived.compression.packer == nil {
		return err
	}
	return w.writePacked(0, (*gzip.Writer).Close)
}
