package work

import (
	"math"
	"os"
	"path"
	"strconv"
	"strings"
	"syscall"
)

// systemBudget returns a function that gives the most memory that the process should keep, or nil if nothing says.
func systemBudget() func() uint64 {
	var info syscall.Sysinfo_t
	if syscall.Sysinfo(&info) != nil {
		return nil
	}
	//nolint:unconvert // the fields are narrower on 32-bit systems
	memory, swap := uint64(info.Totalram)*uint64(info.Unit), uint64(info.Totalswap)*uint64(info.Unit)
	machine := min(memory, containerLimit()) + swap
	return func() uint64 {
		// A limit on addresses also counts the gaps between allocations, and so needs the larger margin.
		const sizeField, dataField = 0, 5
		addresses := min(leftOf(syscall.RLIMIT_AS, sizeField), leftOf(syscall.RLIMIT_DATA, dataField))
		return min(machine/20*19, addresses/5*4)
	}
}

// leftOf returns how much of a limit on the process's addresses is left for the runtime's own memory. A field of statm
// counts those that are taken: over a gigabyte is reserved at the start, and more for each thread.
func leftOf(resource, field int) uint64 {
	var limit syscall.Rlimit
	if syscall.Getrlimit(resource, &limit) != nil || limit.Cur == math.MaxUint64 {
		return math.MaxUint64
	}
	var taken uint64
	statm, _ := os.ReadFile("/proc/self/statm") // without it there are no fields
	if fields := strings.Fields(string(statm)); field < len(fields) {
		pages, _ := strconv.ParseUint(fields[field], 10, 64) // the kernel writes numbers
		taken = pages * uint64(os.Getpagesize())
	}
	const arena = 64 << 20 // the heap grows by that much at a time
	others := taken - min(taken, read("/memory/classes/total:bytes")[0]) + arena
	return limit.Cur - min(limit.Cur, others)
}

// containerLimit returns the least limit on the memory of the process's control group and of those above it.
func containerLimit() uint64 {
	files := []string{"/sys/fs/cgroup/memory/memory.limit_in_bytes", "/sys/fs/cgroup/memory.max"}
	groups, _ := os.ReadFile("/proc/self/cgroup") // without it there are no lines
	for line := range strings.Lines(string(groups)) {
		group, isUnified := strings.CutPrefix(strings.TrimSpace(line), "0::/")
		for group = path.Clean(group); isUnified && group != "." && group != "/"; group = path.Dir(group) {
			files = append(files, path.Join("/sys/fs/cgroup", group, "memory.max"))
		}
	}
	least := uint64(math.MaxUint64)
	for _, file := range files {
		text, _ := os.ReadFile(file) // one that is missing sets no limit, nor does one that says max
		if limit, err := strconv.ParseUint(strings.TrimSpace(string(text)), 10, 64); err == nil {
			least = min(least, limit)
		}
	}
	return least
}
