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
		sizes := make(chan uint64, 1)
		prepare := preferHugePages()
		go func() {
			for size := range sizes {
				prepare(size)
			}
		}()
		pacer{sizes: sizes}.pace()
	}
})

// pacer is what one collection hands on to the next.
type pacer struct {
	// highest is the largest size that the heap was allowed, and sizes announces each one before the heap reaches it.
	highest uint64
	sizes   chan<- uint64
}

// pace sets the growth until the next collection. That collection frees the object made here, which runs it again.
// A heap that has shrunk may grow back to the highest size that it was allowed, which adds nothing to the peak.
func (p pacer) pace() {
	heap := read("/gc/heap/live:bytes", "/gc/scan/heap:bytes")
	live := heap[0]
	p.highest = max(p.highest, live+growth(live, heap[1]))
	debug.SetGCPercent(percentToReach(p.highest, live))
	select {
	case p.sizes <- p.highest:
	default: // the last one is still being prepared
	}
	runtime.AddCleanup(new(*byte), pacer.pace, p)
}

// growth lets a heap grow by an eighth, or by a fixed amount if that is more. The part with pointers,
// which each collection has to read, may double besides.
func growth(live, withPointers uint64) uint64 {
	const headroom = 16 << 20
	return max(live/8, headroom) + withPointers
}

// percentToReach returns the setting of the collector that lets a heap grow to a size.
func percentToReach(size, live uint64) int {
	// The runtime starts no collection below the same percentage of smallestHeap.
	const smallestHeap = 4 << 20
	return int(100 * (size - live) / max(live, smallestHeap))
}
