package calibration_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"svypipe/internal/kernel"
	wt "svypipe/stages/internal/weighttest"
)

var calibration = wt.Line("calibration")

const (
	known = "controls: [{by: stype, frame: population}, {by: sch_wide, frame: population}, " +
		"{sum: api99, frame: population}]"
	meanScore = "t: {type: table, from: final, estimates: {mean: mean(api00)}}"
)

// Six rows whose weights add to 40, 40 and 20 by region, and to 35 and 65 by sex.
var six = wt.Sample{Design: "weight: w", CSV: `w,region,sex,y
10,a,f,3
30,a,m,1
20,b,f,4
20,b,m,1
5,c,f,5
15,c,m,9
`}

// byHand is a stage's keys, with the weights that they should give to the six rows.
type byHand struct {
	keys string
	want []float64
}

// The values are from survey 4.5: calibrate(design, ~stype + sch.wide + api99, calfun, bounds), and the same
// on as.svrepdesign(design, "JK1", mse = TRUE).
func TestAgainstSurvey(t *testing.T) {
	for _, c := range []struct {
		keys                    string
		mean, smallest, largest float64
		// jackknife is the mean's standard error, or 0 if it is not compared.
		jackknife float64
	}{
		{"method: linear", 663.8187521976, 13.42403733455, 69.9762121122, 3.437111926414},
		{"method: raking", 663.9955602565, 17.69023178052, 80.72212295278, 3.3373821452},
		{"method: logit, bounds: [0.3, 2.5]", 663.8995823577, 17.5147360917, 70.31898775554, 3.362734446011},
		{"method: linear, bounds: [0.5, 1.7]", 663.7569351875, 16.92349815369, 57.53989372253, 0},
		{"method: raking, bounds: [0.55, 1.7]", 663.7872784467, 18.61584796906, 57.53989372253, 0},
	} {
		calibrated := calibration(c.keys + ", " + known)
		out := wt.Districts(t).Run(t, calibrated, meanScore)
		got := []float64{out.Figures("estimate")[0], slices.Min(out.Weights()), slices.Max(out.Weights())}
		wt.Near(t, c.keys, 1e-8, got, c.mean, c.smallest, c.largest)
		if c.jackknife == 0 {
			continue
		}
		replicated := wt.Districts(t).Run(t, calibrated,
			"v: {type: variance, from: final, method: jackknife}",
			"t: {type: table, from: v, estimates: {mean: mean(api00)}}")
		wt.Near(t, c.keys, 1e-8, replicated.Figures("se"), c.jackknife)
	}
}

func TestLinearizedErrorsBesideSurveys(t *testing.T) {
	linear := wt.Districts(t).Run(t, calibration(known), meanScore)
	wt.Near(t, "survey's own after linear calibration", 1e-9, linear.Figures("se"), 2.910131271992)
	// survey gives 2.8836 after raking. This is its svytotal of w e / Σ w, with e from lm(weights = w) on the raked w.
	raked := wt.Districts(t).Run(t, calibration("method: raking, "+known), meanScore)
	wt.Near(t, "after raking", 1e-9, raked.Figures("se"), 2.824909004011)
}

func TestTheRatioEstimator(t *testing.T) {
	out := wt.Schools(t).Run(t, calibration("scale: 1 / api_stu, controls: [{sum: api_stu, frame: population}]"),
		"t: {type: table, from: final, estimates: {total: total(api00)}}")
	// predict(svyratio(~api00, ~api.stu, design), 3196602)
	wt.Near(t, "total", 1e-9, out.Figures("estimate", "se"), 4249218.874008, 161875.4780779)
}

func TestWeightsByHand(t *testing.T) {
	const byRegion = "{by: region, target: {a: 80, b: 20, c: 20}}"
	poststratified := []float64{20, 60, 10, 10, 5, 15}
	for _, c := range []byHand{
		{"controls: [" + byRegion + "]", poststratified},
		{"controls: [" + byRegion + ", {target: 120}]", poststratified},
		{"method: empirical_likelihood, controls: [" + byRegion + "]", poststratified},
		{"controls: [{by: region, shares: {a: 0.8, b: 0.1, c: 0.1}}]", []float64{20, 60, 5, 5, 2.5, 7.5}},
		{"controls: [{by: region, shares: {a: 80, b: 10, c: 10}}, {target: 200}]", []float64{40, 120, 10, 10, 5, 15}},
		{"controls: [{by: region, target: {a: 80, b: 20, c: 0}}]", []float64{20, 60, 10, 10, 0, 0}},
		{
			"controls: [{by: [region, y > 3], target: {a: {false: 4}, b: {false: 2, true: 1}, c: {true: 4}}}]",
			[]float64{1, 3, 1, 2, 1, 3},
		},
		{"controls: [{sum: y, by: sex, target: {f: 135, m: 370}}], scale: 1 / y", []float64{10, 60, 20, 40, 5, 30}},
		{ // The cap leaves 20 for the first row.
			"weight_bounds: [0, 40], controls: [{by: region, target: {a: 60, b: 40, c: 20}}]",
			[]float64{20, 40, 20, 20, 5, 15},
		},
		{ // 100 (1 + λ) + λ / 0.01 = 200 gives λ = 0.5.
			"controls: [{target: 200, penalty: 0.01}]",
			[]float64{15, 45, 30, 30, 7.5, 22.5},
		},
		{ // Two groups with a factor each, for two targets.
			`same_within: region == "c", controls: [{target: 120}, {sum: y, target: 480}]`,
			[]float64{10, 30, 20, 20, 10, 30},
		},
	} {
		wt.Near(t, c.keys, 1e-9, six.Run(t, calibration(c.keys)).Weights(), c.want...)
	}
}

