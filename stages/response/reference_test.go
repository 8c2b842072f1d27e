package response_test

import (
	"math"
	"testing"

	"svypipe/pipeline/stage/stagetest"
	wt "svypipe/stages/internal/weighttest"
)

var optIn = wt.Sample{
	CSV:    "g,x,code,few\na,1,1,p\na,2,2,p\nb,2,1,p\nb,4,2,p\nb,3,1,p\n",
	Design: "weight: 1",
}.With("survey", "g,x,code,few,d\nb,1,u,p,10\nb,3,v,q,20\nb,5,u,p,30\na,1,v,p,15\na,3,u,q,25\n")

const surveyed = "sampled: {type: design_weights, from: survey, weight: d}"

func againstSurvey(keys string) string {
	return "final: {type: response_propensity, from: base, reference: sampled, " + keys + "}"
}

// With one category, π is n/N̂ in each level. A total is then Σ N̂ ȳ, which is 40 × 1.5 + 60 × 3. Its variance is
// n/(n − 1) Σ (z − z̄)² in each sample, with z = N̂ (y − ȳ)/n for a volunteer and z = d ȳ in the reference.
func TestVolunteersTakeTheVarianceOfBothSamples(t *testing.T) {
	out := optIn.Run(t, surveyed, againstSurvey("model: g"), "t: {type: table, from: final, estimates: {x: total(x)}}")
	wt.Near(t, "weights", 1e-9, out.Stage("final").Data.Weight.Values(), 20, 20, 20, 20, 20)
	wt.Near(t, "total", 1e-9, out.Figures("estimate"), 240)
	ofVolunteers := 100.0 + 100 + 400 + 400
	ofReference := 18*18 + 12*12 + 42*42 + 25.5*25.5 + 10.5*10.5
	wt.Near(t, "standard error", 1e-8, out.Figures("se"), math.Sqrt(1.25*(ofVolunteers+ofReference)))
}

// A model within each level of g is the same as one whose terms are crossed with g.
func TestEachGroupIsFittedAgainstItsOwnPartOfTheReference(t *testing.T) {
	const table = "t: {type: table, from: final, estimates: {x: total(x)}}"
	apart := optIn.Run(t, surveyed, againstSurvey("within: g, model: x"), table)
	crossed := optIn.Run(t, surveyed, againstSurvey("model: [g, 'g:x']"), table)
	for _, column := range []string{"estimate", "se"} {
		wt.Near(t, column, 1e-7, apart.Figures(column), crossed.Figures(column)...)
	}
}

func TestOnlyRespondentsAreVolunteers(t *testing.T) {
	out := optIn.Run(t, surveyed, againstSurvey("model: g, respondent: x < 4"))
	wt.Near(t, "weights", 1e-9, out.Data.Weight.Values(), 20, 20, 30, 0, 30)
}

func TestAReferenceModelFollowsLiveTerms(t *testing.T) {
	out := optIn.Run(t, "drawn: {type: design_weights, from: survey, weight: d}",
		"sampled: {type: derive, from: drawn, columns: {x: 3 * x / overall(mean(x))}}", againstSurvey("model: [g, x]"))
	stagetest.CheckDerivative(t, out.Data.Weight)
}

func TestRefusalsOfAReference(t *testing.T) {
	for keys, want := range map[string]string{
		"model: few":             "lack some level of few",
		"model: code":            "code it alike in both",
		"model: x - mean(x)":     "reads other rows",
		"model: g, link: probit": "`link` does not apply",
		"classes: g":             "needs a `model`",
	} {
		wt.Mentions(t, optIn.Refuse(t, surveyed, againstSurvey(keys)), want)
	}
	small := "sampled: {type: design_weights, from: survey, weight: d / 100}"
	wt.Mentions(t, optIn.Refuse(t, small, againstSurvey("model: g")), "add to the population")
}

// The stage has no `bounds`, so the warning cannot advise them.
func TestUnevenVolunteersAreGivenACureThatTheStageHas(t *testing.T) {
	uneven := optIn.With("lopsided", "g,d\na,450\na,450\nb,5\nb,5\n")
	uneven.Run(t, "sampled: {type: design_weights, from: lopsided, weight: d}", againstSurvey("model: g")).
		Warns("design effect from 1.00 to 2.45; fewer terms")
}
