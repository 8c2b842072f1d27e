package kernel

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestSortByValueIsAStableSort(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	odd := []float64{0, math.Copysign(0, -1), math.NaN(), math.Inf(1), math.Inf(-1), 1, -1, 5e-324}
	draws := map[string]func() float64{
		"normal": random.NormFloat64,
		"whole":  func() float64 { return float64(random.IntN(50)) },
		"odd":    func() float64 { return odd[random.IntN(len(odd))] },
	}
	for name, draw := range draws {
		for _, count := range []int{0, 1, 100, 3000} {
			values := make([]float64, count)
			for i := range values {
				values[i] = draw()
			}
			want := Sequence(count)
			slices.SortStableFunc(want, func(a, b int32) int {
				return cmp.Compare(FiniteOr(values[a], math.Inf(1)), FiniteOr(values[b], math.Inf(1)))
			})
			if !slices.Equal(SortByValue(Sequence(count), values), want) {
				t.Errorf("%d %s values are out of order", count, name)
			}
		}
	}
}
