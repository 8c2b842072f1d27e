package work

import (
	"fmt"
	"reflect"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// Go ends a process that runs out of memory, with pages of text and no way to recover. No list of limits can prevent
// that, since users multiply rows by columns, estimates, replicates and imputations. So the process has a budget, a
// little below what the system allows. [Need] holds each large allocation to it beforehand, and a watch holds the rest.

// budget is the most memory that the process may keep, with what to do when that is not enough.
type budget struct {
	// first is the budget at the start. It shrinks as the system gives addresses to new threads, which now finds out.
	first uint64
	now   func() uint64
	// refuse stops the work, and abort the process.
	refuse, abort func(error)
}

// current is nil unless [WatchMemory] has found a limit.
var current atomic.Pointer[budget]

// WatchMemory gives the whole process a budget, if the system limits its memory. When the work does not fit, it calls
// refuse, which has to cancel all of it: a step that could pass over the error must not give other results for that.
// If memory still grows, it calls abort, which has to end the process.
func WatchMemory(refuse, abort func(error)) {
	now := systemBudget()
	if now == nil {
		return
	}
	b := &budget{first: now(), now: now, refuse: refuse, abort: abort}
	if !current.CompareAndSwap(nil, b) {
		return
	}
	go func() {
		for range time.Tick(10 * time.Millisecond) {
			b.watch()
		}
	}()
}

func (b *budget) watch() {
	if b.ample(0) {
		return
	}
	limit := b.now()
	// Near the budget the collector runs as often as it must, so that garbage is never the reason.
	debug.SetMemoryLimit(min(debug.SetMemoryLimit(-1), int64(limit)))
	if read("/gc/heap/live:bytes")[0] > limit {
		b.refuse(exceeded(limit, ""))
	}
	if inUse() > limit+limit/7 {
		b.abort(exceeded(limit, ""))
	}
}

// ample reports whether so many more bytes would leave the process far from its budget.
func (b *budget) ample(bytes uint64) bool { return inUse()+bytes <= b.first/3 }

// Need is called before so many numbers of 8 bytes are allocated, or before long work that will keep them. what names
// them, or is "". If they do not fit, it refuses the work and panics, which a [Guard] makes an error.
func Need(numbers int, what string) {
	const few = 1 << 15
	if b := current.Load(); b != nil && numbers >= few {
		b.need(8*uint64(numbers), what)
	}
}

// large lets one large slice be made at a time, so that two workers do not count on the same room.
var large sync.Mutex

// Make returns a slice of n zeros, or fails as [Need] does. It is for slices as long as a file, one of which can take
// more than the margin that the watch needs.
func Make[T any](n int) []T {
	const many = 1 << 20
	if n >= many {
		large.Lock()
		defer large.Unlock()
		Need(n*int(reflect.TypeFor[T]().Size())/8, "")
	}
	return make([]T, n)
}

// Grow returns values with room for so many more, which it gets from [Make].
func Grow[T any](values []T, more int) []T {
	if len(values)+more <= cap(values) {
		return values
	}
	return grown(values, more)
}

func grown[T any](values []T, more int) []T {
	larger := Make[T](len(values) + max(more, len(values)/2))
	return larger[:copy(larger, values)]
}

func (b *budget) need(bytes uint64, what string) {
	if b.ample(bytes) {
		return
	}
	limit := b.now()
	if inUse()+bytes <= limit {
		return
	}
	runtime.GC()
	if inUse()+bytes <= limit {
		return
	}
	detail := ""
	if what != "" {
		detail = fmt.Sprintf(", since %s would take %s", what, size(bytes))
	}
	err := exceeded(limit, detail)
	b.refuse(err)
	panic(err)
}

func exceeded(limit uint64, detail string) error {
	return fmt.Errorf("%s needs more than the %s of memory that svypipe may use here%s; "+
		"split the work between runs, ask for fewer columns, estimates, domains or imputations, "+
		"lower --jobs, or allow more memory", running.String(), size(limit), detail)
}

func size(bytes uint64) string {
	if bytes < 1<<30 {
		return fmt.Sprintf("%d MB", bytes>>20)
	}
	return fmt.Sprintf("%.1f GB", float64(bytes)/(1<<30))
}

// inUse returns the memory that the runtime has from the system and cannot use again, with garbage not yet collected.
func inUse() uint64 {
	m := read("/memory/classes/total:bytes", "/memory/classes/heap/free:bytes", "/memory/classes/heap/released:bytes")
	return m[0] - m[1] - m[2]
}

// read returns some of the runtime's metrics.
func read(names ...string) []uint64 {
	samples := make([]metrics.Sample, len(names))
	for i, name := range names {
		samples[i].Name = name
	}
	metrics.Read(samples)
	values := make([]uint64, len(names))
	for i, sample := range samples {
		values[i] = sample.Value.Uint64()
	}
	return values
}

// running has the stages that are being computed, for the refusal to name.
var running stages

type stages struct {
	lock  sync.Mutex
	names []string
}

// InStage notes that a stage is being computed, until the function that it returns is called.
func InStage(name string) (done func()) {
	running.lock.Lock()
	defer running.lock.Unlock()
	running.names = append(running.names, name)
	return func() {
		running.lock.Lock()
		defer running.lock.Unlock()
		i := slices.Index(running.names, name)
		running.names = slices.Delete(running.names, i, i+1)
	}
}

func (s *stages) String() string {
	s.lock.Lock()
	defer s.lock.Unlock()
	if len(s.names) == 0 {
		return "reading or writing the files"
	}
	return "stage " + strings.Join(slices.Compact(slices.Sorted(slices.Values(s.names))), " with stage ")
}
