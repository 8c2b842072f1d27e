package rescale_test

import (
	"fmt"
	"strings"
	"testing"

	"svypipe/pipeline/stage/stagetest"
	"svypipe/stages"
	wt "svypipe/stages/internal/weighttest"
)

// Of 0.7 × 300 + 0.3 × 100, the first part has 87.5%.
func TestABlendOfPartsOfTwoSizesIsWarnedOf(t *testing.T) {
	const shares = `'source == "phone" ? 0.7 : 0.3'`
	warningsOf := func(from, factor string) string {
		out := stagetest.Run(t, stages.All(), `svypipe: 1
inputs: {a: a.csv, b: b.csv}
stages:
  phone: {type: design_weights, from: a, weight: 100}
  web: {type: design_weights, from: b, weight: 50}
  both: {type: stack, from: phone, with: web}
  even: {type: rescale, from: both, sum: 1000, within: source}
  blend: {type: rescale, from: `+from+`, multiply: `+factor+"}\n",
			map[string]string{"a.csv": "x\n1\n2\n3\n", "b.csv": "x\n1\n4\n"})
		return fmt.Sprint(out["blend"].Warnings)
	}
	wt.Mentions(t, warningsOf("both", shares), "add up to 300 and 100", "make 88% and 13% of the blend")
	for _, sound := range [][2]string{{"even", shares}, {"both", "2"}, {"both", "'x == 1 ? 0.5 : 1'"}} {
		if got := warningsOf(sound[0], sound[1]); strings.Contains(got, "blend;") {
			t.Errorf("%v has the warning %s", sound, got)
		}
	}
}
