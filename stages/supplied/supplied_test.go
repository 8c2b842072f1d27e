package supplied_test

import (
	"math"
	"strings"
	"testing"

	"svypipe/pipeline/stage"
	"svypipe/pipeline/stage/stagetest"
	"svypipe/stages"
	wt "svypipe/stages/internal/weighttest"
)

// wide has three plausible values, whose means are 3, 4 and 5, with the variances 14/12, 14/12 and 20/12.
const wide = `id,w,pv1,pv2,pv3,name
1,10,1,2,2,a
2,10,2,3,4,b
3,10,3,4,6,c
4,10,6,7,8,d
`

// long has the same sets as rows. The third has twice the weights.
const long = `id,set,w,y
1,1,10,1
1,2,10,2
1,3,20,2
2,1,10,2
2,2,10,3
2,3,20,4
3,1,10,3
3,2,10,4
3,3,20,6
4,1,10,6
4,2,10,7
4,3,20,8
`

const (
	plausible  = "sets: {type: supplied_imputations, from: file, columns: {y: 'PV[0-9]'}}"
	implicates = "sets: {type: supplied_imputations, from: file, set: set}"
	design     = "base: {type: design_weights, from: sets, id: id, weight: w}"
	table      = "t: {type: table, from: base, estimates: {y: mean(y)}}"
)

func spec(lines []string) string {
	return "svypipe: 1\ninputs: {file: file.csv}\nstages:\n  " + strings.Join(lines, "\n  ") + "\n"
}

func run(t *testing.T, file string, lines ...string) map[string]*stage.Output {
	t.Helper()
	return stagetest.Run(t, stages.All(), spec(lines), map[string]string{"file.csv": file})
}

func refuse(t *testing.T, file string, lines ...string) string {
	t.Helper()
	return stagetest.Refuse(t, stages.All(), spec(lines), map[string]string{"file.csv": file})
}

// By Rubin's rules W = 4/3 and B = 1, so T = 4/3 + (1 + 1/3) = 8/3 and λ = 1/2.
// With ν = 3, Barnard and Rubin's 1/df is λ²/2 + 6/(4 · 3 (1 − λ)) = 9/8.
func TestRubinsRulesByHand(t *testing.T) {
	const jackknife = "v: {type: variance, from: base, method: jackknife}"
	for name, c := range map[string]struct {
		file  string
		lines []string
	}{
		"columns above the design": {wide, []string{plausible, design, table}},
		"columns below the design": {wide, []string{
			"above: {type: design_weights, from: file, weight: w}",
			"base: {type: supplied_imputations, from: above, columns: {y: [pv1, pv2, pv3]}}",
			table,
		}},
		"columns of two stages go together": {wide, []string{
			"more: {type: supplied_imputations, from: file, columns: {x: 'pv.'}}",
			strings.Replace(plausible, "file", "more", 1),
			design,
			"t: {type: table, from: base, estimates: {y: mean(2 * x - y)}}",
		}},
		"rows":               {long, []string{implicates, design, table}},
		"rows without an id": {long, []string{implicates, strings.Replace(design, "id: id, ", "", 1), table}},
		"rows and jackknife": {long, []string{implicates, design, jackknife, strings.Replace(table, "base", "v", 1)}},
		"rows and a regression": {long, []string{
			implicates, design, "t: {type: regression, from: base, outcome: y, model: '(1)', intercept: false}",
		}},
	} {
		t.Run(name, func(t *testing.T) {
			got := wt.Result{Output: run(t, c.file, c.lines...)["t"]}
			wt.Near(t, "the mean", 1e-9, got.Figures("estimate", "se", "df"), 4, math.Sqrt(8.0/3), 8.0/9)
		})
	}
}

func TestEachImplicateHasItsOwnWeights(t *testing.T) {
	out := run(t, long, implicates, design, "t: {type: table, from: base, estimates: {units: count()}}")
	wt.Near(t, "the count", 1e-12, wt.Result{Output: out["t"]}.Figures("estimate", "n"), (40+40+80)/3.0, 4)
	sets := out["sets"].Data.Imputations
	if sets[1].Frame.Column("w") != sets[0].Frame.Column("w") {
		t.Error("equal columns are held twice")
	}
}

