package calibration_test

import (
	"fmt"
	"math"
	"testing"

	wt "svypipe/stages/internal/weighttest"
)

var (
	propensity = wt.Line("response_propensity")
	// waves has three waves of four rows, in mixed order.
	waves = wt.Sample{
		CSV: "wave,sex,w,x,y\n" +
			"2,f,10,1,2\n1,f,10,1,1\n1,f,30,2,3\n1,m,20,1,2\n1,m,20,3,1\n2,f,10,2,4\n" +
			"2,m,20,1,1\n2,m,10,5,4\n3,f,5,2,1\n3,f,15,2,1\n3,m,10,4,3\n3,m,10,2,5\n",
		Design: "weight: w",
	}.
		With("census", "WAVE,sex,people\n1,f,80\n1,m,20\n2,f,60\n2,m,60\n3,f,10\n3,m,40\n4,f,1\n4,m,1\n").
		With("undated", "sex,people\nf,40\nm,120\n").
		With("sums", "wave,n\n1,80\n2,50\n3,40\n").
		With("short", "wave,people\n1,100\n3,100\n")
)

func TestWithinByHand(t *testing.T) {
	for keys, want := range map[string][]float64{
		"{by: sex, table: census, column: people}":  {30, 20, 60, 10, 10, 30, 40, 20, 2.5, 7.5, 20, 20},
		"{by: sex, table: undated, column: people}": {20, 10, 30, 60, 60, 20, 80, 40, 10, 30, 60, 60},
		// The waves' own sums are 80, 50 and 40.
		"{by: sex, shares: {f: 50, m: 50}}": {12.5, 10, 30, 20, 20, 12.5, 50.0 / 3, 25.0 / 3, 5, 15, 10, 10},
		"{target: 400}":                     {80, 50, 150, 100, 100, 80, 160, 80, 50, 150, 100, 100},
		"{by: sex, stage: base}":            {10, 10, 30, 20, 20, 10, 20, 10, 5, 15, 10, 10},
		// The frame has two rows for each wave.
		"{frame: census}": {0.4, 0.25, 0.75, 0.5, 0.5, 0.4, 0.8, 0.4, 0.25, 0.75, 0.5, 0.5},
	} {
		out := waves.Run(t, calibration("within: wave, controls: ["+keys+"]"))
		wt.Near(t, keys, 1e-9, out.Weights(), want...)
		out.Differentiable()
	}
}

// With the ratio estimator, each wave's factor is the new total of y in the one before, over its own Σ w x.
func TestPreviousByHand(t *testing.T) {
	const (
		second = 160.0 / 100
		third  = second * 120 / 100
	)
	out := waves.Run(t, calibration("within: wave, scale: 1 / x, controls: [{sum: x, previous: y}]"))
	wt.Near(t, "weights", 1e-9, out.Weights(), 10*second, 10, 30, 20, 20, 10*second, 20*second, 10*second,
		5*third, 15*third, 10*third, 10*third)
	out.Differentiable()
	waves.Run(t, calibration("within: wave, method: raking, controls: [{by: sex, sum: x, previous: y}]")).
		Differentiable()
}

// The second wave's total of x is the first's of y in every sample, so it has to have the same standard error.
func TestPreviousCarriesItsVariance(t *testing.T) {
	const table = "t: {type: table, from: final, by: wave, estimates: {x: total(x), y: total(y)}}"
	out := waves.Run(t, calibration("within: wave, scale: 1 / x, controls: [{sum: x, previous: y}]"), table)
	// The first wave's w y are 10, 90, 40 and 20, among 12 rows.
	se := math.Sqrt(12.0 / 11 * (10*10 + 90*90 + 40*40 + 20*20 - 160*160/12.0))
	wt.NewTable(t, out.Tables[0], 1e-8).Want("2 x", "estimate se", 160, se)
}

// Fitting within groups is fitting one model in which they are crossed with everything.
func TestWithinIsTheCrossedModel(t *testing.T) {
	const responding = "respondent: responded == 1, "
	for _, c := range []struct {
		line           func(string) string
		apart, crossed string
	}{
		{
			calibration,
			"method: raking, controls: [{frame: population}, {sum: api99, frame: population}]",
			"method: raking, controls: [{by: stype, frame: population}, {by: stype, sum: api99, frame: population}]",
		},
		{
			response,
			responding + "controls: [{sum: meals}]",
			responding + "controls: [{by: stype}, {by: stype, sum: meals}]",
		},
		{propensity, responding + "model: [meals]", responding + "model: [stype, 'stype:meals']"},
		{propensity, responding + "classes: meals > 30", responding + "classes: [stype, meals > 30]"},
	} {
		apart, crossed := c.line("within: stype, "+c.apart), c.line(c.crossed)
		for _, variance := range []string{"linearization", "jackknife, corrections: [nonresponse]"} {
			for _, result := range []string{
				"t: {type: table, from: v, estimates: {m: mean(api00), t: total(api00)}}",
				"t: {type: regression, from: v, outcome: api00, model: [ell], weighted: false}",
			} {
				method := fmt.Sprintf("v: {type: variance, from: final, method: %s}", variance)
				got := wt.Schools(t).Run(t, apart, method, result)
				want := wt.Schools(t).Run(t, crossed, method, result)
				wt.Near(t, apart+method+result, 1e-6, got.Figures("estimate", "se"), want.Figures("estimate", "se")...)
			}
		}
	}
}

