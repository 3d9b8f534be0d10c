// Package device installs snaps under a folder and keeps their services running, with
// the catalog as its store.
//
// One file records what is installed, and replacing it is the moment at which an
// operation happens. Before that, the operation only adds files and sets old ones aside,
// as a journal in the record says. So one routine, settle, cleans up after a success,
// a failure and a crash alike.
package device

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/user"
	"path/filepath"
	"runtime"
	"strconv"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/gofrs/flock"
	"golang.org/x/sync/semaphore"

	"github.com/gantry-ws/gantry/models/internal/snapfile"
)

// Options says where a device is, and what it trusts.
type Options struct {
	Root        string
	User        string        // who runs hooks and services; root must name someone
	Keyring     string        // a file of the OpenPGP keys that may sign sideloaded snaps
	HookTimeout time.Duration // a minute if it is zero
	MaxDepth    int           // of the YAML in a snap; 100 if it is zero
	Logger      *slog.Logger
}

// Device is the snaps under one root. Until it is opened it has none, and takes no requests.
type Device struct {
	options Options
	runAs   *syscall.Credential // nil for the server's own user
	keyring snapfile.Keyring
	lock    *flock.Flock
	memory  *semaphore.Weighted

	state  atomic.Pointer[state] // never changed in place, so that readers need no lock
	saving sync.Mutex

	ctx    context.Context // ends as the device closes
	cancel context.CancelFunc
	// patience ends when the device can wait no longer for services to stop.
	patience context.Context
	hurry    context.CancelFunc

	mu     sync.Mutex               // for the rest, and never held over slow work
	jobs   map[string]*job          // the running operations, by id
	queues map[string]chan struct{} // by a snap's name, closed when its last turn ends
	units  map[unitKey]*unit
	events map[chan Event]struct{}
	work   sync.WaitGroup
}

// Open takes the root, finishes or undoes what a crash left, and starts the enabled
// services. The store is read through the context, which must be from a lazr service.
func (d *Device) Open(ctx context.Context, options Options) (err error) {
	if runtime.GOOS != "linux" {
		return errors.New("a device can be managed only on Linux")
	}
	options.HookTimeout, options.Logger = cmp.Or(options.HookTimeout, time.Minute), cmp.Or(options.Logger, slog.Default())
	if d.runAs, err = credentialFor(options.User); err != nil {
		return err
	}
	if options.Keyring != "" {
		content, err := os.ReadFile(options.Keyring)
		if err == nil {
			d.keyring, err = snapfile.ParseKeyring(content)
		}
		if err != nil {
			return fmt.Errorf("reading the keyring %s: %w", options.Keyring, err)
		}
	}
	if options.Root, err = makeRoot(options.Root); err != nil {
		return err
	}
	d.options, d.memory = options, semaphore.NewWeighted(workMemory)
	d.lock = flock.New(d.path(runDir, "lock"))
	if locked, err := d.lock.TryLock(); !locked {
		return cmp.Or(err, fmt.Errorf("another server is using the device at %s", options.Root))
	}
	d.ctx, d.cancel = context.WithCancel(context.WithoutCancel(ctx))
	d.patience, d.hurry = context.WithCancel(context.WithoutCancel(ctx))
	d.jobs, d.queues, d.units, d.events = map[string]*job{}, map[string]chan struct{}{}, map[unitKey]*unit{}, map[chan Event]struct{}{}
	if err := d.resume(); err != nil {
		return errors.Join(err, d.lock.Unlock())
	}
	return nil
}

func makeRoot(root string) (string, error) {
	for _, dir := range []string{runDir, stateDir} {
		if err := os.MkdirAll(filepath.Join(root, dir), 0o755); err != nil {
			return "", err
		}
	}
	root, err := filepath.Abs(root)
	if err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(root)
}

func credentialFor(name string) (*syscall.Credential, error) {
	if name == "" {
		if os.Geteuid() == 0 {
			return nil, errors.New("a server that runs as root needs --device-user NAME, the user to run snaps as; it may be root")
		}
		return nil, nil
	}
	account, err := user.Lookup(name)
	if err != nil {
		return nil, fmt.Errorf("--device-user: %w", err)
	}
	uid, uidErr := strconv.ParseUint(account.Uid, 10, 32)
	gid, gidErr := strconv.ParseUint(account.Gid, 10, 32)
	switch err := errors.Join(uidErr, gidErr); {
	case err != nil || int(uid) == os.Geteuid():
		return nil, err
	case os.Geteuid() != 0:
		return nil, fmt.Errorf("--device-user: only root can run snaps as %s", name)
	}
	return &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}, nil
}

func (d *Device) resume() error {
	if err := d.load(); err != nil {
		return err
	}
	killAll(func() []int { return processes(0, d.markPrefix()) })
	for id := range d.state.Load().Snaps {
		if err := d.settle(id); err != nil {
			d.options.Logger.Error("cleaning up after an interrupted change failed", "snap", id, "error", err)
		}
	}
	for id := range d.state.Load().Snaps { // an earlier release wrote none, and the root may have moved
		if err := d.settleLaunchers(nameOf(id)); err != nil {
			d.options.Logger.Error("a snap's launchers were not written", "snap", id, "error", err)
		}
	}
	err := d.change(func(s *state) error {
		for i := range s.Operations {
			if op := &s.Operations[i]; op.Status == Running {
				op.end(errStopped)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	for _, frameworks := range []bool{true, false} {
		for id, r := range d.state.Load().Snaps {
			if whole := r.Journal == nil || !r.Journal.Undo; whole && r.Active && frameworks == (r.Last.Type == snapfile.Framework) {
				if err := d.startServices(r, r.enabled); err != nil {
					d.options.Logger.Error("a snap's service did not start", "snap", id, "error", err)
				}
			}
		}
	}
	return nil
}

var errStopped = errors.New("the server stopped before the operation was done, so it was undone")

// beginWork makes Close wait for d.work.Done, unless it has been called.
func (d *Device) beginWork() error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.ctx.Err() != nil {
		return errStopped
	}
	d.work.Add(1)
	return nil
}

// Close ends the running operations, stops the services and gives up the root. Services
// that outlast the context are killed.
func (d *Device) Close(ctx context.Context) error {
	defer d.hurry()
	defer context.AfterFunc(ctx, d.hurry)()
	d.mu.Lock()
	d.cancel()
	d.mu.Unlock()
	d.work.Wait()
	var stopping sync.WaitGroup
	for _, r := range d.state.Load().Snaps {
		stopping.Go(func() { d.stopServices(r, every) })
	}
	stopping.Wait()
	return d.lock.Unlock()
}

// SocketPath is where the device's own API is to be served.
func (d *Device) SocketPath() string { return d.path(runDir, "snapd.socket") }
