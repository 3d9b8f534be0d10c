package app

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

const (
	defaultListen = "127.0.0.1:8080"
	defaultGrace  = 30 * time.Second
	// headerSlack lets the service be the one to refuse most large headers. net/http names no limit.
	headerSlack = 64 << 10
)

// serveFlags are those that only the serve command reads.
type serveFlags struct {
	listen, metricsListen string
	tlsCert, tlsKey       string
	proxies               []string
	grace                 time.Duration
	demo                  bool
}

func (c *commandLine) serveCommand() *cobra.Command {
	var f serveFlags
	cmd := &cobra.Command{
		Use: "serve", Args: takes(0),
		Short:   "Migrate the database, then serve the API",
		Example: fmt.Sprintf("  %s serve --listen 127.0.0.1:9000 --base-url https://api.example.com", c.Name),
		PreRunE: func(*cobra.Command, []string) (err error) {
			if f.grace < 0 {
				return errors.New("--shutdown-timeout cannot be negative")
			}
			c.options.TrustedProxies, err = wire.ParseNetworks("--trusted-proxy", f.proxies)
			return err
		},
		RunE: c.withInstance(func(cmd *cobra.Command, instance *Instance, _ []string) error { return c.serve(cmd, instance, f) }),
	}
	flags := cmd.Flags()
	flags.StringVar(&f.listen, "listen", defaultListen, "`address` to listen on; port 0 picks a free one")
	flags.StringVar(&c.options.BaseURL, "base-url", "", "public `URL` for links and signatures, if behind a proxy")
	flags.StringSliceVar(&f.proxies, "trusted-proxy", nil, "believe the X-Forwarded headers from this address or `network`; may be repeated")
	flags.BoolVar(&f.demo, "demo", false, "add sample data and an administrator named demo, and print a password and a token")
	flags.StringVar(&f.tlsCert, "tls-cert", "", "serve HTTPS with the certificate chain in this PEM `file`")
	flags.StringVar(&f.tlsKey, "tls-key", "", "PEM `file` with the certificate's private key")
	flags.StringVar(&f.metricsListen, "metrics-listen", "", "also serve /metrics, to anyone and over plain HTTP, at this `address`")
	flags.DurationVar(&f.grace, "shutdown-timeout", defaultGrace, "the `time` that requests have to finish after a signal")
	addLimitFlags(flags, &c.options.Limits)
	if c.ServeFlags != nil {
		c.ServeFlags(flags)
	}
	flags.AddFlagSet(c.laterServeFlags())
	return cmd
}

// laterServeFlags give way to a program's own flags of the same names, which may be older.
func (c *commandLine) laterServeFlags() *pflag.FlagSet {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.Var((*byteSize)(&c.options.Limits.Quota), "quota", "the most that each account's stored files may have (default no limit)")
	flags.Lookup("quota").DefValue = "0" // which help leaves out
	flags.BoolVar(&c.options.OpenRegistration, "open-registration", false, "let OAuth 2 clients register themselves")
	return flags
}

func (c *commandLine) serve(cmd *cobra.Command, instance *Instance, f serveFlags) error {
	tuneCollector()
	listen := func(flag, address string, handler http.Handler) (*site, error) {
		listener, err := net.Listen("tcp", address)
		if err != nil {
			return nil, fmt.Errorf("%w; choose another address with %s", err, flag)
		}
		// The service paces bodies itself, so that a long upload can finish.
		return &site{listener, &http.Server{
			Handler: handler, ReadHeaderTimeout: c.options.Limits.Stall, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: int(c.options.Limits.Header) + headerSlack,
			ErrorLog: slog.NewLogLogger(instance.Logger.Handler(), slog.LevelWarn),
		}}, nil
	}
	api, err := listen("--listen", f.listen, instance)
	if err != nil {
		return err
	}
	defer api.listener.Close()
	if api.TLSConfig, err = tlsConfig(f.tlsCert, f.tlsKey, instance.Logger); err != nil {
		return err
	}
	sites := []*site{api}
	greeting, err := instance.greeting(cmd.Context(), c.options.BaseURL, api.origin(), f.demo)
	if err != nil {
		return err
	}
	if f.metricsListen != "" {
		mux := http.NewServeMux()
		mux.Handle("GET /metrics", instance.metrics)
		metrics, err := listen("--metrics-listen", f.metricsListen, mux)
		if err != nil {
			return err
		}
		defer metrics.listener.Close()
		sites, greeting = append(sites, metrics), greeting+"Metrics at "+metrics.origin()+"/metrics\n"
	}
	instance.grace = f.grace
	return instance.run(cmd.Context(), sites, func() { fmt.Fprint(cmd.OutOrStdout(), greeting) })
}

// greeting says where the server is, and how to try the demo, which it prepares.
func (i *Instance) greeting(ctx context.Context, baseURL, origin string, demo bool) (string, error) {
	address, behind := strings.TrimRight(baseURL, "/"), ""
	if strings.Contains(address, "://") {
		behind = "Listening on " + origin + "/\n"
	} else {
		address = origin + address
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
