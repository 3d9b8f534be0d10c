package app

import (
	"context"
	"log/slog"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/gantry-ws/gantry/lazr"
)

// healthTimeout is how long the database has to answer a health check.
const healthTimeout = 5 * time.Second

func (i *Instance) serveHealth(w http.ResponseWriter, r *http.Request) error {
	ctx, cancel := context.WithTimeout(r.Context(), healthTimeout)
	defer cancel()
	if err := i.DB.Ping(ctx); err != nil {
		i.Logger.WarnContext(ctx, "the health check failed", "error", err)
		return lazr.Errorf(http.StatusServiceUnavailable, "The database cannot be read.")
	}
	w.Header().Set("Cache-Control", "no-store")
	w.Write([]byte("ok\n"))
	return nil
}

// metrics are an instance's own, so that several can share a process.
type metrics struct {
	requests  *prometheus.CounterVec
	bytes     *prometheus.CounterVec
	durations *prometheus.HistogramVec
	http.Handler
}

func newMetrics(version string) *metrics {
	labels := []string{"resource", "operation"}
	m := &metrics{
		requests: prometheus.NewCounterVec(prometheus.CounterOpts{Name: "lazr_requests_total", Help: "Requests answered."}, append(labels, "status")),
		bytes:    prometheus.NewCounterVec(prometheus.CounterOpts{Name: "lazr_response_bytes_total", Help: "Bytes in the bodies of answers."}, labels),
		durations: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "lazr_request_duration_seconds", Help: "Time from a request's headers to the end of its answer.", Buckets: prometheus.ExponentialBuckets(0.00025, 4, 10),
		}, labels),
	}
	build := prometheus.NewGauge(prometheus.GaugeOpts{Name: "lazr_build_info", Help: "Always 1.", ConstLabels: prometheus.Labels{"version": version}})
	build.Set(1)
	registry := prometheus.NewRegistry()
	registry.MustRegister(m.requests, m.bytes, m.durations, build, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	m.Handler = promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
	return m
}

// metricsScope confines a token to reading the metrics.
const metricsScope = "metrics"

func (i *Instance) serveMetrics(w http.ResponseWriter, r *http.Request) error {
	caller := lazr.CallerOf(r.Context())
	if !caller.Admin || !caller.Private || len(caller.Scopes) > 0 && !slices.Contains(caller.Scopes, metricsScope) {
		return lazr.Forbidden("The metrics need an administrator's token that reads private data.")
	}
	w.Header().Set("Cache-Control", "no-store")
	i.metrics.ServeHTTP(w, r)
	return nil
}

func (i *Instance) observe(ctx context.Context, s lazr.Served) {
	i.metrics.requests.WithLabelValues(s.Resource, s.Operation, strconv.Itoa(s.Status)).Inc()
	i.metrics.bytes.WithLabelValues(s.Resource, s.Operation).Add(float64(s.Bytes))
	i.metrics.durations.WithLabelValues(s.Resource, s.Operation).Observe(s.Duration.Seconds())
	if i.Logger.Enabled(ctx, slog.LevelInfo) {
		i.Logger.LogAttrs(ctx, slog.LevelInfo, "request", slog.String("method", s.Method), slog.String("path", s.Path), slog.Int("status", s.Status),
			slog.String("resource", s.Resource), slog.String("operation", s.Operation), slog.String("caller", s.Caller),
			slog.String("client", s.Client.String()), slog.Int64("bytes", s.Bytes), slog.Float64("ms", float64(s.Duration.Microseconds())/1000))
	}
}

// requestIDs adds a request's id to each record that is logged with its context.
type requestIDs struct{ slog.Handler }

func withRequestIDs(logger *slog.Logger) *slog.Logger { return slog.New(requestIDs{logger.Handler()}) }

func (h requestIDs) Handle(ctx context.Context, record slog.Record) error {
	if id := lazr.RequestID(ctx); id != "" {
		record = record.Clone()
		record.AddAttrs(slog.String("request_id", id))
	}
	return h.Handler.Handle(ctx, record)
}

func (h requestIDs) WithAttrs(attrs []slog.Attr) slog.Handler {
	return requestIDs{h.Handler.WithAttrs(attrs)}
}
func (h requestIDs) WithGroup(name string) slog.Handler { return requestIDs{h.Handler.WithGroup(name)} }
