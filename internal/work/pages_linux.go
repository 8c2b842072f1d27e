package work

import (
	"runtime"
	"runtime/debug"
	"syscall"
	"unsafe"
)

// preferHugePages asks Linux to back the first part of the heap with pages of 2 MB. A run touches most of its memory
// once, and a fault for every 4 kB takes a tenth of its time.
//
// Go has no setting for that, and maps its heap afresh as it grows, which loses any earlier advice. So the heap is
// grown at once by a block that is never touched. When that is freed, its addresses keep the advice, and come first.
//
// The function that it returns has the system find the pages for a heap of some size, without changing what they hold.
// An idle core can so take that work from the one that would otherwise wait for each page.
func preferHugePages() (prepare func(size uint64)) {
	const blockSize = 256 << 20
	// The block takes addresses, which may be limited.
	if budget := systemBudget(); budget == nil || budget() < 8*blockSize {
		return func(uint64) {}
	}
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	start := uintptr(unsafe.Pointer(unsafe.SliceData(make([]byte, blockSize))))
	advise(start, blockSize, syscall.MADV_HUGEPAGE)
	runtime.GC()

	const (
		populateWrite = 23 // MADV_POPULATE_WRITE, since Linux 5.14
		hugePage      = 2 << 20
		// A heap need not reach its last size, and what was prepared in vain adds to the peak.
		mostPrepared = 68 << 20
	)
	var prepared uintptr
	return func(size uint64) {
		for ; prepared+hugePage <= uintptr(min(size, mostPrepared)); prepared += hugePage {
			advise(start+prepared, hugePage, populateWrite)
		}
	}
}

// advise ignores a refusal, since a system that lacks the advice runs as well without it.
func advise(start, length, advice uintptr) {
	_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, start, length, advice)
}
