package catalogtest

import (
	"context"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"github.com/gavv/httpexpect/v2"
	"github.com/spf13/pflag"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
	"github.com/gantry-ws/gantry/lazr/testenv"
)

// Device is a running catalog that manages a device.
type Device struct {
	*lazrtest.Server
	Root          string
	Admin, Socket *httpexpect.Expect
	SocketClient  *http.Client

	t testing.TB
}

// EachDevice runs a test in parallel on each database.
func EachDevice(t *testing.T, catalog func() app.App, test func(*testing.T, Device)) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, source string) { test(t, StartDevice(t, catalog(), source)) })
}

// StartDevice runs a catalog as serve would with a device's flags, on SQLite if no
// database is named. Root's snaps run as nobody, and jobs only when the test runs them.
func StartDevice(t testing.TB, catalog app.App, database string, flags ...string) Device {
	t.Helper()
	if runtime.GOOS != "linux" {
		testenv.Missing(t, "this test needs Linux")
	}
	root, err := os.MkdirTemp("", "device") // a test's own folder is too long for a socket, and closed to nobody
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, os.RemoveAll(root)) })
	require.NoError(t, os.Chmod(root, 0o755))
	if flags = append(flags, "--no-workers", "--device-root", root); os.Geteuid() == 0 {
		flags = append(flags, "--device-user", "nobody")
	}
	set := pflag.NewFlagSet("serve", pflag.ContinueOnError)
	catalog.ServeFlags(set)
	require.NoError(t, set.Parse(flags))
	d := Device{Server: lazrtest.StartWith(t, catalog, app.Options{DB: database}), Root: root, t: t}
	stop, err := catalog.OnServe(t.Context(), d.Instance)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, stop(context.Background())) })
	d.SocketClient = &http.Client{Transport: &http.Transport{DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "unix", filepath.Join(root, "run/snapd.socket"))
	}}}
	t.Cleanup(d.SocketClient.CloseIdleConnections)
	d.Admin = d.AsAdmin("admin")
	d.Socket = httpexpect.WithConfig(httpexpect.Config{BaseURL: "http://localhost", Client: d.SocketClient, Reporter: httpexpect.NewRequireReporter(t)})
	return d
}

// Publish puts a snap in the store, with admin as its origin.
func (d Device) Publish(snap []byte) {
	Upload(d.Admin, "packages", snap, "is_public=true").Status(http.StatusCreated)
}

// Until waits for a condition, which a working program meets in moments.
func Until(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// Result reads the result of a GET on the socket.
func (d Device) Result(path string) *httpexpect.Value {
	return Read(d.Socket, path).HasValue("type", "sync").HasValue("status", "OK").HasValue("status_code", 200).Value("result")
}

// Ended sends a request on the socket, and returns its operation once that has ended.
func (d Device) Ended(request *httpexpect.Request) *httpexpect.Object {
	return d.Await(request.Expect().Status(http.StatusAccepted).Header("Location").Raw())
}

// Await returns an operation once it has ended.
func (d Device) Await(path string) (op *httpexpect.Object) {
	Until(d.t, path, func() bool {
		op = d.Result(path).Object()
		return op.Value("status").Raw() != "running"
	})
	return op
}

// Act asks on the socket for an action on a package, and returns the ended operation.
func (d Device) Act(id, action string) *httpexpect.Object {
	return d.Ended(d.Socket.POST("/1.0/packages/" + id).WithJSON(Object{"action": action}))
}

// Sideload installs an unsigned snap, and returns the ended operation.
func (d Device) Sideload(snap []byte) *httpexpect.Object {
	return d.Ended(d.Socket.POST("/1.0/packages").WithHeader("X-Allow-Unsigned", "").WithBytes(snap))
}

// Succeeded checks that an operation did.
func Succeeded(op *httpexpect.Object) *httpexpect.Object {
	if op.Value("status").Raw() != "succeeded" {
		op.Value("output").IsNull() // to show the cause
	}
	return op.HasValue("status", "succeeded")
}

// Failed checks that an operation did, for a cause.
func Failed(op *httpexpect.Object, cause string) {
	op.HasValue("status", "failed").Path("$.output.str").String().Contains(cause)
}

// Names lists a folder of the device, which is empty if it is absent.
func (d Device) Names(dir string) (names []string) {
	entries, _ := os.ReadDir(filepath.Join(d.Root, dir))
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}
