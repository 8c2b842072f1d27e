package work

import (
	"runtime"
	"runtime/debug"
	"strings"
	"testing"
)

// withRoom returns a budget with so many bytes to spare, and the refusals that it makes.
func withRoom(t *testing.T, bytes uint64) (*budget, *[]error) {
	runtime.GC()
	var refusals []error
	limit := inUse() + bytes
	return &budget{
		first:  limit,
		now:    func() uint64 { return limit },
		refuse: func(err error) { refusals = append(refusals, err) },
		abort:  func(error) { t.Error("the process would be ended") },
	}, &refusals
}

var garbage []byte

func TestOnlyWhatIsKeptCountsAgainstTheBudget(t *testing.T) {
	b, refusals := withRoom(t, 64<<20)
	garbage = make([]byte, 48<<20)
	garbage = nil
	b.need(48<<20, "")
	if *refusals != nil {
		t.Fatalf("garbage led to %v", *refusals)
	}

	defer InStage("wide")()
	kept := make([]byte, 48<<20)
	err := Guard(func() error { b.need(48<<20, "its columns"); return nil })
	runtime.KeepAlive(kept)
	if err == nil || len(*refusals) != 1 {
		t.Fatalf("the work went on with %v, after the refusals %v", err, *refusals)
	}
	for _, want := range []string{"stage wide needs more than", "its columns would take 48 MB"} {
		if got := (*refusals)[0].Error(); !strings.Contains(got, want) {
			t.Errorf("the refusal lacks %q: %s", want, got)
		}
	}
}

func TestASliceThatWouldNotFitIsNeverMade(t *testing.T) {
	b, refusals := withRoom(t, 64<<20)
	defer current.Store(current.Swap(b))
	codes := Grow([]int32{7}, 10<<20)
	if len(codes) != 1 || codes[0] != 7 || cap(codes) <= 10<<20 || *refusals != nil {
		t.Fatalf("40 MB gave %v with room for %d, and the refusals %v", codes, cap(codes), *refusals)
	}
	if Guard(func() error { Make[float64](10 << 20); return nil }) == nil {
		t.Error("80 MB were made")
	}
}

func TestTheWatchRefusesAndThenAborts(t *testing.T) {
	var calls []string
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(-1))
	limit := uint64(1 << 40)
	b := &budget{
		now:    func() uint64 { return limit },
		refuse: func(error) { calls = append(calls, "refuse") },
		abort:  func(error) { calls = append(calls, "abort") },
	}
	runtime.GC()
	b.watch()
	limit = 1
	b.watch()
	if got := strings.Join(calls, " "); got != "refuse abort" {
		t.Errorf("the watch called %q", got)
	}
}
