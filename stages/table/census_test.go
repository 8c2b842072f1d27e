package table_test

import (
	"fmt"
	"math"
	"testing"

	"svypipe/pipeline/stage/stagetest"
	"svypipe/stages"
	wt "svypipe/stages/internal/weighttest"
)

// The largest value is a known quantile only where no unit is left unseen.
func TestTheTopQuantileOfACensus(t *testing.T) {
	sample := "stratum,size,psu,within,answered,y\n"
	for i := range 12 {
		sample += fmt.Sprintf("all,12,%d,8,%t,%d\npart,120,%[1]d,8,true,%[3]d\n", i/4, i != 2, 3*i+3)
	}
	const stratified = "strata: stratum, population_size: size"
	for _, c := range []struct {
		design, next string
		known        bool
	}{
		{stratified, "type: variance, method: linearization", true},
		{stratified, "type: variance, method: jackknife", true},
		{stratified, "type: variance, method: linearization, inference: model", false},
		{stratified, "type: response_propensity, respondent: answered, classes: stratum", false},
		{
			"strata: stratum, cluster: [psu, y], population_size: [3, within]",
			"type: variance, method: linearization", false,
		},
	} {
		spec := fmt.Sprintf("inputs: {sample: sample.csv}\nstages:\n  base: {type: design_weights, from: sample, %s}\n"+
			"  next: {from: base, %s}\n", c.design, c.next) +
			tableOf("next", "by: stratum", "estimates: {top: 'quantile(y, 0.95)'}")
		out := stagetest.Run(t, stages.All(), wt.Whole(spec), map[string]string{"sample.csv": sample})
		table := wt.NewTable(t, out["t"].Tables[0], 1e-9)
		table.Want("part top", "estimate se", 36, empty)
		if c.known {
			table.Want("all top", "estimate se ci_low ci_high", 36, 0, 36, 36)
			table.WantFlag("all top", "")
		} else {
			table.Want("all top", "estimate se", 36, empty)
		}
	}
}

// One of two firms answers in stratum half, two of three in most, and all in whole.
func TestALoneRespondentOfATakeAllStratumHasNoStandardError(t *testing.T) {
	sample := wt.Sample{
		CSV: "stratum,side,N,y\nhalf,a,2,10\nhalf,a,2,\nwhole,a,2,5\nwhole,a,2,8\n" +
			"most,b,3,4\nmost,b,3,8\nmost,b,3,\n",
		Design: "strata: stratum, population_size: N",
	}
	for _, method := range []string{"linearization", "jackknife, corrections: nonresponse"} {
		out := sample.Run(t,
			"responding: {type: response_propensity, from: base, respondent: present(y), classes: stratum}",
			"v: {type: variance, from: responding, method: "+method+"}",
			"t: {type: table, from: v, groupings: [[stratum], [side]], estimates: {y: total(y), firms: count()}}")
		table := wt.NewTable(t, out.Tables[0], 1e-9)
		table.Want("half (all) y", "estimate se ci_low", 20, empty, empty)
		table.WantFlag("half (all) y", "one respondent in a take-all stratum")
		table.Want("(all) a y", "estimate se", 33, empty)
		table.Want("half (all) firms", "estimate se", 2, 0)
		table.Want("whole (all) y", "estimate se", 13, 0)
		// Σ (1 − p)(w e)², with p = 2/3, w = 3/2 and e = ±2
		table.Want("most (all) y", "estimate se", 18, math.Sqrt(6))
	}
}

// The sets' totals are 18 + 100, 200 and 300, so (1 + 1/3) B is 40,000/3. W is 6, as above, and ν is 2.
func TestImputationsInTakeAllStrataKeepTheirDegreesOfFreedom(t *testing.T) {
	out := wt.Sample{
		CSV: "stratum,N,y1,y2,y3\nwhole,2,100,200,300\nwhole,2,0,0,0\n" +
			"most,3,4,4,4\nmost,3,8,8,8\nmost,3,,,\n",
		Design: "strata: stratum, population_size: N",
	}.Run(t,
		"responding: {type: response_propensity, from: base, respondent: present(y1), classes: stratum}",
		"sets: {type: supplied_imputations, from: responding, columns: {y: [y1, y2, y3]}}",
		"t: {type: table, from: sets, estimates: {y: total(y)}}")
	const within, between = 6, 40_000.0 / 3
	df := (within + between) * (within + between) / (between*between/2 + within*within/2)
	table := wt.NewTable(t, out.Tables[0], 1e-9)
	table.Want("y", "estimate se df", 218, math.Sqrt(within+between), df)
}
