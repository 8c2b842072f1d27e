package winsorize_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"svypipe/pipeline/stage/stagetest"
	wt "svypipe/stages/internal/weighttest"
)

var winsorize = wt.Line("winsorize")

// firms have the excesses 90, 60, 20 and −4 over an expected value of 10, and one stands for itself alone.
var firms = wt.Sample{Design: "weight: w", CSV: `w,y,g,big
4,40,a,true
3,40,b,true
5,15,a,false
5,9,b,false
1,500,a,true
`}

func TestValuesByHand(t *testing.T) {
	for keys, want := range map[string][]float64{
		"cutoff: 16":              {22, 24, 15, 9, 500},
		"cutoff: 60 / weight":     {21.25, 20 + 20.0/3, 12.6, 9, 500},
		"cutoff: 40":              {40, 40, 15, 9, 500},
		"expected: 100":           {40, 40, 15, 9, 500},
		"expected: 10":            {30, 110.0 / 3, 15, 9, 500}, // L = (90 + 60)/3, and each loses (D − L)/w
		"expected: 10, within: g": {28.75, 30, 15, 9, 500},     // L = 90/2 and 60/2
	} {
		out := firms.Run(t, winsorize("variable: y, "+keys))
		wt.Near(t, keys, 1e-12, out.Column("y"), want...)
		for row, before := range out.Stage("base").Column("y") {
			if flagged := out.Column("y_winsorized")[row] == 1; flagged != (want[row] != before) {
				t.Errorf("%s: the flag of row %d is %t", keys, row+1, flagged)
			}
		}
	}
}

func TestAudit(t *testing.T) {
	out := firms.Run(t, winsorize("variable: y, expected: 10"))
	record := out.Records[0].Frame
	wt.Near(t, "before", 0, record.Column("before").Numbers(), 40, 40)
	wt.Near(t, "cut-offs", 1e-12, record.Column("cutoff").Numbers(), 10+50.0/3, 35)
	wt.Near(t, "counts", 0, out.Facts("values with a weight over 1", "values winsorized"), 4, 2)
}

// The total is Σ a w y* with w y* = w y − (D − L) on the m cut rows, and ∂L/∂a = (D − L)/(m + 1) there.
// So a cut row has z = w y − (D − L)/(m + 1), and any other w y.
func TestVarianceByHand(t *testing.T) {
	z := []float64{160 - 40.0/3, 120 - 10.0/3, 75, 45, 500}
	var mean, squares float64
	for _, value := range z {
		mean += value / 5
	}
	for _, value := range z {
		squares += (value - mean) * (value - mean)
	}
	out := firms.Run(t, winsorize("variable: y, expected: 10"),
		"t: {type: table, from: final, estimates: {y: total(y)}}")
	wt.Near(t, "total", 1e-10, out.Figures("estimate", "se"), 850, math.Sqrt(squares*5/4))
}

// A weight in a cut-off is the full sample's, so it has the variance of the same numbers in the file.
func TestWeightInCutoffIsFixed(t *testing.T) {
	for _, method := range []string{"linearization", "jackknife"} {
		se := func(cutoff string) []float64 {
			return firms.Run(t,
				"scaled: {type: rescale, from: base, sum: 18}",
				winsorize("from: scaled, variable: y, cutoff: "+cutoff),
				"v: {type: variance, from: final, method: "+method+"}",
				"t: {type: table, from: v, estimates: {y: total(y)}}").Figures("se")
		}
		wt.Near(t, method, 1e-10, se("60 / weight"), se("60 / w")...)
	}
}

func TestDerivativeThroughImputedValuesAndEstimates(t *testing.T) {
	for _, keys := range []string{
		"expected: 'overall(mean(api_stu), stype)', within: stype",
		"cutoff: 2 * overall(mean(y))",
	} {
		out := wt.Schools(t).Run(t,
			"holes: {type: derive, from: base, columns: {y: 'snum % 5 == 0 ? nil : api_stu'}}",
			"filled: {type: imputation, from: holes, variable: y, ratio: api00}",
			winsorize("from: filled, variable: y, "+keys))
		if !slices.Contains(out.Column("y_winsorized"), 1) {
			t.Errorf("%s cuts nothing", keys)
		}
		stagetest.CheckDerivative(t, out.Data.Live["y"])
	}
}

