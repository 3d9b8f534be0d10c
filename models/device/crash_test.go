package device

import (
	"context"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/testenv"
	"github.com/gantry-ws/gantry/models/internal/snapfile"
)

const id = "a.sideload"

// The service notes a second copy of itself. One child leaves its group, and one drops
// its environment; both keep the lock.
const service = `#!/bin/sh
root=$SNAP/../../..
exec 9> "$root/lock"
flock -w 2 9 || touch "$root/twice"
setsid sleep 1000 &
env -i sleep 1000 &
echo $$ > "$root/started"
wait
`

// perform does one step: an action, or a sideload written as "version/build".
func perform(d *Device, step string) error {
	request := Request{Action: Action(step), ID: id}
	if version, build, isFile := strings.Cut(step, "/"); isFile {
		packed, err := os.CreateTemp(d.options.Root, "")
		if err != nil {
			return err
		}
		defer packed.Close()
		_ = os.Remove(packed.Name())
		if err := snapfile.Pack(packed, fstest.MapFS{
			snapfile.PackageYAML: {Data: []byte("name: a\nvendor: v\nservices: [{name: s, start: run, stop-timeout: 1}]\nversion: " + version + "\nbinaries: [{name: run}, {name: " + version + build + ", exec: run}]")},
			"run":                {Data: []byte(service), Mode: 0o755}, "build": {Data: []byte(build)},
		}); err != nil {
			return err
		}
		info, _ := packed.Stat()
		request = Request{Action: Sideload, File: lazr.NewUpload(packed, info.Size(), "", ""), AllowUnsigned: true}
	}
	j, _, err := d.launch(request, d.queue(request.ID))
	if err != nil {
		return err
	}
	<-j.done
	return j.err
}

// fuse is a log that kills the process at one of its records. The device logs each step.
type fuse struct {
	slog.Handler
	left *atomic.Int64
}

func (fuse) Enabled(context.Context, slog.Level) bool { return true }

func (f fuse) Handle(context.Context, slog.Record) error {
	if f.left.Add(-1) == 0 {
		_ = syscall.Kill(os.Getpid(), syscall.SIGKILL)
		select {}
	}
	return nil
}

func open(root string, log slog.Handler) (*Device, error) {
	d, options := new(Device), Options{Root: root, Logger: slog.New(log)}
	if os.Geteuid() == 0 {
		options.User = "root"
	}
	return d, d.Open(context.Background(), options)
}

// TestMain lets the test run its own binary as a server that dies.
func TestMain(m *testing.M) {
	if root := os.Getenv("CRASH_ROOT"); root != "" {
		left := new(atomic.Int64)
		d, err := open(root, fuse{slog.DiscardHandler, left})
		if err == nil {
			after, _ := strconv.ParseInt(os.Args[2], 10, 64)
			left.Store(after)
			err = perform(d, os.Args[1])
		}
		if err != nil {
			panic(err)
		}
		return
	}
	os.Exit(m.Run())
}

// picture is a snap's record, code, data and launchers, as text.
func picture(t *testing.T, d *Device) string {
	r := d.state.Load().Snaps[id]
	text := fmt.Sprintln(r.Active, r.Last.Version, r.codeVersions(), r.Data, r.Journal)
	for _, dir := range []string{"apps/" + id, "var/lib/apps/" + id} {
		require.NoError(t, filepath.WalkDir(d.path(dir), func(path string, _ fs.DirEntry, _ error) error {
			content, _ := os.ReadFile(path)
			link, _ := os.Readlink(path)
			_, missing := os.Lstat(path)
			text += fmt.Sprintf("%s %.30q %s %v\n", strings.TrimPrefix(path, d.options.Root), content, link, missing == nil)
			return nil
		}))
	}
	launchers, _ := filepath.Glob(d.path(launchersDir, "*"))
	require.Len(t, launchers, map[bool]int{true: 2}[r.Active])
	for _, path := range launchers {
		script, err := os.ReadFile(path)
		require.NoError(t, err)
		text += strings.ReplaceAll(path+string(script), d.options.Root, "")
	}
	return text
}

// prepared does some steps on a new device, with each active version noting in its data
// that it ran.
func prepared(t *testing.T, steps []string) *Device {
	if testenv.NeedCommand(t, "flock"); runtime.GOOS != "linux" {
		testenv.Missing(t, "this test needs Linux")
	}
	d, err := open(t.TempDir(), slog.DiscardHandler)
	require.NoError(t, err)
	for i, step := range steps {
		require.NoError(t, perform(d, step))
		if d.state.Load().Snaps[id].Active {
			require.NoError(t, os.WriteFile(d.path("var/lib/apps", id, "current", fmt.Sprint("step", i)), []byte(step), 0o600))
		}
	}
	return d
}

func TestKillAtEveryStep(t *testing.T) {
	for name, story := range map[string]string{
		"install": "1/a", "update and collect": "1/a 2/a 3/a 4/a", "over stale data": "1/a 2/a rollback 2/b", "the same version": "1/a 1/b",
		"rollback": "1/a 2/a rollback", "deactivate": "1/a deactivate", "activate": "1/a deactivate activate", "remove": "1/a remove", "purge": "1/a remove purge",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			steps := strings.Fields(story)
			setup, last := steps[:len(steps)-1], steps[len(steps)-1]
			d := prepared(t, setup)
			want := map[OperationStatus]string{Failed: picture(t, d)}
			require.NoError(t, perform(d, last))
			want[Succeeded] = picture(t, d)
			require.NoError(t, d.Close(t.Context()))
			require.NotEqual(t, want[Failed], want[Succeeded])
			outcomes := map[OperationStatus]int{}
			for after, killed := 1, true; killed; after++ {
				var outcome OperationStatus
				outcome, killed = crash(t, setup, last, after, want)
				outcomes[outcome]++
			}
			require.Greater(t, outcomes[Failed], 2)
			require.Greater(t, outcomes[Succeeded], 2)
		})
	}
}

// crash has a server die in an operation, and checks what the next one makes of it.
func crash(t *testing.T, setup []string, step string, after int, want map[OperationStatus]string) (outcome OperationStatus, killed bool) {
	d := prepared(t, setup)
	require.NoError(t, d.Close(t.Context()))
	server := exec.Command(os.Args[0], step, strconv.Itoa(after))
	server.Env = append(os.Environ(), "CRASH_ROOT="+d.options.Root, "GORACE=atexit_sleep_ms=0")
	output, err := server.CombinedOutput()
	require.Empty(t, string(output))
	killed = err != nil

	d, err = open(d.options.Root, slog.DiscardHandler)
	require.NoError(t, err)
	defer func() { require.NoError(t, d.Close(t.Context())) }()
	operations := d.state.Load().Operations
	require.Len(t, operations, len(setup)+1)
	outcome = operations[len(setup)].Status
	require.Equal(t, want[outcome], picture(t, d), "killed at step %d, and %s", after, outcome)
	if r := d.state.Load().Snaps[id]; r.Active {
		require.Eventually(t, func() bool {
			started, _ := os.ReadFile(d.path("started"))
			command, _ := os.ReadFile("/proc/" + strings.TrimSpace(string(started)) + "/cmdline")
			return strings.Contains(string(command), id+"/"+r.Last.Version+"/run")
		}, time.Minute, 5*time.Millisecond)
	} else {
		require.Empty(t, processes(0, d.markPrefix()))
	}
	require.NoFileExists(t, d.path("twice"), "killed at step %d", after)
	return outcome, killed
}
