// Package work spreads numbered tasks over the processor's cores and reports their progress.
//
// A worker takes one task after another, and its number lets a task use memory that no other is using. What a task
// computes must not depend on its worker. [Guard] makes an error of a panic, a [Progress] travels in the context,
// [PaceCollector] suits the garbage collector to the work, and [WatchMemory] refuses work that memory cannot hold.
package work

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

// Workers returns how many tasks run at once. The command line's --jobs sets it.
func Workers() int { return runtime.GOMAXPROCS(0) }

// Each runs tasks 0 to n-1, starting them in order. No two tasks with the same worker number,
// which is below [Workers], run at once. It returns the error of the first task in order that
// failed, so the outcome does not depend on the number of workers.
func Each(ctx context.Context, n int, task func(worker, i int) error) error {
	var (
		next   atomic.Int64
		lock   sync.Mutex
		failed = n
		first  error
		group  sync.WaitGroup
	)
	loop := func(worker int) {
		for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
			err := ctx.Err()
			if err == nil {
				err = Guard(func() error { return task(worker, i) })
			}
			if err != nil {
				next.Store(int64(n)) // no later task starts, and every earlier one has
				lock.Lock()
				if i < failed {
					failed = i
					first = err
				}
				lock.Unlock()
			}
		}
	}
	for worker := 1; worker < min(n, Workers()); worker++ {
		group.Go(func() { loop(worker) })
	}
	loop(0)
	group.Wait()
	return first
}

// All is [Each] for tasks that cannot fail and are too short to interrupt.
func All(n int, task func(worker, i int)) {
	err := Each(context.Background(), n, func(worker, i int) error {
		task(worker, i)
		return nil
	})
	if err != nil {
		panic(err) // a task's own panic, moved to the caller's goroutine where a Guard can catch it
	}
}

// Ranges is [All] over 0 to n-1 in runs of the given size.
func Ranges(n, size int, task func(worker, first, end int)) {
	All((n+size-1)/size, func(worker, i int) { task(worker, i*size, min((i+1)*size, n)) })
}

// ErrPanic is what the error of a [Guard] wraps if it caught a panic.
var ErrPanic = errors.New("internal error, which is a fault in svypipe")

// Guard runs f and turns a panic into an error that asks for a report.
func Guard(f func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%w; please report it with this text: %v\n%s", ErrPanic, cause, debug.Stack())
		}
	}()
	return f()
}

// Progress hears that done of total tasks are finished. It may be called from any goroutine.
type Progress func(what string, done, total int)

type progressKey struct{}

// WithProgress returns a context under which [Report] and [Tracked] report to progress.
func WithProgress(ctx context.Context, progress Progress) context.Context {
	return context.WithValue(ctx, progressKey{}, progress)
}

// Report tells the context's [Progress], if it has one. what names the tasks in the plural, such as "replicates".
func Report(ctx context.Context, what string, done, total int) {
	if progress, ok := ctx.Value(progressKey{}).(Progress); ok {
		progress(what, done, total)
	}
}

// Tracked is [Each] for long work, and reports each task.
func Tracked(ctx context.Context, what string, n int, task func(worker, i int) error) error {
	var done atomic.Int64
	return Each(ctx, n, func(worker, i int) error {
		err := task(worker, i)
		Report(ctx, what, int(done.Add(1)), n)
		return err
	})
}
