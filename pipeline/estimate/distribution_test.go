package estimate

import (
	"math"
	"testing"
)

// The weights reach 2, 6 and then 5 within the ties at 2, fall to 3, and end at 10.
func TestAQuantileIsTheLeastValueThatReachesItsShare(t *testing.T) {
	d := newDistribution([]float64{0, 2, 4, -1, -2, 7}, []float64{0, 1, 2, 2, 3, 4})
	for p, want := range map[float64]float64{0: 1, 0.2: 1, 0.25: 2, 0.3: 2, 0.5: 2, 0.55: 4, 1: 4} {
		if got := d.quantile(p); got != want {
			t.Errorf("the quantile at %v is %v, want %v", p, got, want)
		}
	}
	for _, p := range []float64{-0.1, 1.1, math.NaN()} {
		if got := d.quantile(p); !math.IsNaN(got) {
			t.Errorf("the quantile at %v is %v, want none", p, got)
		}
	}
}
