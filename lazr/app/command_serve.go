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
			address := publicAddress(c.options.BaseURL, listener)
			greeting := "Serving at " + address + "/\n"
			if demo {
				invitation, err := instance.prepareDemo(cmd.Context(), address)
				if err != nil {
					return fmt.Errorf("preparing the demo: %w", err)
				}
				greeting += invitation
			}
			fmt.Fprint(cmd.OutOrStdout(), greeting)
			return instance.serve(cmd.Context(), listener, c.options.Logger)
		}),
	}
	flags := cmd.Flags()
	flags.StringVar(&listen, "listen", defaultListen, "`address` to listen on; port 0 picks a free one")
	flags.StringVar(&c.options.BaseURL, "base-url", "", "public `URL` for links and signatures, if behind a proxy")
	flags.StringSliceVar(&proxies, "trusted-proxy", nil, "believe the X-Forwarded headers from this address or `network`; may be repeated")
	flags.BoolVar(&demo, "demo", false, "add sample data and an administrator named demo, and print a password and a token")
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

func publicAddress(baseURL string, listener net.Listener) string {
	if baseURL = strings.TrimRight(baseURL, "/"); strings.Contains(baseURL, "://") {
		return baseURL
	}
	addr := *listener.Addr().(*net.TCPAddr)
	if addr.IP.IsUnspecified() {
		addr.IP = net.IPv4(127, 0, 0, 1)
	}
	return "http://" + addr.String() + baseURL
}

// serve returns once the context has ended and requests have finished.
func (i *Instance) serve(ctx context.Context, listener net.Listener, log *slog.Logger) error {
	// There is no limit on a whole request, which may be a large upload.
	server := &http.Server{
		Handler: i.Service, ReadHeaderTimeout: 20 * time.Second, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 64 << 10,
		ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelWarn),
	}
	ctx, stop := context.WithCancelCause(ctx)
	var background sync.WaitGroup
	background.Go(func() { i.keepTidy(ctx, log) })
	background.Go(func() { stop(server.Serve(listener)) })
	<-ctx.Done()
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownGrace)
	defer cancel()
	err := server.Shutdown(grace)
	background.Wait()
	if failure, ok := errors.AsType[*net.OpError](context.Cause(ctx)); ok {
		return failure
	}
	return err
}

func (i *Instance) keepTidy(ctx context.Context, log *slog.Logger) {
	for wait := time.Minute; ; wait = time.Hour {
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
		if err := i.Tidy(ctx); err != nil && ctx.Err() == nil {
			log.Error("tidying the database failed", "error", err)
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
