package table_test

import (
	"slices"
	"strings"
	"testing"

	"svypipe/pipeline/stage/stagetest"
	"svypipe/stages"
	wt "svypipe/stages/internal/weighttest"
)

// wantLayout compares the printed table, with a line for each row and a bar between cells.
func (r result) wantLayout(want ...string) {
	r.t.Helper()
	frame := r.Tables[len(r.Tables)-1].Frame
	got := []string{strings.Join(frame.Names(), "|")}
	for row := range frame.Rows() {
		var cells []string
		for _, name := range frame.Names() {
			cells = append(cells, frame.Column(name).Text(row))
		}
		got = append(got, strings.Join(cells, "|"))
	}
	if !slices.Equal(got, want) {
		r.t.Errorf("the layout is\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

// In smallData the totals of y are 110 and 100 for the women and men of region a, 70 for the women of b,
// and 60 and 180 in c. Their weights are 30 and 20, 30, and 30 and 30.

func TestALayoutHasABlockForEachEstimate(t *testing.T) {
	r := run(t, small+tableOf("base", "by: [region, sex]", "margins: true", "keep_estimates: true",
		estimates("y", "total(y)", "high", "proportion(y > 3)"),
		`rules: [{when: 'region == "b" && sex == "f"', suppress: true}, {when: n == 1, flag: few}]`,
		"layout: {across: sex, unit: 100, digits: 1, estimates: {high: {percent: true, digits: 0}},",
		"  symbols: {suppressed: x, no cases: '-', one PSU: p, few: '*', unused: u}}"))
	r.wantLayout(
		"region|statistic|level|(all)|f|m",
		"(all)|y||5.2|2.4|2.8",
		"a|y||2.1|1.1|1.0",
		"b|y||0.7|x|-",
		"c|y||2.4p|0.6p*|1.8p*",
		"(all)|high||50|33|80",
		"a|high||60|67|50",
		"b|high||33|x|-",
		"c|high||50p|0p*|100p*")
	notes := r.Tables[1].Notes[:5]
	want := []string{
		"y in hundreds; high in percent; by sex", "x = suppressed", "- = no cases", "p = one PSU", "* = few",
	}
	if !slices.Equal(notes, want) {
		t.Errorf("the notes begin %q", notes)
	}
}

func TestEstimatesOrCategoriesGoAcross(t *testing.T) {
	keys := []string{"by: region", `where: region != "c"`, estimates("n", "count()", "sex", "proportion(sex)")}
	const scales = "estimates: {sex: {percent: true}}}"
	run(t, small+tableOf("base", append(keys, "layout: {"+scales)...)).wantLayout(
		"region|level|n|sex", "a||50|", "a|f||60", "a|m||40", "b||30|", "b|f||100", "b|m||0")
	run(t, small+tableOf("base", append(keys, "layout: {across: level, "+scales)...)).wantLayout(
		"region|statistic|estimate|f|m", "a|n|50||", "b|n|30||", "a|sex||60|40", "b|sex||100|0")
	run(t, small+tableOf("base", estimates("y", "total(y)"), "layout: {digits: -2}")).wantLayout("level|y", "|500")
}

// A town outside its region has no cases. The rows by sex were not asked for by town.
func TestALayoutOfGroupings(t *testing.T) {
	run(t, small+tableOf("base", "groupings: [[town, region], [sex]]", "keep_estimates: true",
		estimates("y", "total(y)"), "layout: {across: town, symbols: {no cases: '0'}}")).wantLayout(
		"region|sex|statistic|level|(all)|a1|a2|b1|c1",
		"a|(all)|y|||40|170|0|0",
		"b|(all)|y|||0|0|70|0",
		"c|(all)|y|||0|0|0|240",
		"(all)|f|y||240||||",
		"(all)|m|y||280||||")
}

func TestALayoutWithoutRepeatsHasATownOnlyInItsRegion(t *testing.T) {
	keys := []string{
		`where: region != "c"`, "margins: true", "keep_estimates: true", estimates("y", "total(y)"),
		"layout: {across: sex, repeats: false}",
	}
	run(t, small+tableOf("base", append(keys, "by: [region, town, sex]")...)).wantLayout(
		"region|town|statistic|level|(all)|f|m",
		"(all)|(all)|y||280|180|100",
		"a|(all)|y||210|110|100",
		"a|a1|y||40|30|10",
		"a|a2|y||170|80|90",
		"b|(all)|y||70|70|",
		"b|b1|y||70|70|")
	// Here the towns stand nowhere else.
	run(t, small+tableOf("base", append(keys, "groupings: [[town], [region, sex]]")...)).wantLayout(
		"town|region|statistic|level|(all)|f|m",
		"(all)|(all)|y||280|180|100",
		"a1|(all)|y||40||",
		"a2|(all)|y||170||",
		"b1|(all)|y||70||",
		"(all)|a|y||210|110|100",
		"(all)|b|y||70|70|")
}

func TestALayoutKeepsTheLevelsOrderAndEveryName(t *testing.T) {
	spec := wt.Whole(`inputs: {sample: s.csv}
stages:
  base: {type: design_weights, from: sample, weight: 1}
  named: {type: derive, from: base, columns: {kind: {levels: {statistic: y == 2, kind_statistic: y == 3, g: y == 1}}}}
` + tableOf("named", "by: [g, kind]", "keep_estimates: true", estimates("y", "total(y)"), "layout: kind"))
	files := map[string]string{"s.csv": "g,y\n01,1\n01,2\n01,3\n"}
	result{Output: stagetest.Run(t, stages.All(), spec, files)["t"], t: t}.wantLayout(
		"g|statistic|level|kind_kind_statistic|kind_statistic|kind_g", "01|y||2|3|1")
}

func TestMistakesInALayout(t *testing.T) {
	for layout, want := range map[string]string{
		"town":                          "the table's keys, which are sex, statistic, level, and town is none",
		"level":                         "no estimate is a proportion of categories",
		"{unit: 0}":                     "has to be above 0",
		"{unit: 10, percent: true}":     "either a `unit` or `percent`",
		"{estimates: {z: {digits: 1}}}": "the table has no estimate z",
		"{symbols: {few: '1)'}}":        "would be read as a figure",
		"{symbols: {suppressed: '0'}}":  "would be read as a figure",
	} {
		got := refuse(t, small+tableOf("base", "by: sex", estimates("y", "total(y)"), "layout: "+layout))
		if !strings.Contains(got, want) {
			t.Errorf("%s is refused with %q", layout, got)
		}
	}
}

func TestWarningsOfALayout(t *testing.T) {
	for _, test := range []struct{ estimate, layout, want string }{
		{"total(y)", "{symbols: {few: '*'}}", ""},
		{"total(y)", "{symbols: {few: none}}", ""},
		{"total(y)", "sex", `figures with the flag "few" are printed like any other`},
		{"total(y)", "{symbols: {fev: '*'}}", `did you mean "few"`},
		{"total(y)", "{percent: true, symbols: {few: '*'}}", "its figures are no fractions"},
		{"mean(y)", "{unit: 1000, symbols: {few: '*'}}", "rounds away every digit of e"},
		{"proportion(y > 3)", "{symbols: {few: '*'}}", "rounds away every digit of e"},
	} {
		warnings := run(t, small+tableOf("base", "by: sex", estimates("e", test.estimate),
			"rules: {when: n < 4, flag: few}", "layout: "+test.layout)).Warnings
		if len(warnings) != min(len(test.want), 1) || !strings.Contains(warnings.Error(), test.want) {
			t.Errorf("%s with %s warns: %v", test.estimate, test.layout, warnings)
		}
	}
}
