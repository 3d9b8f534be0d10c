package catalogtest

import (
	"bytes"
	"context"
	"io"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

// OnEachDatabase runs a benchmark against an app on SQLite, then on PostgreSQL.
func OnEachDatabase(b *testing.B, a app.App, bench func(*testing.B, *lazrtest.Server)) {
	b.Run("sqlite", func(b *testing.B) { bench(b, lazrtest.Start(b, a)) })
	b.Run("postgres", func(b *testing.B) { bench(b, lazrtest.StartWith(b, a, app.Options{DB: storetest.Postgres(b)})) })
}

// Fill calls add for each number in a range, a few hundred to a transaction.
func Fill(ctx context.Context, b *testing.B, from, to int, add func(ctx context.Context, i int) error) {
	for ; from < to; from += 250 {
		err := lazr.Transact(ctx, func(ctx context.Context) (err error) {
			for i := from; i < min(from+250, to) && err == nil; i++ {
				err = add(ctx, i)
			}
			if err == nil && lazr.DB(ctx).Dialect().Name().String() == "pg" && (from < 1000 || from+250 >= to) {
				_, err = lazr.DB(ctx).ExecContext(ctx, "ANALYZE") // as autovacuum would have, given a minute
			}
			return err
		})
		if err != nil {
			b.Fatal(err)
		}
	}
}

// AsUpload returns the files as an argument of a model's method.
func (f Files) AsUpload() *lazr.Upload {
	packed := f.Zip()
	return lazr.NewUpload(bytes.NewReader(packed), int64(len(packed)), "", "")
}

// Word returns the same made-up word for the same number.
func Word(n int) string {
	random, letters := rand.New(rand.NewPCG(uint64(n), 0)), make([]byte, 8)
	for i := range letters {
		choices := []string{"bcdfghjklmnprstvwz", "aeiou"}[i%2]
		letters[i] = choices[random.IntN(len(choices))]
	}
	return string(letters)
}

// Prose returns the same text for the same seed, from 5,000 words of which a few are common.
func Prose(seed, length int) string {
	choose := rand.NewZipf(rand.New(rand.NewPCG(uint64(seed), 1)), 1.1, 8, 4999)
	words := make([]string, length)
	for i := range words {
		words[i] = Word(int(choose.Uint64()))
	}
	return strings.Join(words, " ")
}

// Median benchmarks GETs of the URL that address gives for each round, and reports
// their median time.
func Median(b *testing.B, name string, header http.Header, address func(round int) string) {
	b.Run(name, func(b *testing.B) {
		var times []time.Duration
		var bytes int64
		for b.Loop() {
			request, _ := http.NewRequestWithContext(b.Context(), http.MethodGet, address(len(times)), nil)
			request.Header = header
			start := time.Now()
			response, err := http.DefaultClient.Do(request)
			if err != nil || response.StatusCode != http.StatusOK {
				b.Fatal(request.URL, response, err)
			}
			size, _ := io.Copy(io.Discard, response.Body)
			response.Body.Close()
			times, bytes = append(times, time.Since(start)), bytes+size
		}
		slices.Sort(times)
		b.ReportMetric(times[len(times)/2].Seconds()*1000, "median-ms")
		b.ReportMetric(float64(bytes)/float64(len(times))/1000, "kB")
		b.ReportMetric(0, "ns/op")
	})
}
