package response_test

import (
	"math"
	"slices"
	"testing"

	wt "svypipe/stages/internal/weighttest"
)

var (
	propensity  = wt.Line("response_propensity")
	eligibility = wt.Line("eligibility")
)

// The weighted response rates of the regions are 1/4 and 2/3.
var calls = wt.Sample{Design: "weight: w", CSV: `w,region,status,ok,p
10,a,done,1,0.5
20,a,vacant,0,
10,a,unknown,0,
20,b,done,1,0.25
20,b,done,1,1
20,b,unknown,0,
0,,,,
`}

func TestEligibilityByHand(t *testing.T) {
	const (
		unknown = `unknown: status == "unknown"`
		vacant  = `ineligible: status == "vacant"`
		both    = unknown + ", " + vacant
	)
	for keys, want := range map[string][]float64{
		vacant:                     {10, 0, 10, 20, 20, 20, 0},
		unknown:                    {100.0 / 7, 200.0 / 7, 0, 200.0 / 7, 200.0 / 7, 0, 0},
		both + ", classes: region": {40.0 / 3, 0, 0, 30, 30, 0, 0},
		both + ", classes: region, collapse: {min_count: 3}": {100.0 / 7, 0, 0, 200.0 / 7, 200.0 / 7, 0, 0},
	} {
		out := calls.Run(t, eligibility(keys))
		wt.Near(t, keys, 1e-12, out.Weights(), want...)
		out.Differentiable()
	}
	out := calls.Run(t, eligibility(both))
	wt.Near(t, "counts", 0, out.Facts("unknown", "ineligible", "eligible"), 2, 1, 3)
	rates := out.Facts("weighted share known", "eligibility rate", "weighted eligibility rate")
	wt.Near(t, "rates", 1e-12, rates, 0.7, 0.75, 5.0/7)
}

func TestPropensitiesByHand(t *testing.T) {
	byRegion := []float64{40, 0, 0, 30, 30, 0, 0}
	overall := []float64{20, 0, 0, 40, 40, 0, 0}
	for keys, want := range map[string][]float64{
		"":                overall,
		"classes: region": byRegion,
		"classes: region, collapse: {min_count: 2}":  overall,
		"classes: region, collapse: {max_factor: 3}": overall,
		"classes: region, collapse: {max_factor: 4}": byRegion,
		"model: region":                   byRegion,
		"model: region, link: probit":     byRegion,
		"model: region, link: cloglog":    byRegion,
		"model: region, link: loglog":     byRegion,
		"model: region, weighted: false":  {30, 0, 0, 30, 30, 0, 0},
		"model: region, score_classes: 2": byRegion,
		"model: region, score_classes: 1": overall,
		"probability: p":                  {20, 0, 0, 80, 20, 0, 0},
	} {
		out := calls.Run(t, propensity("respondent: ok == 1, "+keys))
		wt.Near(t, keys, 1e-9, out.Weights(), want...)
		out.Differentiable()
	}
}

func TestRatesAndTheRIndicator(t *testing.T) {
	out := calls.Run(t, propensity("respondent: ok == 1, classes: region"))
	wt.Near(t, "rates", 1e-12, out.Facts("respondents", "response rate", "weighted response rate"), 3, 0.5, 0.5)
	// Two values with shares 0.4 and 0.6 have the standard deviation √0.24 times their distance.
	wt.Near(t, "R-indicator", 1e-12, out.Facts("R-indicator"), 1-2*math.Sqrt(0.24)*5/12)
	a := out.Diagnostics.Classes[0]
	wt.Near(t, "rows of "+a.Name, 0, []float64{float64(a.Rows), float64(a.Respondents)}, 3, 1)
	wt.Near(t, "rate of "+a.Name, 1e-12, []float64{float64(a.WeightedRate), float64(a.Factor)}, 0.25, 4)
}

// The coefficients are from R's glm(responded ~ stype + meals, quasibinomial(link), weights), and the R-indicator
// after them is 1 − 2 √cov.wt(fitted, weights, method = "ML").
// The log-log fit is the complementary one of nonresponse, with its signs turned.
func TestModelsAgainstR(t *testing.T) {
	for link, want := range map[string][]float64{
		"logit":   {1.462159674859, -0.0963623966533, 0.3232716991985, -0.01315093449619, 0.8309105439126},
		"probit":  {0.8942491368349, -0.05289378627006, 0.2029511246176, -0.008008780905747, 0.829073406577},
		"cloglog": {0.5415200548204, -0.04058182636878, 0.2111270425604, -0.007979836982168, 0.8242002772035},
		"loglog":  {1.539083439086, -0.08451235380203, 0.2594074199807, -0.01064677657225, 0.8351311666701},
	} {
		out := wt.Schools(t).Run(t, propensity("respondent: responded == 1, model: [stype, meals], link: "+link))
		wt.Near(t, link, 1e-6, append(out.Coefficients(), out.Facts("R-indicator")...), want...)
		out.Differentiable()
		out.Warns()
	}
	out := wt.Schools(t).Run(t, propensity("respondent: responded == 1, model: [stype, meals], weighted: false"))
	wt.Near(t, "unweighted", 1e-8, out.Coefficients(),
		1.606754949582, -0.1544266070111, 0.3083903932128, -0.01571911179609)
}

