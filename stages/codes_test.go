package stages_test

import (
	"strings"
	"testing"

	"svypipe/pipeline/stage/stagetest"
	"svypipe/stages"
	wt "svypipe/stages/internal/weighttest"
)

// codedFiles is a sample whose columns have value labels, and targets that are given by those labels.
func codedFiles() map[string]string {
	return map[string]string{
		"sample.txt": strings.Repeat("1114\n2125\n3237\n1242\n2239\n3111\n", 3),
		"sample.dct": "infix dictionary {\n region 1-1\n sex 2-2\n rooms 3-3\n y 4-4\n}\n",
		"sample.do": `label define region 1 "North" 2 "East" 3 "South"
label define sex 1 "Male" 2 "Female"
label define rooms 4 "4 or more"
label values region region
label values sex sex
label values rooms rooms
`,
		"census.csv": "sex,people\nFemale,90\nMale,45\n",
		"frame.csv":  "sex\n" + strings.Repeat("Female\nFemale\nMale\n", 45),
	}
}

func codedSpec(line string) string {
	return `svypipe: 1
inputs:
  sample: {path: sample.txt, dictionary: sample.dct, labels: sample.do}
  census: census.csv
  everyone: frame.csv
stages:
  base: {type: design_weights, from: sample, weight: 8}
  last: {from: base, ` + line + "}\n"
}

func TestLabelledCodesInAModel(t *testing.T) {
	for model, warns := range map[string]bool{
		"region":        true,
		"region:sex":    true,
		"label(region)": false,
		"(region)":      false,
		"sex":           false,
		"rooms":         false,
	} {
		spec := codedSpec("type: regression, outcome: y, model: ['" + model + "']")
		warnings := stagetest.Run(t, stages.All(), spec, codedFiles())["last"].Warnings.Error()
		if strings.Contains(warnings, "labelled codes") != warns {
			t.Errorf("the model %s has the warnings %q", model, warnings)
		}
	}
}

// Nine men stand for 45, and nine women for 90.
func TestTargetsByValueLabels(t *testing.T) {
	for _, source := range []string{
		"table: census, column: people",
		"frame: everyone",
		"target: {Male: 45, Female: 90}",
	} {
		spec := codedSpec("type: calibration, controls: [{by: label(sex), " + source + "}]")
		weights := stagetest.Run(t, stages.All(), spec, codedFiles())["last"].Data.Weight.Values()
		wt.Near(t, source, 1e-9, weights[:6], 5, 5, 10, 10, 10, 5)

		byCodes := strings.Replace(spec, "label(sex)", "sex", 1)
		wt.Mentions(t, stagetest.Refuse(t, stages.All(), byCodes, codedFiles()), "write label(sex) under `by`")
	}
}
