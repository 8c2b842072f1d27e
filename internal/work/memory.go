package work

import (
	"os"
	"runtime"
	"runtime/debug"
	"sync"
)

// PaceCollector sets the whole process's garbage collector for a heap of long columns, unless GOGC is set.
//
// Go's default lets a heap double between collections. Columns hold no pointers, so a collection costs
// about the same whatever their size: it pays to collect a large heap more often, and a small one less.
// It also asks the system for huge pages.
var PaceCollector = sync.OnceFunc(func() {
	if os.Getenv("GOGC") == "" {
		preferHugePages()
		pace()
	}
})

// pace sets the growth until the next collection. That collection frees the object made here, which runs it again.
func pace() {
	heap := read("/gc/heap/live:bytes", "/gc/scan/heap:bytes")
	debug.SetGCPercent(growthPercent(heap[0], heap[1]))
	runtime.AddCleanup(new(*byte), func(struct{}) { pace() }, struct{}{})
}

// growthPercent lets a heap grow by an eighth, or by a fixed amount if that is more. The part with pointers,
// which each collection has to read, may double besides.
func growthPercent(live, withPointers uint64) int {
	// The runtime starts no collection below the same percentage of smallestHeap.
	const headroom, smallestHeap = 16 << 20, 4 << 20
	return int(100 * (max(live/8, headroom) + withPointers) / max(live, smallestHeap))
}
