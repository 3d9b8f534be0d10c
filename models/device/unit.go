package device

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/gantry-ws/gantry/models/internal/snapfile"
)

// RunState is what a service is doing.
type RunState string

// The states.
const (
	Stopped    RunState = "stopped"
	Started    RunState = "running"
	Restarting RunState = "restarting" // it has ended, and waits to be started again
	Stopping   RunState = "stopping"
	Crashed    RunState = "failed" // and is not to be started again
)

// The wait before a restart doubles between these, and starts over after a run longer
// than the greater.
const (
	firstBackOff = 100 * time.Millisecond
	lastBackOff  = 30 * time.Second
)

// unit keeps one service running.
type unit struct {
	device *Device
	record record
	spec   snapfile.Service
	state  atomic.Pointer[RunState]
	halt   chan struct{}
	done   chan struct{}
}

// attempt is one run of a unit.
type attempt struct {
	*group
	pid    int
	exited <-chan error
	output *output
}

// startUnit returns the unit even if it failed to start, since it then has that state.
func (d *Device) startUnit(r record, spec snapfile.Service) (*unit, error) {
	u := &unit{device: d, record: r, spec: spec, halt: make(chan struct{}, 1), done: make(chan struct{})}
	first, err := u.launch()
	if err != nil {
		u.state.Store(new(Crashed))
		close(u.done)
		return u, refuse("The service %s did not start: %v.", spec.Name, err)
	}
	go u.supervise(first)
	return u, nil
}

func (u *unit) launch() (a *attempt, err error) {
	d := u.device
	if err := d.makeFolders(u.record); err != nil {
		return nil, err
	}
	a = new(attempt)
	if a.group, err = d.newGroup(); err != nil {
		return nil, err
	}
	if a.output, err = a.newOutput(); err != nil {
		a.end()
		return nil, err
	}
	a.pid, a.exited, err = u.run(a, u.spec.Chain, u.spec.Start)
	a.output.consume(func(r io.Reader) { d.logOf(u.record, u.spec.Name).copyFrom(r, a.pid) })
	if err != nil {
		a.close()
		return nil, err
	}
	u.state.Store(new(Started))
	return a, nil
}

func (u *unit) run(a *attempt, chain []string, command string) (pid int, exited <-chan error, err error) {
	p := u.device.prepare(u.record, u.spec, chain, command)
	p.stdout, p.stderr = a.output.writer, a.output.writer
	return a.start(p)
}

func (a *attempt) close() {
	a.end()
	a.output.finish(pipeGrace)
}

func (u *unit) supervise(a *attempt) {
	defer close(u.done)
	for backOff := firstBackOff; ; backOff = min(2*backOff, lastBackOff) {
		began := time.Now()
		halted, outcome := u.watch(a)
		if halted {
			u.state.Store(new(Stopping))
			u.stopPolitely(a)
		} else {
			fmt.Fprintf(a.output.writer, "The service ended: %v\n", cmp.Or(outcome, errors.New("exit status 0")))
		}
		killAll(a.members)
		u.runAndWait(u.device.patience, a, u.spec.PostStop)
		a.close()
		if halted || !restarts(u.spec.Restart, outcome) {
			u.state.Store(new(map[bool]RunState{true: Stopped, false: Crashed}[outcome == nil]))
			return
		}
		if time.Since(began) > lastBackOff {
			backOff = firstBackOff
		}
		if a = u.relaunch(backOff); a == nil {
			return
		}
	}
}

// relaunch keeps trying, and returns nil only if the unit is halted while it waits.
func (u *unit) relaunch(after time.Duration) *attempt {
	for u.state.Store(new(Restarting)); ; after = min(2*after, lastBackOff) {
		select {
		case <-u.halt:
			u.state.Store(new(Stopped))
			return nil
		case <-time.After(after):
		}
		a, err := u.launch()
		if err == nil {
			return a
		}
		u.device.options.Logger.Error("a snap's service did not restart", "snap", u.record.id(), "service", u.spec.Name, "error", err)
	}
}

var errDaemonGone = errors.New("its last process is gone")

// watch waits until the service ends, or is asked to.
func (u *unit) watch(a *attempt) (halted bool, outcome error) {
	select {
	case <-u.halt:
		return true, nil
	case outcome = <-a.exited:
	}
	if !u.spec.Forking || outcome != nil {
		return false, outcome
	}
	for len(a.members()) > 0 {
		select {
		case <-u.halt:
			return true, nil
		case <-time.After(time.Second):
		}
	}
	return false, errDaemonGone
}

func restarts(policy snapfile.Restart, outcome error) bool {
	if exit, ok := errors.AsType[*exec.ExitError](outcome); ok && !exit.Exited() {
		return policy.OnSignal
	}
	return outcome == nil && policy.OnSuccess || outcome != nil && policy.OnFailure
}

// stopPolitely runs the stop command and then signals, within one stop timeout.
func (u *unit) stopPolitely(a *attempt) {
	limited, cancel := context.WithTimeout(u.device.patience, u.spec.StopTimeout)
	defer cancel()
	u.runAndWait(limited, a, u.spec.Stop)
	signals := map[string]syscall.Signal{"SIGHUP": syscall.SIGHUP, "SIGINT": syscall.SIGINT, "SIGUSR1": syscall.SIGUSR1, "SIGUSR2": syscall.SIGUSR2}
	a.signal(cmp.Or(signals[u.spec.StopSignal], syscall.SIGTERM))
	// Even after a slow stop command, the signal has a second to work.
	for least := time.Now().Add(time.Second); len(a.members()) > 0 && (limited.Err() == nil || time.Now().Before(least)); {
		time.Sleep(pollInterval)
	}
}

// runAndWait runs a command, if there is one, and logs its failure.
func (u *unit) runAndWait(ctx context.Context, a *attempt, command string) {
	if command == "" {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, u.spec.StopTimeout)
	defer cancel()
	_, exited, err := u.run(a, nil, command)
	if err == nil {
		select {
		case err = <-exited:
		case <-ctx.Done():
			err = errors.New("it ran out of time")
		}
	}
	if err != nil {
		fmt.Fprintf(a.output.writer, "%s failed: %v\n", command, err)
	}
}

// stop reports whether the unit was running.
func (u *unit) stop() bool {
	wasRunning := u.isRunning()
	select {
	case u.halt <- struct{}{}:
	default:
	}
	<-u.done
	return wasRunning
}

func (u *unit) isRunning() bool {
	select {
	case <-u.done:
		return false
	default:
		return true
	}
}