func TestRefusedColumns(t *testing.T) {
	wt.Sample{CSV: wide, Design: "weight: w"}.Refusals(t, wt.Line("supplied_imputations"), map[string]string{
		"columns: {y: 'pv.', z: [pv1, pv2]}": "z has 2 columns and y has 3",
		"columns: {y: pv1}":                  "y stands for 1 column",
		"columns: {y: 'pv('}":                "`y` is not a regular expression",
		"columns: {y: [pv1, PV1]}":           "listed twice",
		"columns: {y: [pv1, pv4]}":           `unknown column "pv4"`,
		"columns: {y: [pv1, name]}":          "not one item",
		"columns: {y: 'pv.'}, set: id":       "either `columns`",
		"set: id":                            "put this stage above it",
	})
	const fewer = "more: {type: supplied_imputations, from: sets, columns: {z: [pv1, pv2]}}"
	wt.Mentions(t, refuse(t, wide, plausible, fewer), "z has 2 columns, and a stage above makes 3")
	const kept = "kept: {type: filter, from: sets, where: y > 1}"
	wt.Mentions(t, refuse(t, wide, plausible, kept, strings.Replace(design, "sets", "kept", 1), table),
		"completed set 1 has 3 rows, and set 2 has 4")
}

func TestRefusedRows(t *testing.T) {
	for file, words := range map[string]string{
		strings.Replace(long, "4,3,20,8\n", "", 1): "the sets of set are unequal: set=1 has 4 rows, and set=3 has 3",
		strings.Replace(long, "4,3,", "5,3,", 1):   "set 3 has another id than set 1 in 1 row (row 12)",
		strings.Replace(long, "4,3,", "4,,", 1):    "column set is missing",
		"id,set,w,y\n1,1,1,1\n2,1,1,1\n":           "set has 1 level",
	} {
		wt.Mentions(t, refuse(t, file, implicates, design, table), words)
	}
}

func TestTheDataBeforeImputationIsNoSet(t *testing.T) {
	const original = long + "1,0,10,\n2,0,10,\n3,0,10,3\n4,0,10,6\n"
	const omitting = "t: {type: table, from: base, missing: omit, estimates: {y: mean(y)}}"
	wt.Mentions(t, refuse(t, original, implicates, design, omitting), "set 0 lacks values of y", "`where: set != 0`")

	const kept = "kept: {type: filter, from: file, where: set != 0}"
	cured := run(t, original, kept, strings.Replace(implicates, "file", "kept", 1), design, omitting)
	wt.Near(t, "the mean", 1e-12, wt.Result{Output: cured["t"]}.Figures("estimate"), 4)

	fromZero := run(t, strings.ReplaceAll(long, ",3,20,", ",0,20,"), implicates, design, table)
	wt.Near(t, "the mean of sets from 0", 1e-12, wt.Result{Output: fromZero["t"]}.Figures("estimate"), 4)
}

func TestAnImputationBelowImplicatesHasTheirNumber(t *testing.T) {
	filled := func(sets string) string {
		return "filled: {type: imputation, from: base, variable: y, draw: hot_deck, imputations: " + sets + "}"
	}
	if sets := run(t, long, implicates, design, filled("3"))["filled"].Data.Imputations; len(sets) != 3 {
		t.Errorf("there are %d sets", len(sets))
	}
	wt.Mentions(t, refuse(t, long, implicates, design, filled("2")), "makes 3 completed data sets")
}

