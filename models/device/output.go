package device

import (
	"errors"
	"io"
	"os"
	"syscall"
	"time"
)

// maxPipeSize is the most that Linux lets an ordinary process put in a pipe.
const maxPipeSize = 1 << 20

// output is a pipe from a group's processes to the server.
type output struct {
	writer, reader *os.File
	consumed       chan struct{}
	overdue        int // bytes read past the deadline
}

func (g *group) newOutput() (o *output, err error) {
	o = &output{consumed: make(chan struct{})}
	if o.reader, o.writer, err = os.Pipe(); err != nil || g.runAs == nil {
		return o, err
	}
	if err := o.writer.Chown(int(g.runAs.Uid), int(g.runAs.Gid)); err != nil { // so that they can open /dev/stdout
		return nil, errors.Join(err, o.reader.Close(), o.writer.Close())
	}
	return o, nil
}

// consume starts reading. It must be called once, and then finish.
func (o *output) consume(read func(io.Reader)) {
	go func() {
		defer close(o.consumed)
		read(o)
	}()
}

// finish waits until all that has been written is consumed. A process that still holds
// the pipe gets a little more time.
func (o *output) finish(grace time.Duration) {
	_, _ = o.writer.Close(), o.reader.SetReadDeadline(time.Now().Add(grace))
	<-o.consumed
	_ = o.reader.Close()
}

// Read still gives what the pipe holds after the deadline, so that a slow reader loses nothing.
func (o *output) Read(p []byte) (int, error) {
	n, err := o.reader.Read(p)
	if !errors.Is(err, os.ErrDeadlineExceeded) || o.overdue >= maxPipeSize {
		return n, err
	}
	if raw, err := o.reader.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { n, _ = syscall.Read(int(fd), p) }) // it does not block
	}
	if n <= 0 {
		return 0, err
	}
	o.overdue += n
	return n, nil
}
