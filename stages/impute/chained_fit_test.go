package impute

import (
	"math"
	"testing"

	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
)

// With a coefficient for each group and level, the fitted chances are the weighted shares, but for the slight penalty.
func TestASaturatedMultinomialFitGivesTheShares(t *testing.T) {
	group := live.Term{Index: []int32{0, 0, 0, 1, 1, 1}, Width: 2}
	shares := []float64{0.2, 0.3, 0.5, 0.6, 0.3, 0.1}
	weights := make([]float64, len(shares))
	kernel.Axpy(weights, 1e4, shares)
	z := newPredictors([]live.Term{group}, kernel.Sequence(6))
	b, err := z.fitMultinomial([]int{0, 1, 2, 0, 1, 2}, 3, weights)
	if err != nil {
		t.Fatal(err)
	}
	chances := make([]float64, 3)
	for row, want := range shares {
		z.probabilities(row, b, chances)
		if math.Abs(chances[row%3]-want) > 1e-3 {
			t.Errorf("row %d has the chance %v, want %v", row, chances[row%3], want)
		}
	}
}

func TestADriftThatAllSetsShareHasNotSettled(t *testing.T) {
	middle := []float64{1, 2, 3, 4}
	rising := drift{middle: middle, last: []float64{2, 3.1, 3.9, 5}}
	wandering := drift{middle: middle, last: []float64{2, 1, 4, 3.5}}
	if rising.settled() || !wandering.settled() {
		t.Error("a common rise should be unsettled, and changes both ways settled")
	}
}
