package work

import "testing"

func TestAHeapGrowsByAnEighthOrByTheHeadroom(t *testing.T) {
	for live, want := range map[uint64]int{0: 400, 4 << 20: 400, 32 << 20: 50, 80 << 20: 20, 5 << 30: 12} {
		if got := percentToReach(live+growth(live, 0), live); got != want {
			t.Errorf("%d bytes may grow by %d%%, want %d%%", live, got, want)
		}
	}
	if got := percentToReach(500<<20+growth(500<<20, 250<<20), 500<<20); got != 62 {
		t.Errorf("a heap that is half pointers may grow by %d%%, want 62%%", got)
	}
}
