package work

import (
	"runtime"
	"runtime/debug"
	"syscall"
)

// preferHugePages asks Linux to back the first part of the heap with pages of 2 MB. A run touches most of its memory
// once, and a fault for every 4 kB takes a tenth of its time.
//
// Go has no setting for that, and maps its heap afresh as it grows, which loses any earlier advice. So the heap is
// grown at once by a block that is never touched. When that is freed, its addresses keep the advice, and come first.
func preferHugePages() {
	const size = 256 << 20
	if budget := systemBudget(); budget == nil || budget() < 8*size { // the block takes addresses, which may be limited
		return
	}
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	_ = syscall.Madvise(make([]byte, size), syscall.MADV_HUGEPAGE) // a system without them runs as before
	runtime.GC()
}
