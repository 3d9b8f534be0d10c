package main

import (
	"crypto/rand"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/store"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
	"github.com/gantry-ws/gantry/lazr/testenv"
)

// onSmallDisk runs the test again with mounts of its own, and gives it a disk of 16 MiB.
func onSmallDisk(t *testing.T, test func(disk string)) {
	if disk := os.Getenv("SMALL_DISK"); disk != "" {
		require.NoError(t, syscall.Mount("tmpfs", disk, "tmpfs", 0, "size=16m,mode=777"))
		test(disk)
		return
	}
	t.Parallel()
	disk, err := os.MkdirTemp("/tmp", "disk") // where PostgreSQL's user can reach it
	require.NoError(t, err)
	defer os.Remove(disk)
	again := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	again.Env, again.SysProcAttr = append(os.Environ(), "SMALL_DISK="+disk), &syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNS}
	output, err := again.CombinedOutput()
	if os.IsPermission(err) {
		testenv.Skip(t, "this test mounts a small disk, which needs root")
	}
	require.NoError(t, err, string(output))
}

func noise(size int) []byte {
	content := make([]byte, size)
	_, _ = rand.Read(content) // it never fails
	return content
}

const diskIsFull = "The server's disk is full. Nothing was changed."

func TestFullDiskUnderSQLite(t *testing.T) {
	onSmallDisk(t, func(disk string) {
		source := filepath.Join(disk, "gantry.db")
		s := siteOn(t, source)
		s.env = append(s.env, "TMPDIR="+disk)
		w, p := newWriters(s), s.start("Serving")
		for _, size := range []int{20 << 20, 8 << 20} { // too large to spool, then to store
			upload(p.as(w.bearer), "large", noise(size)).Status(http.StatusInsufficientStorage).Body().HasPrefix(diskIsFull)
		}
		status, answer := publish(p.url, w.bearer, "before")
		require.Equal(t, http.StatusOK, status, answer)

		filler := filepath.Join(disk, "filler")
		require.ErrorIs(t, os.WriteFile(filler, make([]byte, 16<<20), 0o600), syscall.ENOSPC)
		p.as(w.bearer).PATCH("/1.0/~before/+charm/noble/before").WithJSON(map[string]string{"summary": "Lost", "description": strings.Repeat("x", 90_000)}).
			Expect().Status(http.StatusInsufficientStorage).Body().HasPrefix(diskIsFull)
		require.Equal(t, []string{"before"}, requireWhole(t, p.Expect))
		s.run(1, "backup "+filepath.Join(disk, "backup"), "no space left")

		require.NoError(t, os.Remove(filler))
		status, answer = publish(p.url, w.bearer, "after")
		require.Equal(t, http.StatusOK, status, answer)
		require.ElementsMatch(t, []string{"before", "after"}, requireWhole(t, p.Expect))
		require.Equal(t, 2, count(t, source, "SELECT count(*) FROM lazr_chunks"))
		left, _ := filepath.Glob(filepath.Join(disk, "*"))
		require.Equal(t, []string{source, source + "-shm", source + "-wal"}, left)
	})
}

func TestFullDiskUnderPostgreSQL(t *testing.T) {
	storetest.Postgres(t) // which skips the test if there is none
	onSmallDisk(t, func(disk string) {
		cluster := storetest.OwnCluster(t, "autovacuum = off") // its snapshot could keep the dead rows
		db, err := store.Open(t.Context(), cluster.URL)
		require.NoError(t, err)
		defer db.Close()
		s := siteOn(t, cluster.URL)
		w := newWriters(s)
		for _, statement := range []string{
			"COPY (SELECT WHERE false) TO PROGRAM 'mkdir " + disk + "/space'", // as its own user; a row would meet a closed pipe
			"CREATE TABLESPACE small LOCATION '" + disk + "/space'", "ALTER TABLE lazr_chunks SET TABLESPACE small",
		} {
			_, err := db.Bun(t.Context()).ExecContext(t.Context(), statement)
			require.NoError(t, err)
		}
		p, filler := s.start("Serving"), filepath.Join(disk, "filler")
		require.NoError(t, os.WriteFile(filler, make([]byte, 1<<20), 0o600))
		upload(p.as(w.bearer), "large", noise(20<<20)).Status(http.StatusInsufficientStorage).Body().HasPrefix(diskIsFull)
		require.Zero(t, count(t, cluster.URL, "SELECT (SELECT count(*) FROM lazr_chunks) + (SELECT count(*) FROM lazr_files)"))
		require.NoError(t, os.Remove(filler))                                       // a vacuum needs a little room
		_, err = db.Bun(t.Context()).ExecContext(t.Context(), "VACUUM lazr_chunks") // as autovacuum would
		require.NoError(t, err)
		upload(p.as(w.bearer), "smaller", noise(4<<20)).Status(http.StatusCreated)
	})
}
