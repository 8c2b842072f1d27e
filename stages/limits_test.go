package stages_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"strings"
	"testing"

	"svypipe/pipeline/stage/stagetest"
	"svypipe/stages"
)

// numbered repeats a format, which may use its number as %[1]d, for the numbers 1 to n.
func numbered(format string, n int) string {
	var text strings.Builder
	for i := 1; i <= n; i++ {
		fmt.Fprintf(&text, format, i)
	}
	return text.String()
}

// afterDesign is a spec with the design `base` on units.csv, and a stage `z` with the given keys.
func afterDesign(keys string) string {
	return "svypipe: 1\ninputs: {units: units.csv}\nstages:\n" +
		"  base: {type: design_weights, from: units, weight: w}\n" +
		"  z: {from: base, " + keys + "}\n"
}

// derive is a spec whose stage `z` makes the column q of an expression.
func derive(expression string) string {
	return afterDesign(`type: derive, columns: {q: "` + expression + `"}`)
}

func wantShortRefusal(t *testing.T, spec string, files map[string]string, words string) {
	t.Helper()
	if said := stagetest.Refuse(t, stages.All(), spec, files); !strings.Contains(said, words) || len(said) > 500 {
		t.Errorf("the refusal is %.600q, want a short one with %q", said, words)
	}
}

func TestLimitsOfPartsAndPeriods(t *testing.T) {
	files := map[string]string{"units.csv": "w,n\n" + numbered("1,%d\n", 23_000)}
	samples := numbered("  d%d: {type: design_weights, from: units, weight: w}\n", 200)
	for words, spec := range map[string]string{
		"201 weighted stages":   afterDesign("type: stack, with: ["+numbered("d%d, ", 200)+"]") + samples,
		"limit is 5000 periods": strings.Replace(derive("w"), "weight: w", "weight: w, period: n", 1),
		"makes 23000 groups":    afterDesign("type: calibration, within: n, controls: [{target: 1}]"),
	} {
		wantShortRefusal(t, spec, files, words)
	}
}

func TestLimitsOfASpec(t *testing.T) {
	aliases := "svypipe: 1\nparams:\n  a0: &a0 [x, x, x, x, x, x, x, x]\n"
	for i := range 12 {
		aliases += fmt.Sprintf("  a%d: &a%[1]d [%s]\n", i+1, strings.Repeat(fmt.Sprintf("*a%d, ", i), 8))
	}
	expanding := "params: {a: " + strings.Repeat("x", 10_000) + "}\ntitle: " + strings.Repeat("${a}", 1000) + "\n"
	derived := numbered("  s%d: {type: derive, from: base, columns: {q: 1}}\n", 999)
	inputs := numbered("i%d: a.csv, ", 1000)
	controls := numbered("{sum: w * %d, target: 5}, ", 5001)
	estimates := numbered("e%d: mean(w), ", 5001)
	terms := numbered("w * %d, ", 5001)
	files := map[string]string{"units.csv": "w\n1\n2\n"}
	for words, spec := range map[string]string{
		"limit of 1 MiB":                   derive("w") + strings.Repeat("#", 1<<20),
		"limit of 300000 values":           aliases,
		"nest deeper than the limit of 40": "svypipe: 1\ntitle: &a [*a]\n",
		"passes the limit of 8 MiB":        expanding + derive("w"),
		"1001 stages":                      derive("w") + derived,
		"1001 inputs":                      strings.Replace(derive("w"), "inputs: {", "inputs: {"+inputs, 1),
		"`controls` has 5001 entries":      afterDesign("type: calibration, controls: [" + controls + "]"),
		"`estimates` has 5001 entries":     afterDesign("type: table, estimates: {" + estimates + "}"),
		"`model` has 5001 entries":         afterDesign("type: regression, outcome: w, model: [" + terms + "]"),
		"limit of 20000 characters":        derive(strings.Repeat("w + ", 5000) + "w"),
		"deeper than the limit of 100":     derive(strings.Repeat("(", 101) + "w" + strings.Repeat(")", 101)),
		"operations than the limit":        derive(strings.Repeat("- ", 9000) + "w"),
		"than the limit of 1000;":          derive(strings.Repeat("w+", 1001) + "w"),
		"has to be at most 20000":          afterDesign("type: variance, method: bootstrap, replicates: 20001"),
		"has to be at most 1000":           afterDesign("type: imputation, variable: w, imputations: 1001"),
	} {
		t.Run(words, func(t *testing.T) { wantShortRefusal(t, spec, files, words) })
	}
}

func TestExpressionsAtTheirLimitsRun(t *testing.T) {
	for expression, want := range map[string]float64{
		strings.Repeat("w+", 1000) + "w":                          2002,
		strings.Repeat("(", 100) + "w" + strings.Repeat(")", 100): 2,
	} {
		out := stagetest.Run(t, stages.All(), derive(expression), map[string]string{"units.csv": "w\n2\n"})
		if got := out["z"].Data.Frame.Column("q").Numbers()[0]; got != want {
			t.Errorf("%.20s… gives %v, want %v", expression, got, want)
		}
	}
}

func TestAnIdUsedAsAClassIsRefused(t *testing.T) {
	files := map[string]string{"units.csv": "id,name,w\n" + numbered("%d,u%[1]d,10\n", 20_001)}
	const propensity = "type: response_propensity, respondent: id % 2 == 0, "
	for _, c := range []struct{ keys, words string }{
		{"type: table, by: id, estimates: {m: mean(w)}", "over the limit of 10000 for what looks like an id"},
		{"type: table, estimates: {p: proportion(name)}", "20001 levels, over the limit of 10000"},
		{
			"type: table, by: id % 2000, estimates: {p: proportion(factor(id % 1001))}",
			"2002000 rows, 1001 for each of 2000 domains, over the limit of 1000000",
		},
		{"type: regression, outcome: id, model: name", "past the limit of 5000"},
		{propensity + "classes: id", "and 9996 more"},
		{propensity + "model: name", "check that no id or measurement is used as a category"},
		{propensity + "tree: {columns: name}", "a tree takes up to 500"},
		{"type: response_calibration, respondent: id % 2 == 0, controls: {by: name}", "and 9996 more"},
		{"type: response_calibration, respondent: true, controls: [by: id, by: name]", "past the limit of 5000"},
		{"type: calibration, controls: {by: id, target: {1: 5}}", "and 19995 more"},
		{"type: variance, method: jackknife", "needs 20001 replicates"},
	} {
		t.Run(c.keys, func(t *testing.T) { wantShortRefusal(t, afterDesign(c.keys), files, c.words) })
	}
}

func TestAFileThatExpandsAThousandfoldIsRefused(t *testing.T) {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	if _, err := w.Write(bytes.Repeat([]byte("1\n"), 1<<20)); err != nil || w.Close() != nil {
		t.Fatal("cannot compress:", err)
	}
	files := map[string]string{"units.csv": strings.Repeat(packed.String(), 1000)}
	wantShortRefusal(t, afterDesign("type: derive, columns: {q: w}"), files, "expands to more than 250 times its size")
}
