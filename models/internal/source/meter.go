package source

import (
	"context"
	"errors"
	"io"
)

// Meter is an upload whose readers count the memory that they are about to use, and stop
// when its context ends. A nil one counts nothing.
type Meter struct {
	content       io.ReaderAt
	stopped       func() error
	allowed, used int64
}

// The memory that a reading may use with no reservation, and the most that the bounds let one use.
const (
	freeMemory = 2 << 20
	mostMemory = 96 << 20
)

var errOverAllowance = errors.New("the reading needs more memory than it has reserved")

// Metered reads an upload within memory that it has reserved, which stays so until release. What
// a file becomes cannot be told from its size, so a reading that outgrows its share is dropped, and
// begun again with a larger one: none waits while it holds memory, and a small one never waits.
func Metered(ctx context.Context, content io.ReaderAt, reserve func(context.Context, int64) (func(), error), read func(*Meter) error) (release func(), err error) {
	release = func() {}
	for allowed := int64(freeMemory); ; {
		meter := &Meter{content: content, stopped: ctx.Err, allowed: allowed}
		if err = read(meter); err == nil && !meter.isOver() {
			return release, nil
		}
		if release(); !meter.isOver() {
			return nil, err
		}
		allowed = min(2*meter.used, mostMemory)
		if release, err = reserve(ctx, allowed); err != nil {
			return nil, err
		}
	}
}

// MeterOf returns the meter that some content is, or nil.
func MeterOf(content io.ReaderAt) *Meter {
	meter, _ := content.(*Meter)
	return meter
}

// ReadAt implements [io.ReaderAt].
func (m *Meter) ReadAt(p []byte, offset int64) (int, error) {
	if err := m.stopped(); err != nil {
		return 0, err
	}
	return m.content.ReadAt(p, offset)
}

// Use counts some bytes. The reading must end with any error.
func (m *Meter) Use(bytes int64) error {
	if m == nil {
		return nil
	}
	if m.used += bytes; m.isOver() {
		return errOverAllowance
	}
	return m.stopped()
}

func (m *Meter) isOver() bool { return m.used > m.allowed && m.allowed < mostMemory }

// Roughly what things take in memory, from reading them to storing them.
const (
	costOfFile  = 400 // in a zip's list
	costOfMark  = 400 // as the YAML library's nodes
	costOfValue = 300
	costOfByte  = 6 // of text, or of JSON
)

// UseFor counts what values of some size will take.
func (m *Meter) UseFor(size Size) error {
	return m.Use(int64(size.Values)*costOfValue + int64(size.Bytes)*costOfByte)
}
