package impute_test

import (
	"math"
	"testing"

	wt "svypipe/stages/internal/weighttest"
)

// In this census the six donors' residuals are ±1 in both items, and agree in four rows, so r = 1/3.
// An item's total has the variance 1 for each of 3 recipients and (3/6)² for each donor, which makes 4.5.
func TestTheErrorsOfAListGoTogether(t *testing.T) {
	c := chain{
		sample: "k,a,b\n1,1,5\n2,1,5\n3,1,7\n4,3,7\n5,3,7\n6,3,5\n7,,\n8,,\n9,,\n",
		design: "population_size: 9",
		filled: "variable: [a, b]",
		table:  "components: true, estimates: {a: total(a), b: total(b), sum: total(a + b), gap: total(a - b)}",
	}
	const each, r = 4.5, 1.0 / 3
	for _, variance := range []string{"method: linearization", "method: jackknife, corrections: [nonresponse]"} {
		got := c.under(variance).run(t).figures("var_imputation")
		wt.Near(t, variance, 1e-9, got, each, each, 2*each*(1+r), 2*each*(1-r))
	}
}

// If b is twice a, then a + b is three times a, in its errors and in a block's draw.
func TestProportionalItemsVaryAsOne(t *testing.T) {
	sample := wt.Numbers("x,a,b", 60, func(row int) []float64 {
		a := unless(row%4 == 1, float64(row*row%23*min(row%5, 1)))
		return []float64{float64(1 + row%7), a, 2 * a}
	})
	for _, keys := range []string{
		"ratio: x",
		"model: x, family: two_part",
		"classes: x > 3, draw: hot_deck",
		"match: x, ratio: x, draw: nearest",
	} {
		got := chain{
			sample: sample,
			design: "population_size: 60",
			filled: "variable: [a, b], " + keys,
			table:  "estimates: {a: 'total(a, x > 5)', sum: 'total(a + b, x > 5)'}",
		}.run(t).figures("se")
		if !(got[0] > 0) || math.Abs(got[1]/got[0]-3) > 1e-6 {
			t.Errorf("%s: the standard errors are %v", keys, got)
		}
	}
}
