package app

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"
)

const (
	defaultListen = "127.0.0.1:8080"
	// shutdownGrace is how long requests may take to finish after a signal.
	shutdownGrace = 30 * time.Second
)

func (c *commandLine) serveCommand() *cobra.Command {
	var listen string
	var proxies []string
	var demo bool
	cmd := &cobra.Command{
		Use: "serve", Args: takes(0),
		Short:   "Migrate the database, then serve the API",
		Example: fmt.Sprintf("  %s serve --listen 127.0.0.1:9000 --base-url https://api.example.com", c.Name),
		PreRunE: func(*cobra.Command, []string) (err error) {
			c.options.TrustedProxies, err = parseNetworks(proxies)
			return err
		},
		RunE: c.withInstance(func(cmd *cobra.Command, instance *Instance, _ []string) error {
			listener, err := net.Listen("tcp", listen)
			if err != nil {
				return fmt.Errorf("%w; choose another address with --listen", err)
			}
			defer listener.Close()
			greeting, err := instance.greeting(cmd.Context(), c.options.BaseURL, listener, demo)
			if err != nil {
				return err
			}
			return instance.withOnServe(cmd.Context(), func() error {
				fmt.Fprint(cmd.OutOrStdout(), greeting)
				return instance.serve(cmd.Context(), listener)
			})
		}),
	}
	flags := cmd.Flags()
	flags.StringVar(&listen, "listen", defaultListen, "`address` to listen on; port 0 picks a free one")
	flags.StringVar(&c.options.BaseURL, "base-url", "", "public `URL` for links and signatures, if behind a proxy")
	flags.StringSliceVar(&proxies, "trusted-proxy", nil, "believe the X-Forwarded headers from this address or `network`; may be repeated")
	flags.BoolVar(&demo, "demo", false, "add sample data and an administrator named demo, and print a password and a token")
	if c.ServeFlags != nil {
		c.ServeFlags(flags)
	}
	return cmd
}

func parseNetworks(texts []string) ([]netip.Prefix, error) {
	var networks []netip.Prefix
	for _, text := range texts {
		network, err := netip.ParsePrefix(text)
		if addr, addrErr := netip.ParseAddr(text); addrErr == nil {
			network, err = addr.Prefix(addr.BitLen())
		}
		if err != nil {
			return nil, fmt.Errorf("--trusted-proxy %q is neither an IP address nor a network such as 192.0.2.0/24", text)
		}
		networks = append(networks, network)
	}
	return networks, nil
}

// greeting says where the server is, and how to try the demo, which it prepares.
func (i *Instance) greeting(ctx context.Context, baseURL string, listener net.Listener, demo bool) (string, error) {
	addr := *listener.Addr().(*net.TCPAddr)
	if addr.IP.IsUnspecified() {
		addr.IP = net.IPv4(127, 0, 0, 1)
	}
	address, behind := strings.TrimRight(baseURL, "/"), ""
	if strings.Contains(address, "://") {
		behind = "Listening on http://" + addr.String() + "/\n"
	} else {
		address = "http://" + addr.String() + address
	}
	greeting := "Serving at " + address + "/\n" + behind
	if !demo {
		return greeting, nil
	}
	invitation, err := i.prepareDemo(ctx, address)
	if err != nil {
		return "", fmt.Errorf("preparing the demo: %w", err)
	}
	return greeting + invitation, nil
}

// withOnServe serves between the start and the stop of [App.OnServe].
func (i *Instance) withOnServe(ctx context.Context, serve func() error) error {
	if i.app.OnServe == nil {
		return serve()
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stop, err := i.app.OnServe(ctx, i)
	if err != nil {
		return err
	}
	err = serve()
	cancel() // in case it was the listener that failed
	if stop == nil {
		return err
	}
	return errors.Join(err, gracefully(ctx, stop))
}

// gracefully gives a shutdown its time, though the context has ended.
func gracefully(ctx context.Context, stop func(context.Context) error) error {
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownGrace)
	defer cancel()
	return stop(grace)
}

// serve returns once the context has ended and requests have finished.
func (i *Instance) serve(ctx context.Context, listener net.Listener) error {
	// There is no limit on a whole request, which may be a large upload.
	server := &http.Server{
		Handler: i.Service, ReadHeaderTimeout: 20 * time.Second, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 64 << 10,
		ErrorLog: slog.NewLogLogger(i.Logger.Handler(), slog.LevelWarn),
	}
	ctx, stop := context.WithCancelCause(ctx)
	var background sync.WaitGroup
	background.Go(func() { i.keepTidy(ctx) })
	background.Go(func() { stop(server.Serve(listener)) })
	<-ctx.Done()
	err := gracefully(ctx, server.Shutdown)
	if errors.Is(err, context.DeadlineExceeded) {
		err = errors.Join(fmt.Errorf("cut off the requests that were still running after %v", shutdownGrace), server.Close())
	}
	background.Wait()
	if failure, ok := errors.AsType[*net.OpError](context.Cause(ctx)); ok {
		return failure
	}
	return err
}

func (i *Instance) keepTidy(ctx context.Context) {
	for wait := time.Minute; ; wait = time.Hour {
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
		if err := i.Tidy(ctx); err != nil && ctx.Err() == nil {
			i.Logger.Error("tidying the database failed", "error", err)
		}
	}
}

// Tidy removes expired credentials, and files that nothing has referred to since
// they were stored over a day ago. The serve command calls it every hour; a program
// that serves an instance itself should do the same.
func (i *Instance) Tidy(ctx context.Context) error {
	_, err := i.DB.SweepFiles(ctx, 24*time.Hour)
	return errors.Join(err, i.Accounts.Prune(ctx))
}
