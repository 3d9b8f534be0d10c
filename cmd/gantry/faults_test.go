package main

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

func TestKilledServersLoseNothing(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, source string) {
		s, random := siteOn(t, source), rand.New(rand.NewPCG(1, 2))
		w := newWriters(s)
		for range 6 {
			p := s.start("Serving")
			w.during(p.url, func() {
				w.await(http.StatusOK, 2)
				time.Sleep(time.Duration(random.IntN(20_000)) * time.Microsecond)
				p.kill()
			})
		}
		require.NotEmpty(t, w.named(0, true), "no request was cut off")
		w.verify(s.start("Serving"))
	})
}

func TestSIGTERMAnswersEveryWriteThatItMakes(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, source string) {
		s := siteOn(t, source)
		w, p := newWriters(s), s.start("Serving")
		w.during(p.url, func() {
			w.await(http.StatusOK, 4)
			require.NoError(t, p.Process.Signal(syscall.SIGTERM))
			require.NoError(t, p.Wait(), &p.log)
		})
		require.ElementsMatch(t, w.named(http.StatusOK, true), requireWhole(t, s.start("Serving").Expect))
	})
}

func TestServerOutlivesPostgreSQL(t *testing.T) {
	t.Parallel()
	cluster := storetest.OwnCluster(t)
	s := siteOn(t, cluster.URL)
	w, p := newWriters(s), s.start("Serving")
	w.during(p.url, func() {
		for _, stop := range []func() error{cluster.Stop, cluster.Crash, cluster.Crash} {
			w.await(http.StatusOK, 4)
			require.NoError(t, stop())
			w.await(http.StatusServiceUnavailable, 4)
			p.GET("/healthz").Expect().Status(http.StatusServiceUnavailable)
			for _, path := range []string{"/1.0/charms", "/api/3/search"} {
				p.GET(path).Expect().Status(http.StatusServiceUnavailable).Body().Contains("The database is unavailable.")
			}
			require.NoError(t, cluster.Start())
		}
		w.await(http.StatusOK, 4)
	})
	// A connection that has been idle since may still fail once.
	require.Eventually(t, func() bool {
		status, _ := publish(p.url, w.bearer, w.named(http.StatusOK, true)[0])
		return status == http.StatusOK
	}, time.Minute, time.Millisecond)
	w.verify(p)
}

// cutAfterCommit relays to a cluster. While it is armed, the next commit's answer is lost.
func cutAfterCommit(t *testing.T, cluster *storetest.Cluster, armed *atomic.Bool) (source string) {
	address, err := url.Parse(cluster.URL)
	require.NoError(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { listener.Close() })
	relay := func(client net.Conn) {
		defer client.Close()
		server, err := net.Dial("unix", address.Query().Get("host")+"/.s.PGSQL.5432")
		if err != nil {
			return
		}
		defer server.Close()
		go func() { _, _ = io.Copy(server, client) }()
		for buffer := make([]byte, 1<<16); err == nil; {
			var n int
			if n, err = server.Read(buffer); bytes.Contains(buffer[:n], []byte("COMMIT\x00")) && armed.Swap(false) {
				return
			}
			_, _ = client.Write(buffer[:n]) // the other direction sees a failure too
		}
	}
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			go relay(client)
		}
	}()
	return "postgres://test@" + listener.Addr().String() + "/postgres?sslmode=disable"
}

func TestACommitInDoubtIsNot503(t *testing.T) {
	t.Parallel()
	var armed atomic.Bool
	s := siteOn(t, cutAfterCommit(t, storetest.OwnCluster(t), &armed))
	w, p := newWriters(s), s.start("Serving")
	armed.Store(true)
	status, answer := publish(p.url, w.bearer, "first") // which its key resolves
	require.Equal(t, http.StatusOK, status, answer)
	require.False(t, armed.Swap(true))
	p.as(w.bearer).PATCH("/1.0/~writer").WithJSON(map[string]string{"display_name": "Changed"}).Expect().
		Status(http.StatusInternalServerError).Body().Contains("may have taken effect")
	p.GET("/1.0/~writer").Expect().JSON().Object().HasValue("display_name", "Changed")
}

func TestUploadsThatComeToNothingLeaveNothing(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, source string) {
		s, spool := siteOn(t, source), t.TempDir()
		s.env = append(s.env, "TMPDIR="+spool)
		w, p := newWriters(s), s.start("Serving")
		const part = "--b\r\nContent-Disposition: form-data; name=archive; filename=a.zip\r\n\r\n"
		for _, path := range []string{"/1.0/charms/+op/upload", "/v1/catalog/packages"} {
			conn, err := net.Dial("tcp", strings.TrimPrefix(p.url, "http://"))
			require.NoError(t, err)
			defer conn.Close()
			fmt.Fprintf(conn, "POST %s HTTP/1.1\r\nHost: test\r\nAuthorization: %s\r\nX-Auth-Token: %s\r\nContent-Type: multipart/form-data; boundary=b\r\nContent-Length: 9000000\r\n\r\n%s%s",
				path, w.bearer, strings.TrimPrefix(w.bearer, "Bearer "), part, charmZip("cut", make([]byte, 3<<20)))
			require.NoError(t, conn.(*net.TCPConn).CloseWrite())
			answer, err := io.ReadAll(conn)
			require.NoError(t, err)
			require.Regexp(t, "(?s)^HTTP/1.1 400 .*The request body could not be read", string(answer))
		}
		left, err := os.ReadDir(spool)
		require.NoError(t, err)
		require.Empty(t, left)
		held, _ := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", p.Process.Pid)) // on Linux
		for _, descriptor := range held {
			file, _ := os.Readlink(descriptor)
			require.NotContains(t, file, spool)
		}
		require.Zero(t, count(t, source, "SELECT count(*) FROM lazr_chunks"))

		for _, name := range []string{"kept", "deleted"} {
			upload(p.as(w.bearer), name, make([]byte, 300_000)).Status(http.StatusCreated)
		}
		p.as(w.bearer).DELETE("/1.0/~writer/+charm/noble/deleted").Expect().Status(http.StatusOK)
		s.run(0, "tidy", "removed: 0")
		s.run(0, "tidy --older-than 0s", "removed: 1")
		require.Equal(t, 2, count(t, source, "SELECT count(*) FROM lazr_chunks"))
		p.GET("/1.0/~writer/+charm/noble/kept/archive").Expect().Body().IsEqual(string(charmZip("kept", make([]byte, 300_000))))
	})
}

func TestUploadsAreSpooledInTheDataFolderAndAFailureIsTheServers(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	missing := "TMPDIR=" + filepath.Join(s.dir, "missing")
	s.env = append(s.env, missing)
	upload(s.start("Serving").as(newWriters(s).bearer), "kept", nil).Status(http.StatusCreated)

	s = siteOn(t, storetest.SQLite(t)) // which has no data folder
	s.env = append(s.env, missing)
	client := s.start("Serving").as(newWriters(s).bearer)
	upload(client, "lost", nil).Status(http.StatusInternalServerError)
	client.PATCH("/1.0/~writer").WithJSON(map[string]string{"display_name": strings.Repeat("x", 1<<20)}).Expect().Status(http.StatusInternalServerError)
}
