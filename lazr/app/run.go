package app

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// site is a server with its listener.
type site struct {
	listener net.Listener
	*http.Server
}

// origin is an address at which this machine reaches the site.
func (s *site) origin() string {
	addr := *s.listener.Addr().(*net.TCPAddr)
	if addr.IP.IsUnspecified() {
		addr.IP = net.IPv4(127, 0, 0, 1)
	}
	if s.TLSConfig != nil {
		return "https://" + addr.String()
	}
	return "http://" + addr.String()
}

func (s *site) serve() error {
	if s.TLSConfig != nil {
		return s.ServeTLS(s.listener, "", "")
	}
	return s.Serve(wire.Gathering(s.listener, s.Server))
}

// run serves between the start and the stop of [App.OnServe]. It returns once the context
// has ended, or a listener has failed, and requests have finished.
func (i *Instance) run(ctx context.Context, sites []*site, ready func()) (err error) {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	var stopBeside func(context.Context) error
	if i.app.OnServe != nil {
		if stopBeside, err = i.app.OnServe(ctx, i); err != nil {
			return err
		}
	}
	ready()
	var background sync.WaitGroup
	background.Go(func() { i.keepTidy(ctx) })
	for _, s := range sites {
		background.Go(func() { stop(s.serve()) })
	}
	<-ctx.Done()
	if failure, ok := errors.AsType[*net.OpError](context.Cause(ctx)); ok {
		err = failure
	}
	for _, s := range sites {
		failure := within(ctx, i.grace, s.Shutdown)
		if errors.Is(failure, context.DeadlineExceeded) {
			failure = errors.Join(fmt.Errorf("cut off the requests that were still running after %v", i.grace), s.Close())
		}
		err = errors.Join(err, failure)
	}
	if background.Wait(); stopBeside != nil {
		err = errors.Join(err, within(ctx, i.grace, stopBeside))
	}
	return err
}

// within gives a shutdown its time, though the context has ended.
func within(ctx context.Context, grace time.Duration, stop func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), grace)
	defer cancel()
	return stop(ctx)
}

// unusedFileAge is far longer than an upload waits for its transaction.
const unusedFileAge = time.Hour

func (i *Instance) keepTidy(ctx context.Context) {
	for wait := time.Minute; ; wait = time.Hour {
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
		if _, err := i.Tidy(ctx, unusedFileAge); err != nil && ctx.Err() == nil {
			i.Logger.Error("tidying the database failed", "error", err)
		}
	}
}

// Tidy is [lazr.Service.Tidy], and also removes expired credentials. The serve command
// calls it every hour; a program that serves an instance itself should do the same.
func (i *Instance) Tidy(ctx context.Context, age time.Duration) (files int, err error) {
	files, err = i.Service.Tidy(ctx, age)
	return files, errors.Join(err, i.Accounts.Prune(ctx))
}