func TestEmpiricalLikelihoodHasALinearReciprocal(t *testing.T) {
	out := six.Run(t, calibration("method: empirical_likelihood, controls: [{target: 100}, {sum: y, target: 400}]"))
	λ := out.Coefficients()
	w := out.Weights()
	for row, y := range out.Column("y") {
		wt.Near(t, "1 over the factor", 1e-12, []float64{out.WeightIn[row] / w[row]}, 1-λ[0]-λ[1]*y)
	}
	wt.Near(t, "totals", 1e-10, []float64{kernel.Sum(w), kernel.Dot(w, out.Column("y"))}, 100, 400)
}

func TestDerivatives(t *testing.T) {
	for _, keys := range []string{
		known,
		"method: raking, bounds: [0.6, 1.7], " + known,
		"method: logit, bounds: [0.3, 2.5], " + known,
		"method: logit, weight_bounds: [10, 80], " + known,
		"method: empirical_likelihood, " + known,
		"method: raking, weight_bounds: [20, 1.8 * median(weight)], " + known,
		"method: raking, scale: 1 / api_stu, " + known,
		"method: raking, scale: weight / mean(weight), " + known,
		"method: raking, same_within: [dnum, stype, awards], " + known,
		"method: raking, same_within: [dnum, stype], " +
			"controls: [{by: stype, frame: population}, {sum: api99, frame: population, penalty: 1e-7}]",
		"controls: [{target: 7000, penalty: 0.0001}, {sum: meals, target: 330000}]",
		"controls: [{target: 7000, penalty: 0.0001}, {sum: api99, target: 4e6, penalty: 1}, " +
			"{by: stype, frame: population}]",
		"method: raking, controls: [{by: awards, shares: {No: 35, Yes: 65}}, {by: stype, stage: base}]",
		"controls: [{sum: weight * meals, target: 1.05e7}, {target: 6194}]",
		`controls: [{by: 'cut(meals, [1, 2, 50], ["a", "b", "c", "d"])', frame: population, ` +
			"collapse: {min_count: 20}}]",
	} {
		t.Run(keys, func(t *testing.T) { wt.Districts(t).Run(t, calibration(keys)).Differentiable() })
	}
}

func TestAPenaltyOnTheCountIsSolvedInOneStep(t *testing.T) {
	out := wt.Schools(t).Run(t, calibration("controls: [{target: 7000, penalty: 0.0001}, {sum: api99, target: 4e6}]"))
	count := out.Diagnostics.Targets[0]
	wt.Near(t, "Σ w + λ / penalty", 1e-10, []float64{float64(count.After) + out.Coefficients()[0]/0.0001}, 7000)
	if out.Diagnostics.Iterations != 1 || !count.Approximate {
		t.Errorf("%d iterations, and the target %+v", out.Diagnostics.Iterations, count)
	}
}

func TestWeightBoundsHoldToTheLastBit(t *testing.T) {
	for _, high := range []float64{46.1, 46.7, 47.3, 48.9, 49.1} {
		out := wt.Schools(t).Run(t,
			"varied: {type: rescale, from: base, multiply: 0.5 + meals / 97}",
			calibration(fmt.Sprintf("from: varied, method: raking, weight_bounds: [11.3, %v], %s", high, known)))
		smallest, largest := slices.Min(out.Weights()), slices.Max(out.Weights())
		if smallest < 11.3 || largest > high || largest < high*(1-1e-15) {
			t.Errorf("the weights run from %v to %v under a cap of %v", smallest, largest, high)
		}
	}
}

func TestTargetsFarBelowTheIncomingWeightsAreMetInEveryReplicate(t *testing.T) {
	const controls = "controls: [{by: awards, target: {No: 0.6, Yes: 1.4}}, {sum: api99, target: 1260}]"
	figures := func(method, weight string) []float64 {
		sample := wt.Schools(t)
		sample.Design = "strata: stype, weight: " + weight
		out := sample.Run(t,
			calibration("method: "+method+", "+controls),
			"v: {type: variance, from: final, method: group_jackknife}",
			"t: {type: table, from: v, estimates: {mean: mean(api00)}}")
		return out.Figures("estimate", "se")
	}
	for _, method := range []string{"linear", "raking", "empirical_likelihood"} {
		wt.Near(t, method, 1e-5, figures(method, "1e6"), figures(method, "0.01")...)
	}
}