func TestHugeWeightsFitTheSameModel(t *testing.T) {
	line := propensity("respondent: responded == 1, model: [stype, meals, api_stu^2]")
	schools := wt.Schools(t)
	want := schools.Run(t, line).Coefficients()
	schools.Design = "weight: pw * 1e9"
	wt.Near(t, "coefficients", 1e-5, schools.Run(t, line).Coefficients(), want...)
}

func TestALevelInWhichAllRespondedKeepsItsWeights(t *testing.T) {
	out := calls.Run(t, propensity(`respondent: region == "a" || ok == 1, model: region`))
	wt.Near(t, "weights", 1e-8, out.Weights(), 10, 20, 10, 30, 30, 0, 0)
}

func TestScoreClassesHaveEqualSizes(t *testing.T) {
	out := wt.Schools(t).Run(t, propensity("respondent: responded == 1, model: [meals, snum], score_classes: 5"))
	var sizes []float64
	for _, class := range out.Diagnostics.Classes {
		sizes = append(sizes, float64(class.Rows))
	}
	wt.Near(t, "sizes", 0, sizes, 40, 40, 40, 40, 40)
	out.Differentiable()
}

func TestEveryMergeIsRecorded(t *testing.T) {
	out := calls.Run(t, propensity("respondent: ok == 1, classes: [region, status], collapse: {max_factor: 4}"))
	want := [][]string{
		{"region=a, status=unknown", "region=a, status=vacant", "0 respondents"},
		{"region=a, status=unknown + region=a, status=vacant", "region=a, status=done", "0 respondents"},
		{"region=b, status=unknown", "region=b, status=done", "0 respondents"},
	}
	if got := out.Diagnostics.Listings[0].Rows; !slices.EqualFunc(got, want, slices.Equal) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestASecondPhaseAddsItsVarianceToACensus(t *testing.T) {
	census := wt.Sample{CSV: "y,kept,p\n3,1,0.5\n5,1,0.25\n,0,\n", Design: "population_size: 3"}
	out := census.Run(t,
		propensity("respondent: kept == 1, probability: p"),
		"t: {type: table, from: final, estimates: {y: total(y)}}")
	// Under Poisson sampling the variance is Σ (1 − p) (y / p)².
	wt.Near(t, "total", 1e-12, out.Figures("estimate", "se"), 26, math.Sqrt(0.5*36+0.75*400))
}

func TestWarnings(t *testing.T) {
	schools := wt.Schools(t)
	schools.Run(t, propensity("respondent: snum % 15 == 0, classes: stype")).
		Warns("under 10%", "stype=H (4%)")
	schools.Run(t, propensity("respondent: snum % 15 == 0, model: meals")).
		Warns("probability is under 10%", "`score_classes`")
	schools.Run(t, propensity("respondent: responded == 1, model: stype, score_classes: 10")).
		Warns("tied probabilities leave 3 of the 10")
	calls.Run(t, propensity("respondent: ok == 1, classes: region")).
		Warns("fewer than 10 respondents", "region=a (1 of 3)")
}

func TestRefusals(t *testing.T) {
	calls.Refusals(t, eligibility, map[string]string{
		"classes: region":                            "nothing to do",
		"ineligible: ok == 0, classes: region":       "`classes` does not apply",
		"unknown: ok == 0, collapse: {min_count: 2}": "`collapse` does not apply",
		"unknown: true":                              "holds for every case",
		"unknown: p > 0.9":                           "column p is missing in 3 rows",
		"unknown: ok == 0, classes: status":          "no known case in classes [status=unknown] and [status=vacant]",
	})
	responding := func(keys string) string { return propensity("respondent: ok == 1, " + keys) }
	calls.Refusals(t, responding, map[string]string{
		"classes: region, model: region": "different ways",
		"link: probit":                   "`link` does not apply",
		"weighted: false":                "`weighted` does not apply",
		"score_classes: 2":               "`score_classes` does not apply",
		"collapse: {min_count: 2}":       "`collapse` does not apply",
		"classes: status":                "no respondent in classes",
		"model: status":                  "there is no respondent with status=unknown and status=vacant",
		"model: ok":                      "separates them",
		"model: p":                       "column p is missing",
		"probability: 2 * p":             "at most 1 for a respondent, and is not in 1 row (row 5)",
	})
	wt.Mentions(t, calls.Refuse(t, propensity("respondent: ok > 1")), "no row with a weight meets")
	for _, keys := range []string{"classes: region", "model: region"} {
		message := calls.Refuse(t, responding(keys), "v: {type: variance, from: final, method: jackknife}")
		wt.Mentions(t, message, "replicate 1", "left with weight but no respondent")
	}
}

func TestAClassOfOneRespondentIsNamedFirst(t *testing.T) {
	sample := wt.Sample{CSV: "class,answered\na,true\na,true\na,false\nb,true\nb,false\n", Design: "weight: 1"}
	sample.Run(t, "responding: {type: response_propensity, from: base, respondent: answered, classes: class}").
		Warns("classes [class=b (1 of 2)] and [class=a (2 of 3)]", "no standard error holds")
}
