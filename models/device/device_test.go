package device

import (
	"log/slog"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestARootHasOneServerAndAKnownFormat(t *testing.T) {
	d := prepared(t, nil)
	_, err := open(d.options.Root, slog.DiscardHandler)
	require.ErrorContains(t, err, "another server")
	require.NoError(t, d.Close(t.Context()))
	require.NoError(t, os.WriteFile(d.path(stateDir, "state.json"), []byte(`{"format": 2, "snaps": []}`), 0o600))
	_, err = open(d.options.Root, slog.DiscardHandler)
	require.ErrorContains(t, err, "newer release")
}

func TestOnlyRootMustNameAUser(t *testing.T) {
	_, err := credentialFor("")
	require.Equal(t, os.Geteuid() == 0, err != nil)
	_, err = credentialFor("no-such-user")
	require.ErrorContains(t, err, "--device-user")
}

func TestOnlyEnabledServicesComeBack(t *testing.T) {
	for step, want := range map[string]RunState{"stop": Started, "disable": Stopped} {
		d := prepared(t, []string{"1/a", step})
		require.NoError(t, d.Close(t.Context()))
		d, err := open(d.options.Root, slog.DiscardHandler)
		require.NoError(t, err)
		services, err := d.Services(id, "s")
		require.NoError(t, err)
		require.Equal(t, want, services[0].State)
		require.NoError(t, d.Close(t.Context()))
	}
}

func TestLaunchersAppearForSnapsThatHadNone(t *testing.T) {
	d := prepared(t, []string{"1/a"})
	want := picture(t, d)
	require.NoError(t, d.Close(t.Context()))
	require.NoError(t, os.RemoveAll(d.path(launchersDir)))
	d, err := open(d.options.Root, slog.DiscardHandler)
	require.NoError(t, err)
	require.Equal(t, want, picture(t, d))
	require.NoError(t, d.Close(t.Context()))
}

func TestOperationsAreBounded(t *testing.T) {
	var s state
	for range maxRunning {
		require.NoError(t, s.add(Operation{Status: Running}))
	}
	require.ErrorContains(t, s.add(Operation{Status: Running}), "limit of 128 operations")
	s.Operations = s.Operations[:1]
	for range 2 * keptOperations {
		require.NoError(t, s.add(Operation{Status: Succeeded}))
	}
	require.Len(t, s.Operations, 1+keptOperations+1)
	for range 10 {
		require.NoError(t, s.add(Operation{Status: Failed, Failure: strings.Repeat("x", keptBytes/2)}))
	}
	require.Len(t, s.Operations, 1+2+1)
	require.Equal(t, Running, s.Operations[0].Status)
}

func TestASlowListenerIsDropped(t *testing.T) {
	d := prepared(t, nil)
	events, stop := d.Listen()
	defer stop()
	for range 2 * eventBacklog {
		d.announce(Event{})
	}
	received := 0
	for range events {
		received++
	}
	require.Equal(t, eventBacklog, received)
	require.NoError(t, d.Close(t.Context()))
}

func TestCopyingDataFollowsNoLink(t *testing.T) {
	from, to, outside := t.TempDir(), t.TempDir(), t.TempDir()
	require.NoError(t, os.WriteFile(from+"/file", []byte("kept"), 0o400))
	require.NoError(t, os.Symlink(outside, from+"/link"))
	require.NoError(t, new(Device).copyData(from, to))
	target, err := os.Readlink(to + "/link")
	require.NoError(t, err)
	require.Equal(t, outside, target)
	original, _ := os.Stat(from + "/file")
	copied, err := os.Stat(to + "/file")
	require.NoError(t, err)
	require.Equal(t, []any{original.Mode(), original.ModTime(), original.Size()}, []any{copied.Mode(), copied.ModTime(), copied.Size()})
}

func TestAServiceThatCannotBeRelaunchedIsTriedAgain(t *testing.T) {
	d := prepared(t, []string{"1/a"})
	state := func(want RunState) func() bool {
		return func() bool { services, _ := d.Services(id, "s"); return services[0].State == want }
	}
	program := d.path("apps", id, "1/run")
	require.NoError(t, os.Chmod(program, 0o644))
	killAll(func() []int { return processes(0, d.markPrefix()) })
	require.Eventually(t, state(Restarting), time.Minute, time.Millisecond)
	time.Sleep(3 * firstBackOff) // for a launch to fail
	require.NoError(t, os.Chmod(program, 0o755))
	require.Eventually(t, state(Started), time.Minute, time.Millisecond)
	require.NoError(t, d.Close(t.Context()))
}
