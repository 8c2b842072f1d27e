package density

import (
	"slices"
	"testing"
)

// With n rows of one weight and a threshold at the median, σ is √n/2 rows. So heaps of one size are too large from
// √n/4 rows on: 25 of 10,000, although that is a quarter of one percent.
func TestHeapsAreJudgedAgainstTheSamplingError(t *testing.T) {
	for name, c := range map[string]struct {
		rows, tied int
		threshold  float64
		want       bool
	}{
		"over the limit":            {10000, 28, 5012, true},
		"under the limit":           {10000, 22, 5016, false},
		"between two heaps":         {10000, 28, 5020, true},
		"the same share of fewer":   {4000, 11, 2002, false},
		"in the tail, where σ = 14": {10000, 10, 200, true},
		"households":                {100, 6, 48, false},
		"a constant":                {50, 50, 0, false},
		"two values, both far away": {1000, 500, 250, false},
		"below every value":         {1000, 50, -1, false},
	} {
		u := make([]float64, c.rows)
		for row := range u {
			u[row] = float64(row-row%c.tied) - c.threshold
		}
		if _, got := oneGroup(slices.Repeat([]float64{2}, c.rows)).Kernel(u); got != c.want {
			t.Errorf("%s: heaped is %v", name, got)
		}
	}
}

// Only some people round. A heap of 200 in 10,000 rows is 4σ, and matters if the threshold can reach it:
// within 100 rows.
func TestAHeapAmongExactValuesCountsWithinReach(t *testing.T) {
	for start, want := range map[int]bool{5030: true, 5200: false} {
		u := make([]float64, 10000)
		for row := range u {
			u[row] = float64(row - 5000)
			if row >= start && row < start+200 {
				u[row] = float64(start - 5000)
			}
		}
		if _, got := oneGroup(slices.Repeat([]float64{1}, len(u))).Kernel(u); got != want {
			t.Errorf("a heap from row %d: heaped is %v", start, got)
		}
	}
}
