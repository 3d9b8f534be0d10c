package device

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models/internal/snapfile"
)

const maxHookOutput = 1 << 20

// CheckConfigurable refuses a snap that is not active or has no config hook.
func (d *Device) CheckConfigurable(id string) error {
	_, err := d.configurable(id)
	return err
}

func (d *Device) configurable(id string) (record, error) {
	r := d.state.Load().Snaps[id]
	switch {
	case r.isEmpty():
		return r, notInstalled(id)
	case !r.Active:
		return r, refuse("%s is not active.", id)
	}
	return r, d.checkHook(r)
}

func (d *Device) checkHook(r record) error {
	if _, err := os.Stat(programIn(d.foldersOf(r).code, snapfile.ConfigHook)); err != nil {
		return lazr.NotFound("%s has no config hook.", r.id())
	}
	return nil
}

// Config returns what a snap's hook says its configuration is. It waits for no operation,
// and so must change no folder.
func (d *Device) Config(ctx context.Context, id string) (string, error) {
	r, err := d.configurable(id)
	if err != nil {
		return "", err
	}
	return d.runConfigHook(ctx, r, nil)
}

// Configure gives YAML to a snap's hook in its turn, restarts the services that are
// running, and returns the whole configuration.
func (d *Device) Configure(id string, input []byte) (string, error) {
	if err := d.beginWork(); err != nil {
		return "", err
	}
	defer d.work.Done()
	turn := d.queue(id)
	defer turn.end()
	turn.wait()
	if err := d.settleFirst(id); err != nil {
		return "", err
	}
	r, err := d.configurable(id)
	if err == nil {
		err = d.makeFolders(r)
	}
	if err != nil {
		return "", err
	}
	output, err := d.runConfigHook(d.ctx, r, input)
	if err != nil || len(input) == 0 {
		return output, err
	}
	d.announce(Event{Message: "Package " + id + " configured"})
	running := d.stopServices(r, func(name string) bool { return d.unit(r, name).isRunning() })
	return output, d.startServices(r, func(name string) bool { return slices.Contains(running, name) })
}

// cappedBuffer keeps the start of what is written to it.
type cappedBuffer struct {
	kept     []byte
	overflow bool
}

func (b *cappedBuffer) Write(p []byte) (int, error) {
	room := maxHookOutput - len(b.kept)
	b.kept, b.overflow = append(b.kept, p[:min(room, len(p))]...), b.overflow || len(p) > room
	return len(p), nil
}

func (d *Device) runConfigHook(ctx context.Context, r record, input []byte) (string, error) {
	if err := d.checkHook(r); err != nil {
		return "", err
	}
	p := d.prepare(r, snapfile.Service{}, nil, snapfile.ConfigHook)
	var stdout, stderr cappedBuffer
	p.stdin = bytes.NewReader(input)
	err := d.runHook(ctx, p, &stdout, &stderr)
	_, refused := errors.AsType[*exec.ExitError](err)
	switch said := strings.ToValidUTF8(strings.TrimSpace(string(stderr.kept)+"\n"+string(stdout.kept)), "?"); {
	case refused && len(input) > 0:
		return "", refuse("The config hook of %s refused (%v): %.2000s", r.id(), err, said)
	case err != nil:
		return "", lazr.Errorf(http.StatusInternalServerError, "The config hook of %s failed (%v): %.2000s", r.id(), err, said)
	case stdout.overflow:
		return "", lazr.Errorf(http.StatusInternalServerError, "The config hook of %s wrote over the limit of %d bytes.", r.id(), maxHookOutput)
	}
	return string(stdout.kept), nil
}

// runHook leaves no process behind.
func (d *Device) runHook(ctx context.Context, p program, stdout, stderr *cappedBuffer) error {
	ctx, cancel := context.WithTimeoutCause(ctx, d.options.HookTimeout, fmt.Errorf("it took over the limit of %v", d.options.HookTimeout))
	defer cancel()
	g, err := d.newGroup()
	if err != nil {
		return err
	}
	defer g.end()
	var streams [2]*os.File
	for i, buffer := range []*cappedBuffer{stdout, stderr} {
		o, err := g.newOutput()
		if err != nil {
			return err
		}
		streams[i] = o.writer
		o.consume(func(r io.Reader) { _, _ = io.Copy(buffer, r) }) // it ends with the pipe, or the deadline
		defer o.finish(pipeGrace)
	}
	p.stdout, p.stderr = streams[0], streams[1]
	_, exited, err := g.start(p)
	if err != nil {
		return err
	}
	select {
	case err := <-exited:
		if errors.Is(err, exec.ErrWaitDelay) { // a child of its own held the input open
			return nil
		}
		return err
	case <-ctx.Done():
		killAll(g.members)
		return fmt.Errorf("%w; %w", context.Cause(ctx), <-exited)
	}
}
