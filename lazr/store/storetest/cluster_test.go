//go:build unix

package storetest_test

import (
	"bufio"
	"fmt"
	"io"
	"net/url"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/store"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

func TestClusterEndsWithKilledTests(t *testing.T) {
	source := storetest.Postgres(t)
	if os.Getenv("STORETEST_CHILD") != "" {
		fmt.Println(source)
		_, _ = io.Copy(io.Discard, os.Stdin)
		return
	}
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env, child.SysProcAttr = append(os.Environ(), "STORETEST_CHILD=1"), &syscall.SysProcAttr{Setpgid: true}
	_, err := child.StdinPipe()
	require.NoError(t, err)
	output, err := child.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, child.Start())
	line, err := bufio.NewReader(output).ReadString('\n')
	require.NoError(t, err)
	address, err := url.Parse(strings.TrimSpace(line))
	require.NoError(t, err)
	dir := address.Query().Get("host")
	require.DirExists(t, dir)
	db, err := store.Open(t.Context(), address.String())
	require.NoError(t, err)
	defer db.Close()

	require.NoError(t, syscall.Kill(-child.Process.Pid, syscall.SIGKILL))
	require.Error(t, child.Wait())
	require.Eventually(t, func() bool {
		_, err := os.Stat(dir)
		return os.IsNotExist(err)
	}, time.Minute, 20*time.Millisecond)
	require.Error(t, db.Ping(t.Context()))
}
