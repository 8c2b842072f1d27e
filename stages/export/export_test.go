package export_test

import (
	"slices"
	"strings"
	"testing"

	"svypipe/arrowio"
	"svypipe/pipeline/stage/stagetest"
	"svypipe/stages"
)

var files = map[string]string{"sample.csv": `School,h,w,Weight,y
a,1,10,60,1
b,1,30,70,3
c,2,5,80,
d,2,5,90,7
e,,0,95,
`}

func spec(design, rest string) string {
	return `svypipe: 1
inputs: {sample: sample.csv}
stages:
  base: {type: design_weights, from: sample, strata: h, weight: w` + design + "}\n  " + rest
}

// written returns each of the stage out's files as CSV.
func written(t *testing.T, spec string) (texts []string) {
	t.Helper()
	out := stagetest.Run(t, stages.All(), spec, files)["out"]
	for _, export := range out.Exports {
		var text strings.Builder
		options := arrowio.WriteOptions{
			Format: arrowio.CSV, Digits: 9, Generated: export.Generated, TempDir: t.TempDir(),
		}
		if _, err := arrowio.Write(t.Context(), &text, export.Frame, options); err != nil {
			t.Fatal(err)
		}
		texts = append(texts, text.String())
	}
	return texts
}

func TestColumns(t *testing.T) {
	for _, c := range []struct{ design, export, want string }{
		{", id: school", "", "school,weight\na,10\nb,30\nc,5\nd,5\n"},
		{"", "", "row,weight\n1,10\n2,30\n3,5\n4,5\n"},
		{"", ", columns: [2 * y, Weight], weight_name: v", "2 * y,Weight,v\n2,60,10\n6,70,30\n,80,5\n14,90,5\n"},
		{"", ", all_columns: true, columns: [y, y > 1], weight_name: v",
			"School,h,w,Weight,y,y > 1,v\na,1,10,60,1,false,10\nb,1,30,70,3,true,30\n" +
				"c,2,5,80,,,5\nd,2,5,90,7,true,5\n"},
		{"", ", columns: [Y, school]", "Y,school,weight\n1,a,10\n3,b,30\n,c,5\n7,d,5\n"},
	} {
		texts := written(t, spec(c.design, "out: {type: export, from: base"+c.export+"}"))
		if len(texts) != 1 || texts[0] != c.want {
			t.Errorf("%q and %q give %q, want %q", c.design, c.export, texts, c.want)
		}
	}
}

// Each replicate doubles the second PSU of one stratum, and is then scaled to 100 again.
func TestReplicateWeightsAreCalibratedAgain(t *testing.T) {
	texts := written(t, spec(", id: school", `final: {type: calibration, from: base, controls: [{target: 100}]}
  v: {type: variance, from: final, method: paired_jackknife}
  out: {type: export, from: v}`))
	const want = "school,weight,weight_1,weight_2\n" +
		"a,20,0,20\nb,60,85.7142857,60\nc,10,7.14285714,0\nd,10,7.14285714,20\n"
	if texts[0] != want {
		t.Errorf("the weights are %q, want %q", texts[0], want)
	}
	if want := "replicate,column,coefficient\n1,weight_1,1\n2,weight_2,1\n"; texts[1] != want {
		t.Errorf("the coefficients are %q, want %q", texts[1], want)
	}
}

func TestWeightsKeepTheirNamesWhereOthersAreChanged(t *testing.T) {
	out := stagetest.Run(t, stages.All(), spec("", `v: {type: variance, from: base, method: paired_jackknife}
  out: {type: export, from: v, format: sav, weight_name: y, columns: [y + 1, H, h]}`), files)["out"]
	file := out.Exports[0]
	got := strings.Join(slices.Concat(file.Frame.Names(), file.Generated.Names), " ")
	if got != "y_1_2 H h_2 y y_1 y_2" {
		t.Errorf("the columns are %s", got)
	}
	if got := file.Frame.Column("y_1_2").Notes().Title; got != "y + 1" {
		t.Errorf("the expression has the label %q", got)
	}
	if said := out.Warnings.Error(); !strings.Contains(said, `it has "h" as h_2;`) {
		t.Errorf("the warnings are %q", said)
	}
}

func TestExpressionsAreEvaluatedInEachImputation(t *testing.T) {
	texts := written(t, spec("", `filled: {type: imputation, from: base, variable: y, draw: hot_deck, imputations: 5}
  out: {type: export, from: filled, columns: [y, -y]}`))
	lines := strings.Fields(texts[0])[1:]
	for _, line := range lines {
		if cells := strings.Split(line, ","); len(lines) != 20 || cells[2] != "-"+cells[1] {
			t.Fatalf("the file is %s", texts[0])
		}
	}
}

func TestRefusals(t *testing.T) {
	for settings, words := range map[string]string{
		"from: base, columns: Weight":               "keeps the name Weight",
		"from: base, columns: weight_3":             "keeps the name weight_3",
		"from: base, columns: [y, y]":               "listed twice",
		"from: base, columns: shool":                `did you mean "School"`,
		"from: base, all_columns: true":             "weight_name: final_weight",
		"from: base, weight_name: y, columns: y":    "keeps the name y",
		"from: base, weight_name: a b, format: dta": "write a_b",
		"from: sample":                              "no weights yet",
	} {
		text := stagetest.Refuse(t, stages.All(), spec("", "out: {type: export, "+settings+"}"), files)
		if !strings.Contains(text, words) {
			t.Errorf("%s: %q is not in: %s", settings, words, text)
		}
	}
}

func TestColumnsThatReplicatesMoveShareAWarning(t *testing.T) {
	moving := spec("", `filled: {type: imputation, from: base, variable: y}
  v: {type: variance, from: filled, method: jackknife}
  out: {type: export, from: v, columns: [h, y, 2 * y]}`)
	warnings := stagetest.Run(t, stages.All(), moving, files)["out"].Warnings
	if len(warnings) != 1 || !strings.Contains(warnings.Error(), "full-sample values of y, 2 * y, which") {
		t.Errorf("the warnings are %v", warnings)
	}
}
