package calibration_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize/convex/lp"

	wt "svypipe/stages/internal/weighttest"
)

var suggestion = regexp.MustCompile("`((?:weight_)?bounds: \\[[^`]*\\])`")

// suggested returns the bounds that an error offers.
func suggested(t *testing.T, message string) (bounds []string) {
	t.Helper()
	_, advice, ok := strings.Cut(message, "The tightest that work: ")
	if !ok {
		t.Fatalf("no bounds are offered in: %s", message)
	}
	for _, alternative := range strings.Split(advice, ", or ") {
		var keys []string
		for _, match := range suggestion.FindAllStringSubmatch(alternative, -1) {
			keys = append(keys, match[1])
		}
		bounds = append(bounds, strings.Join(keys, ", "))
	}
	return bounds
}

func TestTheRunSucceedsWithTheBoundsThatAreOffered(t *testing.T) {
	const responding = "respondent: responded == 1, controls: [{by: stype}, {sum: meals}]"
	schools := wt.Schools(t)
	for _, c := range []struct{ stage, keys, bounds string }{
		{"calibration", known, "bounds: [0.99, 1.01]"},
		{"calibration", "method: raking, " + known, "bounds: [0.99, 1.01]"},
		{"calibration", "method: logit, " + known, "bounds: [0.99, 1.01]"},
		{"calibration", "method: empirical_likelihood, " + known, "bounds: [0.5, 1.001]"},
		{"calibration", known, "bounds: [1.2, .inf]"},
		{"calibration", "method: raking, " + known, "weight_bounds: [16, 44]"},
		{"calibration", "method: raking, " + known, "weight_bounds: [0, 1.2 * median(weight)]"},
		{"calibration", "same_within: dnum, " + known, "weight_bounds: [17, 40]"},
		{"calibration", known, "bounds: [0.9, 1.1], weight_bounds: [1, 30]"},
		{"response_calibration", responding, "bounds: [1, 1.3]"},
		{"response_calibration", responding, "bounds: [1.5, 5]"},
		{"response_calibration", "model: [stype, ell], " + responding, "bounds: [1, 1.4]"},
	} {
		message := schools.Refuse(t, wt.Line(c.stage)(c.keys+", "+c.bounds))
		for _, bounds := range suggested(t, message) {
			schools.Run(t, wt.Line(c.stage)(c.keys+", "+bounds))
		}
	}
}

func TestEachSideMovesOnlyAsFarAsItMust(t *testing.T) {
	// The strata's mean weights are 15.1, 20.36 and 44.21.
	const keys = "weight_bounds: [16, 44], controls: [{by: stype, frame: population}]"
	message := wt.Schools(t).Refuse(t, calibration(keys))
	wt.Mentions(t, message, "control stype", "stype=H (target 755, reached 800)", "`weight_bounds: [15.1, 44.21]`")
}

