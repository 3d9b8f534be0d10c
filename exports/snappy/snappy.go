// Package snappy serves a device as Snappy's REST API 1.0, on its unix socket.
package snappy

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"net"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gantry-ws/gantry/exports/internal/reply"
	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models/device"
)

// access is how much a peer may do. Each level includes those before it.
type access int

const (
	guest   access = iota // a peer that is not known
	user                  // any user of the machine
	trusted               // root, and the server's own user
)

type accessKey struct{}

func accessOf(connection net.Conn) access {
	switch uid, known := peerUID(connection); {
	case !known:
		return guest
	case uid == 0 || uid == os.Geteuid():
		return trusted
	}
	return user
}

// Serve listens on the device's socket until stop is called. The context must be from a
// lazr service, and its end closes the streams of events.
func Serve(ctx context.Context, d *device.Device) (stop func(context.Context) error, err error) {
	if err := os.Remove(d.SocketPath()); err != nil && !errors.Is(err, fs.ErrNotExist) { // the device's lock says that it is stale
		return nil, err
	}
	listener, err := net.Listen("unix", d.SocketPath())
	if err != nil {
		return nil, fmt.Errorf("%w (a socket's path can have at most 107 bytes)", err)
	}
	if err := os.Chmod(d.SocketPath(), 0o666); err != nil { // each request is held to its peer's rights
		return nil, errors.Join(err, listener.Close())
	}
	server := &http.Server{
		Handler: routes(ctx, d), ReadHeaderTimeout: 20 * time.Second, IdleTimeout: 2 * time.Minute,
		BaseContext: func(net.Listener) context.Context { return context.WithoutCancel(ctx) },
		ConnContext: func(ctx context.Context, c net.Conn) context.Context {
			return context.WithValue(ctx, accessKey{}, accessOf(c))
		},
	}
	go func() { _ = server.Serve(listener) }() // it ends only when it is shut down
	return server.Shutdown, nil
}

// exchange is a request and its answer.
type exchange struct {
	w       http.ResponseWriter
	r       *http.Request
	device  *device.Device
	serving context.Context
}

type methods = map[string]func(exchange) error

func routes(serving context.Context, d *device.Device) http.Handler {
	mux := http.NewServeMux()
	// readers is who may GET. Any other method is for the trusted.
	route := func(pattern string, readers access, handlers methods) {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			x := exchange{w, r, d, serving}
			if err := x.dispatch(readers, handlers); err != nil {
				refusal := lazr.AsError(r.Context(), err)
				_ = x.envelope("error", refusal.Status, failure{refusal.Error(), r.Method + " " + r.URL.Path}) // it holds only text
			}
		})
	}
	const get, post, put = http.MethodGet, http.MethodPost, http.MethodPut
	// Hooks can be slow, so they have turns of their own.
	costly, hook := newGate().guard, newGate().guard
	route("/", guest, nil)
	route("/{$}", guest, methods{get: func(x exchange) error { return x.send([]string{"/1.0"}) }})
	route("/1.0", guest, methods{get: exchange.describeSystem})
	route("/1.0/packages", user, methods{get: costly(exchange.listPackages), post: exchange.sideload, put: hook(exchange.configureMany)})
	route("/1.0/packages/{id}", user, methods{get: costly(exchange.showPackage), post: costly(exchange.changePackage)})
	route("/1.0/packages/{id}/config", trusted, methods{get: hook(exchange.showConfig), put: hook(exchange.configure)})
	route("/1.0/packages/{id}/services", user, methods{get: costly(exchange.showServices), put: costly(exchange.controlServices)})
	route("/1.0/packages/{id}/services/{service}", user, methods{get: costly(exchange.showServices), put: costly(exchange.controlServices)})
	route("/1.0/packages/{id}/services/{service}/logs", trusted, methods{get: costly(exchange.showLogs)})
	route("/1.0/operations/{id}", trusted, methods{get: costly(exchange.showOperation), post: hook(exchange.answerLicense), http.MethodDelete: exchange.forgetOperation})
	route("/1.0/events", trusted, methods{get: exchange.streamEvents})
	route("/1.0/icons/{file}", user, methods{get: costly(exchange.sendStoreIcon)})
	route("/1.0/icons/{id}/icon", user, methods{get: costly(exchange.sendIcon)})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if trimmed := strings.TrimSuffix(r.URL.Path, "/"); trimmed != "" {
			r.URL.Path = trimmed
		}
		mux.ServeHTTP(w, r)
	})
}

func (x exchange) dispatch(readers access, handlers methods) error {
	if handlers == nil || !reply.IsText(x.r.URL.Path) {
		return lazr.NotFound("There is nothing at this address.")
	}
	if err := reply.Require(x.w, x.r, slices.Sorted(maps.Keys(handlers))...); err != nil {
		return err
	}
	method := strings.Replace(x.r.Method, http.MethodHead, http.MethodGet, 1)
	if peer := x.peer(); peer < readers || peer < trusted && method != http.MethodGet {
		return lazr.Errorf(http.StatusForbidden, "Only root and the server's own user may do this.")
	}
	return handlers[method](x)
}

func (x exchange) peer() access {
	level, _ := x.r.Context().Value(accessKey{}).(access)
	return level
}

type failure struct {
	Cause   string `json:"str"`
	Context string `json:"msg"`
}

func (x exchange) envelope(kind string, status int, result any) error {
	return reply.JSON(x.w, status, struct {
		Result     any    `json:"result"`
		Status     string `json:"status"`
		StatusCode int    `json:"status_code"`
		Type       string `json:"type"`
	}{result, http.StatusText(status), status, kind})
}

func (x exchange) send(result any) error { return x.envelope("sync", http.StatusOK, result) }

func (x exchange) id() string { return x.r.PathValue("id") }

func badRequest(format string, args ...any) error {
	return lazr.Errorf(http.StatusBadRequest, format, args...)
}

// maxBody is the most bytes of JSON or configuration.
const maxBody = 1 << 20

func (x exchange) body() ([]byte, error) {
	body, err := io.ReadAll(http.MaxBytesReader(x.w, x.r.Body, maxBody))
	if err != nil {
		return nil, badRequest("The body cannot be read, or is over the limit of %d bytes: %v.", maxBody, err)
	}
	return body, nil
}

func (x exchange) decode(into any) error {
	if err := json.NewDecoder(http.MaxBytesReader(x.w, x.r.Body, maxBody)).Decode(into); err != nil {
		return badRequest("Expected a JSON object of at most %d bytes: %v.", maxBody, err)
	}
	return nil
}

func timestamp(moment time.Time) string { return strconv.FormatInt(moment.UnixMicro(), 10) }

// describeSystem names the release of Snappy whose API this is. The store has one channel.
func (x exchange) describeSystem() error {
	return x.send(map[string]string{"api_compat": "0", "default_channel": "stable", "flavor": "core", "release": "15.04"})
}
