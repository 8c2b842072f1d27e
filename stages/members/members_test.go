package members_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"svypipe/pipeline/stage"
	wt "svypipe/stages/internal/weighttest"
)

var members = wt.Line("members")

const people = "input: persons, key: home, id: person"

// Household 3 has no weight, and codes match as numbers.
var homes = wt.Sample{CSV: "home,w,adults,rent\n1,10,1,500\n2,20,4,700\n3,0,,\n", Design: "id: home, weight: w"}

const persons = "home,person,age\n02,b1,30\n01,a1,40\n03,c1,\n02,b2,50\n"

func TestMembersInherit(t *testing.T) {
	out := homes.With("persons", persons).Run(t,
		members(people+", probability: 1 / adults"),
		"read: {type: derive, from: final, columns: {x: rent + age}}")
	wt.Near(t, "weights", 1e-12, out.Weights(), 80, 10, 0, 80)
	wt.Near(t, "a parent's column", 0, slices.Delete(slices.Clone(out.Column("x")), 2, 3), 730, 540, 750)
	out = out.Stage("final")
	wt.Near(t, "incoming weights", 0, out.WeightIn, 20, 10, 0, 20)
	wt.Near(t, "members", 0, out.Facts("members", "members of parents without a weight"), 3, 1)
	wt.Near(t, "parents", 0, out.Facts("parents with members", "parents without members"), 2, 0)
	out.Differentiable()
	out.Warns()
}

// schoolsAsMembers has a row for each of the sampled districts, and their schools in a second file.
func schoolsAsMembers(t *testing.T) wt.Sample {
	districts := wt.Districts(t)
	bySchool := districts.Run(t, "x: {type: derive, from: base, columns: {x: dnum}}").Column("x")
	codes := slices.Compact(slices.Sorted(slices.Values(bySchool)))
	csv := wt.CSV("dnum", len(codes), func(row int) string { return fmt.Sprint(codes[row]) })
	sample := wt.Sample{CSV: csv, Design: "id: dnum, population_size: 757", Others: districts.Others}
	return sample.With("schools", districts.CSV)
}

func TestMembersAreAClusterSample(t *testing.T) {
	flat := wt.Districts(t)
	flat.Design = "id: snum, cluster: dnum, population_size: 757"
	for _, method := range []string{
		"linearization", "jackknife", "bootstrap, replicates: 20", "group_jackknife, replicates: 5",
	} {
		below := func(from string) []string {
			return []string{
				"r: {type: response_propensity, from: " + from +
					", respondent: responded == 1, model: [meals], weighted: false}",
				"c: {type: calibration, from: r, method: raking, controls: [{by: sch_wide, frame: population}]}",
				"v: {type: variance, from: c, method: " + method + "}",
				"t: {type: table, from: v, estimates: {mean: mean(reported), total: total(reported)}}",
			}
		}
		stages := append(below("final"), members("input: schools, key: dnum, id: snum"))
		columns := []string{"estimate", "se", "df", "n"}
		got := schoolsAsMembers(t).Run(t, stages...).Stage("t").Figures(columns...)
		want := flat.Run(t, below("base")...).Figures(columns...)
		wt.Near(t, method, 1e-8, got, want...)
	}
}

func TestAParentsImputedColumnKeepsItsVariance(t *testing.T) {
	// With one member each, the members' estimates are the parents'.
	schools := wt.Schools(t)
	schools = schools.With("heads", wt.CSV("snum", 200, func(row int) string {
		id, _, _ := strings.Cut(strings.Split(schools.CSV, "\n")[200-row], ",")
		return id
	}))
	for _, draw := range []string{"", ", draw: random, imputations: 3"} {
		out := schools.Run(t,
			"r: {type: response_propensity, from: base, respondent: responded == 1, classes: stype}",
			"filled: {type: imputation, from: r, variable: score, model: [meals]"+draw+"}",
			members("from: filled, input: heads, key: snum"),
			"parents: {type: table, from: filled, components: true, estimates: {mean: mean(score)}}",
			"heads_: {type: table, from: final, components: true, estimates: {mean: mean(score)}}")
		columns := []string{"estimate", "se", "var_response", "var_imputation"}
		wt.Near(t, "figures"+draw, 1e-9, out.Figures(columns...), out.Stage("parents").Figures(columns...)...)
	}
}

