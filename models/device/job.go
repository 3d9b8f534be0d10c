package device

import (
	"cmp"
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models/internal/snapfile"
)

// job is a running operation.
type job struct {
	device  *Device
	id      string
	request Request
	answer  chan bool // to a licence
	done    chan struct{}
	err     error // once it is done

	message        atomic.Pointer[string]
	fetched, total atomic.Int64 // bytes
}

// Write counts the bytes of a download.
func (j *job) Write(p []byte) (int, error) {
	j.fetched.Add(int64(len(p)))
	return len(p), nil
}

func (j *job) step(message string) {
	j.message.Store(&message)
	j.device.options.Logger.Debug(message, "snap", j.request.ID)
}

func (d *Device) job(id string) *job {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.jobs[id]
}

// turn is a place in the queue for a snap's name. Work on one name is done in the order
// asked for, and work on others does not wait for it.
type turn struct {
	previous <-chan struct{} // nil if the queue was empty
	end      func()
}

func (d *Device) queue(id string) turn {
	name, mine := nameOf(id), make(chan struct{})
	d.mu.Lock()
	defer d.mu.Unlock()
	previous := d.queues[name]
	d.queues[name] = mine
	return turn{previous, sync.OnceFunc(func() {
		d.mu.Lock()
		defer d.mu.Unlock()
		if close(mine); d.queues[name] == mine {
			delete(d.queues, name)
		}
	})}
}

func (t turn) wait() {
	if t.previous != nil {
		<-t.previous
	}
}

// Queue starts an operation in its turn. Whatever is wrong with the request shows in the
// operation, which waits if a licence must be accepted.
func (d *Device) Queue(request Request) (Operation, error) {
	_, op, err := d.launch(request, d.queue(request.ID))
	return op, err
}

// Start starts an operation now, or refuses it: if the snap is busy, if it is bound to
// fail, or with a [LicenseError].
func (d *Device) Start(request Request) error {
	_, err := d.startNow(request)
	return err
}

// do is Start, but waits for the outcome. The operation goes on if the context ends.
func (d *Device) do(ctx context.Context, request Request) error {
	j, err := d.startNow(request)
	if err != nil {
		return err
	}
	select {
	case <-j.done:
		return j.err
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (d *Device) startNow(request Request) (*job, error) {
	s := d.state.Load()
	if s == nil {
		return nil, lazr.Conflict("This server manages no device.")
	}
	turn := d.queue(request.ID)
	if turn.previous != nil {
		go func() { turn.wait(); turn.end() }()
		return nil, refuse("Operation in progress")
	}
	if !request.Action.IsForServices() {
		p, err := d.plan(request, nil)
		if err == nil && p.license != "" {
			err = &LicenseError{p.license}
		}
		if err != nil {
			turn.end()
			return nil, err
		}
	}
	j, _, err := d.launch(request, turn)
	return j, err
}

func (d *Device) launch(request Request, first turn) (*job, Operation, error) {
	op := newOperation(request)
	j := &job{device: d, id: op.ID, request: request, answer: make(chan bool, 1), done: make(chan struct{})}
	j.message.Store(new("Waiting"))
	if err := d.beginWork(); err != nil {
		j.release(first)
		return nil, op, err
	}
	d.mu.Lock()
	d.jobs[j.id] = j
	d.mu.Unlock()
	if err := d.change(func(s *state) error { return s.add(op) }); err != nil {
		j.retire(first)
		return nil, op, err
	}
	d.announce(Event{Operation: &op})
	go func() {
		current := first
		j.err = j.run(&current)
		j.step("Finishing")
		j.finish(current)
	}()
	return j, op, nil
}

// release gives up what the request holds.
func (j *job) release(t turn) {
	if j.request.File != nil {
		_ = j.request.File.Close() // it was only read
	}
	t.wait()
	t.end()
}

func (j *job) retire(t turn) {
	j.release(t)
	j.device.mu.Lock()
	delete(j.device.jobs, j.id)
	j.device.mu.Unlock()
	close(j.done)
	j.device.work.Done()
}

// finish ends the turn first, so that whoever sees the outcome can start another at once.
func (j *job) finish(t turn) {
	d := j.device
	t.end()
	j.note(func(op *Operation) { op.end(j.err) })
	message := fmt.Sprintf("Package %s: %s succeeded", j.request.ID, j.request.Action)
	if j.err != nil {
		message = fmt.Sprintf("Package %s: %s failed: %v", cmp.Or(j.request.ID, "file"), j.request.Action, j.err)
	}
	d.options.Logger.Info(message)
	d.announce(Event{Message: message})
	j.retire(t)
}

// note changes the operation's record, and tells the listeners.
func (j *job) note(edit func(*Operation)) {
	var changed Operation
	err := j.device.replaceState(func(s *state) error {
		op := s.operation(j.id)
		op.Updated = time.Now().UTC()
		edit(op)
		changed = *op
		return nil
	}, true)
	if err != nil {
		j.device.options.Logger.Error("an operation's record was not saved", "error", err)
	}
	j.device.announce(Event{Operation: &changed})
}

// run leaves in current the turn that it last took.
func (j *job) run(current *turn) (err error) {
	d := j.device
	current.wait()
	if j.request.Action.IsForServices() {
		return j.controlServices()
	}
	var sideloaded *snapfile.Snap
	if j.request.Action == Sideload {
		if sideloaded, err = j.readFile(); err != nil {
			return err
		}
		j.request.ID = sideloaded.Name + "." + SideloadOrigin
		j.note(func(op *Operation) { op.Snap = j.request.ID })
		next := d.queue(j.request.ID)
		current.end()
		*current = next
	}
	for accepted := ""; ; *current = d.queue(j.request.ID) {
		if current.wait(); d.ctx.Err() != nil {
			return errStopped
		}
		if err := d.settleFirst(j.request.ID); err != nil {
			return err
		}
		p, err := d.plan(j.request, sideloaded)
		if err != nil {
			return err
		}
		if p.license == "" || p.license == accepted {
			return j.carryOut(p)
		}
		current.end()
		if err := j.ask(p.license); err != nil {
			return err
		}
		accepted = p.license
	}
}

func (j *job) readFile() (*snapfile.Snap, error) {
	j.step("Checking the file")
	file := j.request.File
	if snapfile.Is(file) {
		if err := j.device.keyring.Verify(file.SectionReader, j.request.AllowUnsigned); err != nil {
			return nil, err
		}
	}
	return j.device.readSnap(file, file.Size())
}

func (j *job) ask(license string) error {
	j.step("Waiting for the licence to be accepted")
	j.note(func(op *Operation) { op.License = license })
	select {
	case accepted := <-j.answer:
		if !accepted {
			return refuse("The licence was declined.")
		}
		return nil
	case <-j.device.ctx.Done():
		return errStopped
	}
}
