package impute_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"svypipe/pipeline/stage/stagetest"
	"svypipe/stages"
	wt "svypipe/stages/internal/weighttest"
)

// No imputed value enters a margin over the imputed column, though its sums are taken in another order in each set.
// So its rows, differences and tests are those of a table above the imputation.
func TestAMarginOverAnImputedColumnIsAsWithoutImputation(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	csv := "w,psu,g,h,y\n"
	for row := range 400 {
		g := []string{"a", "b", "c", ""}[random.IntN(4)]
		csv += fmt.Sprintf("%v,%d,%s,%d,%v\n", 1+8*random.Float64(), row%20, g, random.IntN(3), 5+random.NormFloat64())
	}
	out := stagetest.Run(t, stages.All(), `svypipe: 1
inputs: {s: s.csv}
stages:
  base: {type: design_weights, from: s, weight: w, cluster: psu}
  filled: {type: imputation, from: base, variable: g, draw: hot_deck, imputations: 5}
  above: &table
    type: table
    from: base
    by: h
    margins: true
    estimates: {mean: mean(y), total: total(y), median: median(y), high: proportion(factor(y > 5))}
    compare: {along: h}
    tests: [equal, independence]
  below: {<<: *table, from: filled, by: [g, h]}
`, map[string]string{"s.csv": csv})
	for i, above := range out["above"].Tables {
		below := out["below"].Tables[i].Frame
		for _, name := range strings.Fields("df ci_low ci_high df2 p_value") {
			if above.Frame.Column(name) == nil {
				continue
			}
			var margin []float64
			for row, value := range below.Column(name).Numbers() {
				if below.Column("g").Text(row) == "(all)" {
					margin = append(margin, value)
				}
			}
			wt.Near(t, fmt.Sprint(name, " of table ", i), 1e-9, margin, above.Frame.Column(name).Numbers()...)
		}
	}
}