func TestTargetsStandBesideTotals(t *testing.T) {
	out := six.Run(t, calibration("controls: [{by: region, target: {a: 80, b: 20, c: 0}}]"))
	var got []string
	for _, target := range out.Diagnostics.Targets {
		got = append(got, fmt.Sprintf("%s %s: %.6g to %.6g for %.6g",
			target.Control, target.Level, target.Before, target.After, target.Target))
		if math.Abs(float64(target.Gap)) > 1e-12 {
			t.Errorf("the gap of %+v", target)
		}
	}
	want := []string{"region a: 40 to 80 for 80", "region b: 40 to 20 for 20", "region c: 20 to 0 for 0"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	wt.Near(t, "factors", 1e-12, out.Facts("smallest factor", "largest factor"), 0.5, 2)
	wt.Near(t, "coefficients", 1e-12, out.Coefficients(), 1, -0.5)
}

func TestEveryMergeIsRecorded(t *testing.T) {
	const sizes = "111111112333335555"
	sample := wt.Sample{
		CSV:    wt.CSV("size", len(sizes), func(row int) string { return sizes[row : row+1] }),
		Design: "weight: 1",
	}
	out := sample.Run(t, calibration("controls: [{by: size, target: {1: 8, 2: 1, 3: 8, 4: 3, 5: 9, 10: 0}, "+
		"collapse: {min_count: 3, max_factor: 2.5}}]"))
	want := [][]string{{"2", "3", "1 respondent"}, {"4", "5", "0 respondents"}, {"4 + 5", "2 + 3", "a factor of 3"}}
	if got := out.Diagnostics.Listings[0].Rows; !slices.EqualFunc(got, want, slices.Equal) {
		t.Errorf("got %q, want %q", got, want)
	}
	// The merged level has 10 rows for a target of 21.
	weights := slices.Concat(slices.Repeat([]float64{1}, 8), slices.Repeat([]float64{2.1}, 10))
	wt.Near(t, "weights", 1e-12, out.Weights(), weights...)
}

func TestWarnings(t *testing.T) {
	schools := wt.Schools(t)
	schools.Run(t, calibration(known)).Warns()
	six.Run(t, calibration("controls: [{by: region, target: {a: 40, b: 40, c: 0}}]")).
		Warns("the target for region=c is zero", "2 rows")
	six.Run(t, calibration("controls: [{by: sex, target: {f: 40, m: 60}}]")).
		Warns("tiny cells", "sex=f (3 rows)", "`collapse`")
	six.Run(t, calibration("controls: [{by: sex, sum: 1, target: {f: 40, m: 60}}]")).
		Warns("merge them with `collapse` or a derive stage")
	for keys, words := range map[string][]string{
		"target: {E: 500, H: 5000, M: 694}": {
			"150 rows an extreme factor",
			"raises Kish's design effect from 1.19 to 2.67; `bounds`",
		},
		"target: {E: 0.7, H: 0.12, M: 0.18}":  {"add to 1", "`shares`"},
		"target: {E: 70, H: 12, M: 18}":       {"add to 100", "`shares`"},
		"shares: {E: 71.4, H: 12.2, M: 16.5}": {"add to 100.1", "rounding"},
	} {
		schools.Run(t, calibration("controls: [{by: stype, "+keys+"}]")).Warns(words...)
	}
}

// The stratified design gives 6194 schools in every sample. The sample of districts does so only as drawn.
func TestEstimatedAndFixedCountsThatAgreeByChanceGetAWarning(t *testing.T) {
	mixed := calibration("controls: [{by: stype, frame: population}, {by: awards, stage: base}]")
	if warnings := wt.Schools(t).Run(t, mixed).Warnings; len(warnings) > 0 {
		t.Errorf("counts that always agree gave %v", warnings)
	}
	districts := wt.Districts(t)
	districts.Design = "cluster: dnum, weight: 6194 / 183"
	districts.Run(t, mixed).Warns("only in this sample", "calibrate stage base")
}

// All of pair and trio answer. One of gap does not, and the target less the others' sum would be its value.
func TestTakeAllCells(t *testing.T) {
	firms := wt.Sample{
		CSV: "cell,N,x,answered\npair,2,11,true\npair,2,12,true\ntrio,3,21,true\ntrio,3,22,true\ntrio,3,23,true\n" +
			"gap,4,31,true\ngap,4,32,true\ngap,4,33,true\ngap,4,39,false\n",
		Design: "strata: cell, population_size: N",
	}
	out := firms.Run(t,
		"responding: {type: response_propensity, from: base, respondent: answered, classes: cell}",
		"ratio: {type: calibration, from: responding, scale: 1 / x, controls: [{sum: x, by: cell, frame: sample}]}")
	out.Warns("unstable: sum of x by cell=gap (3 rows); merge")
	for _, target := range out.Diagnostics.Targets {
		if shown := !math.IsNaN(float64(target.Target)); shown != (target.Level == "trio") {
			t.Errorf("the target of %s is given as %v", target.Level, target.Target)
		}
	}
}
