package snappy_test

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/exports"
	kit "github.com/gantry-ws/gantry/exports/internal/catalogtest"
)

func launch(t *testing.T, d kit.Device, name string, args ...string) string {
	t.Helper()
	command := exec.CommandContext(t.Context(), filepath.Join(d.Root, "bin", name), args...)
	command.Dir, command.Env = d.Root, []string{"TERM=callers", "SNAP_VERSION=callers"}
	output, err := command.CombinedOutput()
	require.NoError(t, err, "%s", output)
	return string(output)
}

func TestLaunchersFollowTheirSnap(t *testing.T) {
	t.Parallel()
	d := kit.StartDevice(t, exports.App(), "")
	version := func(number, binaries string) []byte {
		return kit.Snap("hi", number, "binaries: "+binaries).With("bin/say", "#!/bin/sh\necho $SNAP_VERSION $TERM $PWD $SNAP_OLD_PWD \"$@\"").Click()
	}
	said := func(number, args string) string {
		return fmt.Sprintf("%s callers %s/apps/hi.admin/%[1]s %[2]s %s\n", number, d.Root, args)
	}
	d.Publish(version("1", "[{name: bin/say}, {name: old, exec: bin/say first}]"))
	kit.Succeeded(d.Act("hi.admin", "install"))
	require.Equal(t, said("1", "first a  b"), launch(t, d, "hi.old", "a  b"))
	d.Publish(version("2", "[{name: bin/say}, {name: hi, exec: bin/say}]"))
	kit.Succeeded(d.Act("hi.admin", "update"))
	require.Equal(t, []string{"hi", "hi.say"}, d.Names("bin"))
	require.Equal(t, said("2", "*"), launch(t, d, "hi.say", "*"))
	kit.Succeeded(d.Act("hi.admin", "rollback"))
	require.Equal(t, []string{"hi.old", "hi.say"}, d.Names("bin"))
	require.Equal(t, said("1", "x"), launch(t, d, "hi.say", "x"))
	kit.Succeeded(d.Act("hi.admin", "remove"))
	require.Empty(t, d.Names("bin"))

	kit.Succeeded(d.Sideload(version("3", "[{name: bin/say}]")))
	kit.Succeeded(d.Act("hi.admin", "purge")) // another origin's end takes none of them
	require.Equal(t, []string{"hi.say"}, d.Names("bin"))
}

func TestASnapsTextStaysTextInItsLauncher(t *testing.T) {
	t.Parallel()
	d := kit.StartDevice(t, exports.App(), "")
	kit.Succeeded(d.Sideload(kit.Files{
		"chain": "#!/bin/sh\nCHAINED=yes exec \"$@\"",
		"it's":  "#!/bin/sh\nprintf '%s|' \"$A\" \"$B\" \"$CHAINED\" \"$PWD\" \"$@\"",
		"meta/snap.yaml": `name: odd
version: 1
environment: {A: "'; echo \"out\"\n` + "`id`" + ` $(id) \\"}
apps:
  odd: {command: "it's ;id $SNAP_NAME >x", command-chain: [chain], environment: {B: $SNAP_NAME-b}}
  daemon: {command: chain, daemon: oneshot}
  ../up: {command: chain}
`,
	}.Click()))
	require.Equal(t, []string{"odd"}, d.Names("bin"))
	require.Equal(t, "'; echo \"out\"\n`id` $(id) \\|odd-b|yes|"+d.Root+"|;id|odd|>x|$HOME|", launch(t, d, "odd", "$HOME"))
}
