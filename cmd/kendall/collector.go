package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

const (
	// leastGarbage is how much may be allocated between collections. Go's own 4 MiB has a small
	// model collect while it starts, and a sweep hundreds of times a second.
	leastGarbage = 10 << 20
	goLeastHeap  = 4 << 20
)

// paceCollector keeps Go's usual pace for large heaps, and slows it for small ones. It runs again after each collection.
func paceCollector() {
	if os.Getenv("GOGC") != "" {
		return
	}
	var pace func(live uint64)
	pace = func(live uint64) {
		debug.SetGCPercent(int(max(100, 100*leastGarbage/max(live, goLeastHeap))))
		runtime.AddCleanup(new(*byte), func(struct{}) {
			sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
			metrics.Read(sample)
			pace(sample[0].Value.Uint64())
		}, struct{}{})
	}
	pace(0)
}
