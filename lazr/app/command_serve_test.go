package app_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestCommandsWorkBesideAWritingServer(t *testing.T) {
	eachProgram(t, func(t *testing.T, p *program) {
		p.run("user", "add", "writer")
		s, token := p.serve("--rate-limit", "0"), p.token("writer")
		ctx, finish := context.WithCancel(t.Context())
		var writers sync.WaitGroup
		defer writers.Wait()
		defer finish()
		var written atomic.Int64
		for range 3 {
			writers.Go(func() {
				for ctx.Err() == nil && !t.Failed() {
					s.jot(token).Status(http.StatusCreated)
					written.Add(1)
				}
			})
		}
		const users = 3
		for i := range users {
			name := "user" + strconv.Itoa(i)
			p.run("user", "add", name)
			s.jot(p.token(name)).Status(http.StatusCreated)
		}
		finish()
		writers.Wait()
		require.Empty(t, s.stop())
		require.Positive(t, written.Load())
		require.Equal(t, fmt.Sprint(written.Load()+users), p.run("count"))
	})
}

func TestSignalLetsAnUploadFinish(t *testing.T) {
	for _, signal := range []os.Signal{syscall.SIGTERM, os.Interrupt} {
		p := newProgram(t)
		s := p.serve()
		address := strings.TrimPrefix(s.url, "http://")
		dial := func() net.Conn {
			conn, err := net.Dial("tcp", address)
			require.NoError(t, err)
			t.Cleanup(func() { conn.Close() })
			return conn
		}
		idle, upload := dial(), dial()
		fmt.Fprint(idle, "GET /healthz HTTP/1.1\r\nHost: test\r\n\r\n")
		require.Equal(t, "ok\n", readReply(t, bufio.NewReader(idle), http.StatusOK))
		fmt.Fprint(upload, "POST /echo HTTP/1.1\r\nHost: test\r\nContent-Length: 4\r\nExpect: 100-continue\r\n\r\n")
		replies := bufio.NewReader(upload)
		readReply(t, replies, http.StatusContinue)

		require.NoError(t, s.cmd.Process.Signal(signal))
		_, _ = io.Copy(io.Discard, idle) // it is closed as the shutdown begins
		fmt.Fprint(upload, "late")
		require.Equal(t, "late", readReply(t, replies, http.StatusOK))
		require.NoError(t, s.cmd.Wait(), &s.stderr)
	}
}

func readReply(t *testing.T, replies *bufio.Reader, status int) string {
	t.Helper()
	reply, err := http.ReadResponse(replies, nil)
	require.NoError(t, err)
	defer reply.Body.Close()
	require.Equal(t, status, reply.StatusCode)
	body, err := io.ReadAll(reply.Body)
	require.NoError(t, err)
	return string(body)
}

func TestOnServeRunsForAsLongAsTheServer(t *testing.T) {
	p := newProgram(t, "NOTE_PAD_ANNEX=annex")
	t.Chdir(p.dir) // a socket's path must be short
	s := p.serve()
	conn, err := net.Dial("unix", "annex")
	require.NoError(t, err)
	defer conn.Close()
	fmt.Fprint(conn, "GET /healthz HTTP/1.1\r\nHost: test\r\n\r\n")
	require.Equal(t, "ok\n", readReply(t, bufio.NewReader(conn), http.StatusOK))
	require.Contains(t, s.stop(), `msg="annex stopping" ping=<nil>`)
	require.NoFileExists(t, filepath.Join(p.dir, "annex"))
}

func TestLinksBehindAProxy(t *testing.T) {
	p := newProgram(t)
	link := func(args ...string) any {
		s := p.serve(args...)
		reply := s.GET("/1.0/").WithHost("inner.test").WithHeader("X-Forwarded-Host", "outer.test").WithHeader("X-Forwarded-Proto", "https")
		return reply.Expect().Status(http.StatusOK).JSON().Path("$.notes_collection_link").Raw()
	}
	require.Equal(t, "http://inner.test/1.0/notes", link())
	require.Equal(t, "http://inner.test/pad/1.0/notes", link("--base-url", "/pad", "--trusted-proxy", "192.0.2.0/24"))
	require.Equal(t, "https://outer.test/1.0/notes", link("--trusted-proxy", "127.0.0.1"))
	require.Equal(t, "https://fixed.test/pad/1.0/notes", link("--base-url", "https://fixed.test/pad/", "--trusted-proxy", "127.0.0.1"))
}
