package app

import (
	"os"
	"runtime"
	"runtime/debug"
	runtimemetrics "runtime/metrics"
	"sync"
)

// garbageRoom is how far the heap may outgrow what is in use, between half and twice that.
const garbageRoom = 16 << 20

// tuneCollector leaves a GOGC that is set. Go's default would collect a small heap a hundred
// times a second, and would double a large one.
var tuneCollector = sync.OnceFunc(func() {
	if os.Getenv("GOGC") == "" {
		retune(0)
	}
})

// retune runs again after each collection.
func retune(current int) {
	live := []runtimemetrics.Sample{{Name: "/gc/heap/live:bytes"}}
	runtimemetrics.Read(live)
	percent := int(min(max(4*garbageRoom/(live[0].Value.Uint64()+1), 2), 8) * 25)
	if percent != current {
		debug.SetGCPercent(percent)
	}
	runtime.AddCleanup(new(*int), retune, percent)
}
