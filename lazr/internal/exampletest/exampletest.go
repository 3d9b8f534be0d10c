// Package exampletest runs the examples of packages that serve tests.
package exampletest

import "testing"

// Run calls a test's body once, and then its cleanups. An example has no [testing.T], and
// a benchmark's is the only real [testing.TB] that can be had without one.
func Run(body func(testing.TB)) {
	testing.Benchmark(func(b *testing.B) {
		body(b)
		b.SkipNow() // or it would be called again, to be timed
	})
}