// Cutting the tail changes neither a median nor a share below the cut-offs, nor their standard errors.
func TestJumpsKeepTheirVariance(t *testing.T) {
	const table = "t: {type: table, from: %s, estimates: {m: median(api_stu), p: proportion(api_stu < 400)}}"
	want := wt.Schools(t).Run(t, fmt.Sprintf(table, "base")).Figures("estimate", "se")
	for _, keys := range []string{"cutoff: 2000", "expected: 700"} {
		out := wt.Schools(t).Run(t, winsorize("variable: api_stu, "+keys), fmt.Sprintf(table, "final"))
		wt.Near(t, keys, 1e-9, out.Figures("estimate", "se"), want...)
	}
}

func TestWarnsOfAnEstimateThatMoves(t *testing.T) {
	const table = "t: {type: table, from: v, estimates: {pupils: total(api_stu)}}"
	for _, method := range []string{"linearization", "jackknife"} {
		v := "v: {type: variance, from: final, method: " + method + "}"
		out := wt.Schools(t).Run(t, winsorize("variable: api_stu, cutoff: 600"), v, table)
		out.Warns("stage final moves", "pupils", "raise `cutoff`")
		wt.Schools(t).Run(t, winsorize("variable: api_stu, cutoff: 2400"), v, table).Warns()
	}
}

func TestWarnsOfAQuantileAmongTheCutValues(t *testing.T) {
	const table = "t: {type: table, from: final, by: stype, estimates: {q: 'quantile(api_stu / 2, %v)'}}"
	stage := winsorize("variable: api_stu, cutoff: 1000")
	wt.Schools(t).Run(t, stage, fmt.Sprintf(table, 0.8)).Warns("stage final moves a quantile of api_stu / 2")
	wt.Schools(t).Run(t, stage, fmt.Sprintf(table, 0.2)).Warns()
}

func TestMissingValuesAndSmallWeights(t *testing.T) {
	holes := wt.Sample{Design: "weight: w", CSV: "w,y,last\n2,,\n2,30,10\n1,50,\n"}
	y := holes.Run(t, winsorize("variable: y, expected: last")).Column("y")
	if !math.IsNaN(y[0]) {
		t.Errorf("the missing value became %v", y[0])
	}
	wt.Near(t, "values", 1e-12, y[1:], 25, 50)
	for _, keys := range []string{"cutoff: 0", "expected: 0"} {
		wt.Weights(0.5, 1).Run(t, winsorize("variable: w, "+keys)).Warns("no row with a value of w has a weight over 1")
	}
}

func TestWeightsThatAverageOneAreWarnedOf(t *testing.T) {
	line := winsorize("variable: w, cutoff: 100")
	wt.Weights(0.5, 1.5, 0, 1).Run(t, line).Warns("the weights average about 1")
	for _, sample := range []wt.Sample{wt.Weights(1, 1, 1.02), wt.Weights(0.5, 3)} {
		if warnings := sample.Run(t, line).Warnings; len(warnings) > 0 {
			t.Errorf("%q warns: %v", sample.CSV, warnings)
		}
	}
}

func TestRefusals(t *testing.T) {
	firms.Refusals(t, winsorize, map[string]string{
		"variable: y":                             "either `cutoff`, or `expected`",
		"variable: y, cutoff: 1, expected: 1":     "either `cutoff`, or `expected`",
		"variable: y, cutoff: 1, within: g":       "`within` does not apply",
		"variable: big, cutoff: 1":                "true or false",
		"variable: g, cutoff: 1":                  "text",
		"variable: y, cutoff: 1 / (w - 5)":        "no finite value in 2 rows",
		"from: sample, variable: y, expected: 10": "no weights yet",
	})
	twice := firms.Refuse(t, winsorize("variable: y, cutoff: 20"),
		"again: {type: winsorize, from: final, variable: y, cutoff: 9}")
	wt.Mentions(t, twice, "already has a column y_winsorized")
}