// TestTheOfferedCapIsThatOfALinearProgram minimizes U over factors from 0.5 to U that meet the targets.
func TestTheOfferedCapIsThatOfALinearProgram(t *testing.T) {
	w := []float64{10, 30, 20, 20, 5, 15}
	y := []float64{3, 1, 4, 1, 5, 9}
	// The unknowns are each factor's distance from 0.5, its distance from U, and U.
	const aboveFloor, belowCap, upper, unknowns = 0, 6, 12, 13
	// The first two equations are the targets. The others say that U less both distances is 0.5.
	a := mat.NewDense(8, unknowns, nil)
	b := []float64{110 - 0.5*100, 470 - 0.5*320, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5}
	for k := range w {
		a.Set(0, aboveFloor+k, w[k])
		a.Set(1, aboveFloor+k, w[k]*y[k])
		a.Set(2+k, aboveFloor+k, -1)
		a.Set(2+k, belowCap+k, -1)
		a.Set(2+k, upper, 1)
	}
	cost := make([]float64, unknowns)
	cost[upper] = 1
	least, _, err := lp.Simplex(cost, a, b, 1e-12, nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, method := range []string{"linear", "raking", "logit", "empirical_likelihood"} {
		keys := "method: " + method + ", bounds: [0.5, 1.2], controls: [{target: 110}, {sum: y, target: 470}]"
		message := six.Refuse(t, calibration(keys))
		var offered float64
		_, err := fmt.Sscanf(suggested(t, message)[0], "bounds: [0.5, %g]", &offered)
		if err != nil || offered < least || offered > least+0.002 {
			t.Errorf("the least cap is %v, but for %s: %s", least, method, message)
		}
	}
}

func TestOnlyTheControlsThatConflictAreNamed(t *testing.T) {
	// Every school with an award met its target, so there cannot be more of the first.
	message := wt.Schools(t).Refuse(t, calibration(`method: raking, controls: [
     {by: stype, frame: population},
     {by: awards, shares: {No: 10, Yes: 90}},
     {sum: meals, frame: population},
     {by: sch_wide, shares: {No: 50, Yes: 50}},
     {sum: ell, frame: population}]`))
	wt.Mentions(t, message,
		"no weights meet controls awards and sch_wide together", "(target 3097, reached", "Only negative weights")
	if regexp.MustCompile("stype|meals| ell").MatchString(message) {
		t.Errorf("other controls are blamed: %s", message)
	}
}

func TestAFailureGivesItsCause(t *testing.T) {
	six.Refuses(t, calibration, []wt.Refusal{
		{
			Keys:  `controls: [{by: sex, target: {f: 40, m: 60}}, {sum: sex == "f", target: 50}]`,
			Words: "the other controls already fix that total",
		},
		{Keys: "controls: [{sum: 0 * y, target: 5}]", Words: "The sum is 0 for every row"},
		{Keys: "scale: 0, controls: [{target: 5}]", Words: "have a `scale` of 0"},
		{Keys: "method: raking, controls: [{target: 100}, {sum: y, target: 1000}]", Words: "Only negative weights"},
		{Keys: "controls: [{target: 100}, {sum: y, target: 850}]", Words: "`negative_weights: allow`"},
		{Keys: "same_within: true, controls: [{by: sex, target: {f: 50, m: 50}}]", Words: "With `same_within`"},
		{
			Keys:  "method: raking, max_iterations: 1, controls: [{target: 100}, {sum: y, target: 400}]",
			Words: "Raise `max_iterations` to",
		},
		{Keys: "method: logit, weight_bounds: [10, 50], controls: [{target: 100}]", Words: "strictly inside"},
		{
			Keys:  "weight_bounds: [50, 10], controls: [{target: 100}]",
			Words: "no factor keeps the weight within its limits",
		},
		{Keys: "scale: y - 2, controls: [{target: 100}]", Words: "`scale` is negative in 2 rows"},
		{Keys: "scale: y, same_within: region, controls: [{target: 100}]", Words: "`scale` differs"},
		{
			Keys:  "controls: [{by: region, target: {a: 1, b: 1, c: 1}, collapse: {min_count: 7}}]",
			Words: "still break the limit",
		},
		{
			Keys:  "controls: [{by: region, target: {a: 40, b: 40, c: 20}}, {by: sex, target: {f: 50, m: 51}}]",
			Words: "region adds to 100, and sex to 101",
		},
		{
			Keys:  "controls: [{by: region, target: {a: 40, b: 40, C: 20}}]",
			Words: "no target for region=c, which the sample has",
		},
		{
			Keys:  "controls: [{by: region, target: {a: 40, b: 40, c: 20, d: 5}}]",
			Words: "no respondent can carry the weight of region=d (target 5)",
		},
		{Keys: "controls: [{target: 0}]", Words: "leave no row to weight"},
	})
}

func TestSettingsThatMakeNoSense(t *testing.T) {
	const count = ", controls: [{target: 100}]"
	six.Refusals(t, calibration, map[string]string{
		"method: logit" + count:                           "needs `bounds`",
		"method: logit, bounds: [1, 2]" + count:           "on both sides of 1",
		"bounds: [2, 1]" + count:                          "a lower and a higher number",
		"bounds: 2" + count:                               "a lower and a higher number",
		"bounds: [-2, -1]" + count:                        "above 0",
		"weight_bounds: 50" + count:                       "a floor and a cap",
		"method: raking, negative_weights: allow" + count: "`negative_weights` does not apply",
	})
	control := func(keys string) string { return calibration("controls: [{" + keys + "}]") }
	six.With("census", "region,n\na,1\nb,-9\nc,1\n").Refusals(t, control, map[string]string{
		"by: region":                                  "has no targets",
		"target: 5, stage: base":                      "keep one source",
		"by: region, target: 100":                     "needs a map by the levels of region",
		"target: {a: 1}":                              "needs a number here",
		"target: -1":                                  "cannot be negative",
		"target: .inf":                                "finite",
		"shares: {a: 1}":                              "needs `by` and no `sum`",
		"by: sex, shares: {f: 40, m: 50}":             "add to 90",
		"by: region, table: census":                   "needs `column`",
		"by: region, table: census, column: n":        "negative count for region=b",
		"by: sex, table: census, column: n":           `unknown column "sex" in census`,
		"target: 5, column: n":                        "`column` does not apply",
		"frame: base":                                 "use `stage`",
		"stage: census":                               "use `frame`",
		"target: 5, penalty: 0":                       "above 0",
		"sum: y, target: 5, collapse: {min_count: 2}": "`collapse` needs `by`",
		"by: sex, target: {f: 1, m: 1}, collapse: {}": "`collapse`",
	})
}

// The search gives up early on bounds that look hopeless, so a whole run has to agree that the next ones are.
func TestOneDigitLessThanTheOfferedCapIsRefused(t *testing.T) {
	// The homes are so many that the quick search is taken with `same_within` too.
	sample := wt.Sample{Design: "weight: w", CSV: wt.CSV("w,home,y", 3000, func(row int) string {
		return fmt.Sprintf("%d,%d,%d", 8+row%5, row%2100, row*row%13)
	})}
	for _, keys := range []string{"method: logit", "method: empirical_likelihood", "same_within: home"} {
		capped := func(upper float64) string {
			const controls = "controls: [{target: 31000}, {sum: y, target: 210000}]"
			return calibration(fmt.Sprintf("%s, %s, bounds: [0.5, %.3f]", keys, controls, upper))
		}
		message := sample.Refuse(t, capped(1.001))
		var offered float64
		if _, err := fmt.Sscanf(suggested(t, message)[0], "bounds: [0.5, %g]", &offered); err != nil {
			t.Fatalf("no cap is offered in: %s", message)
		}
		sample.Run(t, capped(offered))
		sample.Refuse(t, capped(offered-0.001))
	}
}