func TestMembersOfMembers(t *testing.T) {
	out := homes.With("persons", persons).With("trips", "person,km\nb2,5\na1,7\nb2,1\n").Run(t,
		members(people+", probability: 0.5"), "journeys: {type: members, from: final, input: trips, key: person}",
		`back: {type: derive, from: journeys, columns: {design: 'weight_of("base")'}}`)
	wt.Near(t, "weights", 0, out.Weights(), 40, 20, 40)
	wt.Near(t, "design weights", 0, out.Column("design"), 20, 10, 20)
	out.Differentiable()
	out.Stage("journeys").Warns("no member for 1 of the 3 parents")
}

func TestOnlyTheMembersStageRecordsParents(t *testing.T) {
	out := homes.With("persons", persons).Run(t, members(people), "trimmed: {type: trim, from: final, upper: 19}")
	isParents := func(r stage.Record) bool { return r.Name == stage.ParentRecord }
	if !slices.ContainsFunc(out.Stage("final").Records, isParents) || slices.ContainsFunc(out.Records, isParents) {
		t.Errorf("the members have the records %v, and the trim below them %v", out.Stage("final").Records, out.Records)
	}
}

func TestAMembersOwnColumnWins(t *testing.T) {
	out := homes.With("persons", "home,RENT\n1,1\n2,2\n").Run(t,
		members("input: persons, key: home"),
		"read: {type: derive, from: final, columns: {x: rent}}")
	wt.Near(t, "rent", 0, out.Column("x"), 1, 2)
	out.Warns("both base and persons have a column rent")
	out.Stage("final").Warns()
}

// One adult is taken from each of three homes in six, so the weights are 4, 4 and 8, and 1 − p is 1/2, 1/2 and 3/4.
func TestTheVarianceOfSelectionIsRestored(t *testing.T) {
	const (
		corrected = "v: {type: variance, from: final, corrections: nonresponse}"
		totals    = "t: {type: table, from: v, components: true, estimates: {y: total(y), n: count()}}"
	)
	half := wt.Sample{CSV: "home\n1\n2\n3\n", Design: "population_size: 6"}
	adults := half.With("persons", "home,adults,y\n1,2,1\n2,2,9\n3,4,5\n")
	one := members("input: persons, key: home, probability: 1 / adults")
	// Σ f (1 − p) w² (y − 5)²: the number of adults does not depend on who is taken.
	wt.Near(t, "one of each", 1e-9, adults.Run(t, one, corrected, totals).Figures("var_response")[:1], 128)
	adults.Run(t, one, "t: {type: table, from: final, estimates: {y: mean(y)}}").Warns("stage final", "`nonresponse`")

	// Σ f (1 − p) w² y², where the number taken varies.
	anyNumber := half.With("persons", "home,y\n1,1\n1,2\n2,9\n3,5\n")
	out := anyNumber.Run(t, members("input: persons, key: home, probability: 0.5"), corrected, totals)
	wt.Near(t, "each by chance", 1e-9, out.Figures("var_response"), 4*(1+4+81+25), 4*4)
}

func TestRefusals(t *testing.T) {
	sample := homes.With("persons", persons).With("strays", "home\n1\n9\n\"\"\n").With("nobody", "home\n")
	sample.Refusals(t, members, map[string]string{
		"input: strays, key: home":                       "strays has no parent in base by home for",
		"input: strays, key: [home]":                     "the key [9], and the first row of base has [1]",
		"input: persons, key: home, id: [home, person]":  "join several columns",
		"input: nobody, key: home":                       "nobody has no rows",
		"input: base, key: home":                         "has weights of its own",
		"input: persons, key: adults":                    `unknown column "adults" in persons`,
		"input: persons, key: home, id: home":            "the id home is not unique",
		"input: persons, key: home, probability: adults": "1 for a member, and is not in 2 rows (rows 1 and 4)",
		"input: persons, key: home, probability: 0":      "above 0",
		"from: sample, input: persons, key: home":        "has no weights yet",
	})
	twice := wt.Sample{CSV: "home\n1\n1\n", Design: "weight: 5"}.With("persons", persons)
	wt.Mentions(t, twice.Refuse(t, members(people)), "`key` has to be unique in base", "home=1")
}
