package live_test

import (
	"math"
	"testing"

	"svypipe/pipeline/live"
)

func TestADifferenceHasTheVarianceThatTheCovariancesImply(t *testing.T) {
	g := live.NewGradient(3)
	g.AddDense(&live.Block{Rows: 5, Columns: 3, Data: []float64{1, 4, -2, 3, 0, 5, -1, 2, 2, 7, 1, 0, 2, -3, 6}})
	form := live.Squares{Unit: []int32{0, 1, 1, 2, 3}, Stratum: []int32{0, 0, 1, 1}, Coefficient: []float64{2, 2, 1, 1}}
	pairs := [][2]int32{{1, 0}, {2, 0}, {1, 2}}
	v, got := g.CrossProducts(form), g.SumSquaresWithPairs(form, pairs)
	want := []float64{v.Row(0)[0], v.Row(1)[1], v.Row(2)[2]}
	for _, pair := range pairs {
		want = append(want, want[pair[0]]+want[pair[1]]-2*v.Row(int(pair[0]))[pair[1]])
	}
	for i := range want {
		if math.Abs(got[i]-want[i]) > 1e-12*want[i] {
			t.Fatalf("the sums of squares are %v, want %v", got, want)
		}
	}
}