// Unit 1 has the same value in the last two sets, and so is not imputed there.
func TestTheCellsThatDifferAreAudited(t *testing.T) {
	const (
		first = "base: {type: design_weights, from: file, id: id, weight: w}"
		below = "sets: {type: supplied_imputations, from: base, columns: {y: [pv2, pv3]}}"
		after = "t: {type: table, from: sets, estimates: {y: mean(y)}}"
	)
	for want, out := range map[string]*stage.Output{
		"imputed: 2 y 3, 3 y 4, 4 y 7; imputed_2: 2 y 4, 3 y 6, 4 y 8": run(t, wide, first, below, after)["sets"],
		"imputed: 1 y 1, 2 y 2, 3 y 3, 4 y 6; imputed_2: 1 y 2, 2 y 3, 3 y 4, 4 y 7; " +
			"imputed_3: 1 y 2, 2 y 4, 3 y 6, 4 y 8": run(t, long, implicates, design, table)["base"],
	} {
		var files []string
		for _, record := range out.Records {
			if !strings.HasPrefix(record.Name, "imputed") {
				continue
			}
			cells := make([]string, record.Frame.Rows())
			for row := range cells {
				of := func(column string) string { return record.Frame.Column(column).Text(row) }
				cells[row] = of("id") + " " + of("variable") + " " + of("value")
			}
			files = append(files, record.Name+": "+strings.Join(cells, ", "))
		}
		if got := strings.Join(files, "; "); got != want {
			t.Errorf("the audit is\n%s, want\n%s", got, want)
		}
	}
}

func warningsOf(out map[string]*stage.Output) (all string) {
	for _, own := range out {
		for _, warning := range own.Warnings {
			all += warning.Message + "\n"
		}
	}
	return all
}

// Units 1 and 2 are one home, and 3 and 4 another. A unit's home has half of the total, which is 12, 16 and 20.
func TestSumsOverSeveralImplicatesAreWarnedOf(t *testing.T) {
	summed := func(within string) string {
		return "homes: {type: derive, from: file, within: " + within + ", columns: {all: sum(y)}}"
	}
	const means = "t: {type: table, from: base, estimates: {y: mean(all)}}"
	for from, between := range map[string]string{
		"homes": "",
		"both":  "both: {type: join, from: file, with: homes, key: [id, set]}",
	} {
		sets := strings.Replace(implicates, "file", from, 1)
		wt.Mentions(t, warningsOf(run(t, long, summed("id > 2"), between, sets, design, means)),
			"a group of stage homes has rows in several of the 3 completed sets", "add set to its `within`")

		cured := run(t, long, summed("[id > 2, set]"), between, sets, design, means)
		wt.Near(t, "the mean", 1e-12, wt.Result{Output: cured["t"]}.Figures("estimate"), 8)
		if warnings := warningsOf(cured); warnings != "" {
			t.Errorf("the cure leaves %s", warnings)
		}
	}
}

func TestAResultThatReadsTheSetIsWarnedOf(t *testing.T) {
	for _, result := range []string{
		"t: {type: table, from: base, where: set == 1, estimates: {n: count()}}",
		"t: {type: table, from: base, by: SET, estimates: {n: count()}}",
		"t: {type: crosstabs, from: base, questions: {mean: y}, banner: set}",
	} {
		wt.Mentions(t, warningsOf(run(t, long, implicates, design, result)), "set, which numbers the completed sets")
	}
	const export = "e: {type: export, from: base, format: csv, columns: [id, set]}"
	if warnings := warningsOf(run(t, long, implicates, design, table, export)); warnings != "" {
		t.Errorf("an export may list it, but: %s", warnings)
	}
}

// Each unit is its own only member, so the members' count is the units': (40 + 40 + 80)/3.
func TestMembersOfImplicatesNeedTheirOwnSets(t *testing.T) {
	files := map[string]string{"file.csv": long, "people.csv": long}
	with := func(input, key, above string) string {
		return strings.Replace(spec([]string{
			implicates, design, above,
			"m: {type: members, from: base, input: " + input + ", key: " + key + "}",
			"t: {type: table, from: m, estimates: {n: count()}}",
		}), "file.csv", "file.csv, people: people.csv", 1)
	}
	for _, key := range []string{"id", "[id, set]"} {
		wt.Mentions(t, stagetest.Refuse(t, stages.All(), with("people", key, ""), files),
			"people has rows for each of the 3 completed sets of set")
	}
	for _, above := range []string{
		"own: {type: supplied_imputations, from: people, set: set}",
		"own: {type: filter, from: people, where: set == 1}",
		"own: {type: filter, from: people, where: w == 20}",
	} {
		out := stagetest.Run(t, stages.All(), with("own", "id", above), files)
		wt.Near(t, above, 1e-12, wt.Result{Output: out["t"]}.Figures("estimate"), 160.0/3)
	}
}
