package squashfs

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/anchore/go-lzo"
	"github.com/klauspost/compress/zlib"
	"github.com/klauspost/compress/zstd"
	"github.com/mikelolasagasti/xz"
	"github.com/pierrec/lz4/v4"
	"github.com/ulikunitz/xz/lzma"
)

var errPastBlock = errors.New("a block inflates past the block size")

// inflater unpacks a block into a buffer, and never past its end.
type inflater func(packed, into []byte) (int, error)

// newInflater takes the superblock's number for a compressor.
func newInflater(compression uint16, blockSize int) (inflater, error) {
	switch compression {
	case 1:
		return zlibInflater(), nil
	case 2:
		return inflateLZMA, nil
	case 3:
		return inflateLZO, nil
	case 4:
		return xzInflater(blockSize)
	case 5:
		return inflateLZ4, nil
	case 6:
		return zstdInflater()
	}
	return nil, fmt.Errorf("its compressor, number %d, is none of gzip, lzma, lzo, xz, lz4 and zstd", compression)
}

// fill reads a stream that must end within the buffer.
func fill(into []byte, stream io.Reader) (n int, err error) {
	for n < len(into) && err == nil {
		var read int
		read, err = stream.Read(into[n:])
		n += read
	}
	if err == nil {
		if _, err = io.ReadFull(stream, make([]byte, 1)); err == nil {
			return 0, errPastBlock
		}
	}
	if errors.Is(err, io.EOF) {
		return n, nil
	}
	return 0, err
}

func zlibInflater() inflater {
	var stream io.Reader
	return func(packed, into []byte) (n int, err error) {
		if used, ok := stream.(zlib.Resetter); ok {
			err = used.Reset(bytes.NewReader(packed), nil)
		} else {
			stream, err = zlib.NewReader(bytes.NewReader(packed))
		}
		if err != nil {
			return 0, err
		}
		return fill(into, stream)
	}
}

func inflateLZMA(packed, into []byte) (int, error) {
	// Packers name their default dictionary, of which a block can use only its own length.
	const dictionary = 1 // its place in the header
	if len(packed) < lzma.HeaderLen {
		return 0, io.ErrUnexpectedEOF
	}
	size := max(len(into), lzma.MinDictCap)
	copy(packed[dictionary:], []byte{byte(size), byte(size >> 8), byte(size >> 16), 0})
	stream, err := lzma.NewReader(bytes.NewReader(packed))
	if err != nil {
		return 0, err
	}
	return fill(into, stream)
}

func inflateLZO(packed, into []byte) (n int, err error) {
	defer func() {
		if recover() != nil { // the library checks only some of its indexes
			err = lzo.ErrDecompressionFailed
		}
	}()
	if n, err = lzo.Decompress(packed, into); errors.Is(err, lzo.ErrOutputOverrun) {
		err = errPastBlock
	}
	return n, err
}

func xzInflater(blockSize int) (inflater, error) {
	stream, err := xz.NewReader(nil, uint32(blockSize))
	return func(packed, into []byte) (n int, err error) {
		if err = stream.Reset(bytes.NewReader(packed)); err == nil {
			n, err = fill(into, stream)
		}
		switch {
		case errors.Is(err, xz.ErrMemlimit):
			err = errors.New("a block's xz dictionary is over the block size")
		case errors.Is(err, xz.ErrOptions):
			err = errors.New("a block's xz filter is none of x86, arm, armthumb, powerpc, sparc and ia64")
		}
		return n, err
	}, err
}

func inflateLZ4(packed, into []byte) (int, error) {
	n, err := lz4.UncompressBlock(packed, into)
	if err != nil { // the library has one error for both
		return 0, fmt.Errorf("%w, or is not lz4", errPastBlock)
	}
	return n, nil
}

func zstdInflater() (inflater, error) {
	// With no stream the decoder starts no goroutine, so it needs no closing.
	decoder, err := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecodeAllCapLimit(true))
	return func(packed, into []byte) (int, error) {
		block, err := decoder.DecodeAll(packed, into[:0])
		if errors.Is(err, zstd.ErrDecoderSizeExceeded) || len(block) > len(into) {
			return 0, errPastBlock
		}
		return copy(into, block), err
	}, err
}
