package snappy_test

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"os/user"
	"path/filepath"

	"github.com/gantry-ws/gantry/exports"
	"github.com/gantry-ws/gantry/exports/internal/catalogtest"
	"github.com/gantry-ws/gantry/exports/snappy"
	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models/device"
)

func ExampleServe() {
	catalog, dir, done := catalogtest.OpenEmpty(exports.App())
	defer done()
	ctx := catalog.Service.Context(context.Background(), lazr.Caller{})
	me, err := user.Current()
	catalogtest.Check(err)
	var d device.Device
	catalogtest.Check(d.Open(ctx, device.Options{Root: filepath.Join(dir, "device"), User: me.Username, Logger: catalog.Logger}))
	defer func() { catalogtest.Check(d.Close(ctx)) }()

	stop, err := snappy.Serve(ctx, &d)
	catalogtest.Check(err)
	defer func() { catalogtest.Check(stop(ctx)) }()

	socket := http.Client{Transport: &http.Transport{DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "unix", d.SocketPath())
	}}}
	reply, err := socket.Get("http://localhost/")
	catalogtest.Check(err)
	defer reply.Body.Close()
	body, err := io.ReadAll(reply.Body)
	catalogtest.Check(err)
	fmt.Printf("%s", body)
	// Output: {"result":["/1.0"],"status":"OK","status_code":200,"type":"sync"}
}