// Each person's weight of the wave before adds to 30 in wave 2, so the ratio estimator doubles that wave's weights.
func TestLagReadsTheOtherGroupsWeights(t *testing.T) {
	panel := wt.Sample{
		CSV:    "wave,person,w\n1,a,10\n1,b,20\n2,b,1\n2,a,1\n",
		Design: "period: wave, id: person, weight: w",
	}.With("totals", "wave,n\n1,30\n2,60\n")
	out := panel.Run(t, calibration("within: wave, scale: '1 / (lag(weight) ?? 1)', "+
		"controls: [{sum: 'lag(weight) ?? 1', table: totals, column: n}]"))
	wt.Near(t, "weights", 1e-9, out.Weights(), 10, 20, 2, 2)
	out.Differentiable()
}

// Without its one row of 30, the first wave's other weights of 50 cannot reach 80 within the bounds.
func TestFailedReplicateNamesItsGroup(t *testing.T) {
	failure := waves.Refuse(t,
		calibration("within: wave, bounds: [0.5, 1.4], controls: [{table: sums, column: n}]"),
		"v: {type: variance, from: final, method: jackknife}",
		"t: {type: table, from: v, estimates: {y: total(y)}}")
	wt.Mentions(t, failure, "redoing stage final within wave=1")
}

// Response by whole districts, in a design with a correction, takes every way from a noise's rows to the sample's.
func TestWithinKeepsRespondingUnits(t *testing.T) {
	sample := wt.Sample{
		CSV: wt.CSV("g,psu,unit,N,y", 96, func(row int) string {
			return fmt.Sprint(row/8%2, ",", row/8, ",", row/2, ",30,", row*row%11+row/8)
		}),
		Design: "cluster: psu, population_size: N",
	}
	for _, keys := range []string{"respondent: unit % 5 > 0, unit: unit, ", "respondent: y % 4 > 0, "} {
		for _, variance := range []string{
			"inference: model, corrections: [clusters]",
			"method: jackknife, corrections: all",
		} {
			results := func(fit string) []float64 {
				return sample.Run(t, propensity(keys+fit), "v: {type: variance, from: final, "+variance+"}",
					"t: {type: table, from: v, estimates: {m: mean(y)}}").Figures("estimate", "se")
			}
			wt.Near(t, keys+variance, 1e-9, results("within: g"), results("classes: g")...)
		}
	}
}

func TestWithinNamesItsGroups(t *testing.T) {
	final := calibration("within: wave, controls: [{by: sex, table: census, column: people}]")
	waves.Run(t, final).Warns("tiny cells")
	// Only the first wave has a weight over 50, so the others keep their targets.
	trimmed := waves.Run(t, final, "cut: {type: trim, from: final, upper: 50, redistribute: false}")
	trimmed.Warns("1 target", "f of sex within wave=1", "the target is 80 and the total is now 70")
	wt.Schools(t).Run(t, propensity("within: stype, respondent: responded == 1, tree: {columns: [meals]}")).
		Differentiable()
}

func TestWithinRefusals(t *testing.T) {
	waves.Refusals(t, calibration, map[string]string{
		"within: wave, controls: [{table: short, column: people}]":   "short has no row for wave=2",
		"within: wave, bounds: [0.5, 1.5], controls: [{target: 70}]": "within wave=3: no weights stay",
		"within: wave + 1, controls: [{target: 1}]":                  "unknown column",
		"controls: [{sum: x, previous: y}]":                          "`within` to be one column",
		"within: [wave, sex], controls: [{sum: x, previous: y}]":     "`within` to be one column",
		"within: wave, controls: [{sum: x, previous: y, target: 1}]": "keep one source",
	})
	gap := waves.Refuse(t, "some: {type: rescale, from: base, multiply: 'wave == 2 ? 0 : 1'}",
		calibration("from: some, within: wave, controls: [{sum: x, previous: y}]"))
	wt.Mentions(t, gap, "no row of wave=2 has a weight")
}

func TestOnePeriodsTargetsForAllPeriodsAreWarnedOf(t *testing.T) {
	panel := waves
	panel.Design = "weight: w, period: wave"
	const controls = "controls: [{target: 60}]"
	panel.Run(t, calibration(controls)).Warns("3 periods together", "`within`")
	panel.Run(t, wt.Line("response_calibration")("respondent: true, method: raking, "+controls)).Warns("`within`")
	panel.Run(t, calibration("within: wave, "+controls)).Warns()
	panel.Run(t, calibration("controls: [{target: 180}]")).Warns()
	panel.Run(t, "third: {type: rescale, from: base, multiply: 1 / 3}", calibration("from: third, "+controls)).Warns()
}
