package stages_test

import (
	"context"
	"os"
	"slices"
	"strings"
	"testing"

	"svypipe/arrowio"
	"svypipe/pipeline/stage"
	"svypipe/pipeline/stage/stagetest"
	"svypipe/stages"
	wt "svypipe/stages/internal/weighttest"
)

// The ten people who named one option or two. trust and rating have the labels of a scale, as an SPSS file gives them.
const poll = `w,first,second,worked,pay,trust,rating,age
1,2,,1,10,1,1,20
1,1,,1,,2,2,31
1,3,,0,,-9,3,42
1,1,2,1,30,3,,53
1,3,,0,,2,2,64
1,1,,1,25,1,,25
1,3,1,1,40,3,1,36
1,1,3,0,,2,3,47
1,3,,1,15,1,3,58
0,1,,1,20,8,-9,69
`

// scale is a stage that labels columns.
type scale struct {
	Columns []stage.Expr `key:"columns" help:"The columns to label."`
}

var scaleNotes = arrowio.Notes{Title: "How much?", Labels: []arrowio.Label{
	{Code: "-9", Text: "Refused"}, {Code: "1", Text: "Low"}, {Code: "2", Text: "Some"}, {Code: "3", Text: "High"},
	{Code: "8", Text: "Don’t know"},
}}

func (s *scale) Check(c *stage.Check) {
	for _, column := range s.Columns {
		c.Out.Set(column.Source, stage.Type{Notes: scaleNotes})
	}
}

func (s *scale) Fit(_ context.Context, r *stage.Run) (*stage.Output, error) {
	out := r.Pass()
	for _, column := range s.Columns {
		out.Data.Set(column.Source, stage.Value{Column: r.From.Frame.Column(column.Source).WithNotes(scaleNotes)})
	}
	return out, nil
}

// onPoll runs some stages below `base`, and returns the output of `t` with the warnings of all.
func onPoll(t *testing.T, lines ...string) (out *stage.Output, warnings string) {
	t.Helper()
	labelling := stage.Plugin{Type: "scale", Help: "Labels columns.", New: func() stage.Settings { return &scale{} }}
	outputs := stagetest.Run(t, append(stages.All(), labelling), `svypipe: 1
inputs: {sample: poll.csv}
stages:
  labelled: {type: scale, from: sample, columns: [trust, rating]}
  base: {type: design_weights, from: labelled, weight: w}
  `+strings.Join(lines, "\n  "), map[string]string{"poll.csv": poll})
	for _, output := range outputs {
		warnings += output.Warnings.Error()
	}
	return outputs["t"], warnings
}

func estimating(estimate string) string {
	return "t: {type: table, from: base, missing: omit, estimates: {e: '" + estimate + "'}}"
}

func regressing(keys string) string {
	return "t: {type: regression, from: base, missing: omit, " + keys + "}"
}

// viaColumn derives the column x, and then runs a stage on it.
func viaColumn(definition, last string) string {
	made := "made: {type: derive, from: base, columns: {x: " + definition + "}}\n  "
	return made + strings.Replace(last, "from: base", "from: made", 1)
}

func wantWarnings(t *testing.T, words string, warns map[string]bool) {
	t.Helper()
	for lines, want := range warns {
		if _, said := onPoll(t, lines); strings.Contains(said, words) != want {
			t.Errorf("%s\nshould warn: %v, and says %q", lines, want, said)
		}
	}
}

func TestARefusalThatCountsAsAQuantityGetsAWarning(t *testing.T) {
	const (
		calibrated = "t: {type: calibration, from: base, controls: [{sum: trust, target: 7}]}"
		imputed    = "t: {type: imputation, from: base, variable: x}"
	)
	const beforeDesign = `made: {type: derive, from: labelled, columns: {x: 4 - trust}}
  kept: {type: filter, from: made, where: age > 40}
  fewer: {type: design_weights, from: kept, weight: w}
  t: {type: table, from: fewer, estimates: {e: 'mean(x, CONDITION)'}}`
	wantWarnings(t, `, labelled "`, map[string]bool{
		estimating("mean(trust)"):                                  true,
		estimating("median(10 * trust + age)"):                     true,
		estimating("ratio(age, trust ?? 0)"):                       true,
		estimating("mean(age > overall(mean(trust)))"):             true,
		viaColumn("4 - trust", estimating("total(x)")):             true,
		viaColumn("mean(trust)", estimating("count()")):            true,
		viaColumn("'age > 60 ? nil : trust'", estimating("sd(x)")): true,
		regressing("outcome: trust, model: [age]"):                 true,
		regressing("outcome: age, model: [trust]"):                 true,
		strings.Replace(beforeDesign, "CONDITION", "true", 1):      true,
		calibrated: true,
		viaColumn("'age < 30 ? nil : trust'", imputed): true,
		estimating("mean(trust <= 1)"):                 true,
		estimating("mean(2 > trust && age > 30)"):      true,
		viaColumn("trust < 2", estimating("total(x)")): true,
		regressing("outcome: trust < 2, model: [age]"): true,

		estimating("mean(trust < 0)"):                false, // which asks for the refusals
		estimating("mean(trust <= 1 && trust > 0)"):  false,
		estimating("mean(trust <= 1, trust != -9)"):  false,
		estimating("mean(trust <= 1 ? nil : trust)"): false,

		estimating("mean(rating)"):                                   false, // its refusal has no weight
		estimating("mean(trust, trust > 0)"):                         false,
		estimating("mean(trust < 0 ? nil : trust)"):                  false,
		estimating("mean(trust == -9 ? 2 : trust)"):                  false,
		estimating("mean(max(trust, 0))"):                            false,
		estimating("proportion(trust)"):                              false,
		estimating("proportion(trust >= 2)"):                         false,
		viaColumn("4 - trust", estimating("mean(x, x < 4)")):         false,
		regressing("outcome: age, model: [factor(trust)]"):           false,
		regressing("outcome: age, model: [trust], where: trust > 0"): false,
		strings.Replace(beforeDesign, "CONDITION", "age > 42", 1):    false,
	})
}

func TestLabelsSurviveAChoice(t *testing.T) {
	for definition, want := range map[string][]arrowio.Label{
		"trust < 0 ? nil : trust":                    scaleNotes.Labels,
		"trust > 0 ? trust : nil":                    scaleNotes.Labels,
		"trust < 0 ? nil : (age > 60 ? nil : trust)": scaleNotes.Labels,
		"rating ?? trust":                            scaleNotes.Labels,
		"trust < 0 ? nil : 4 - trust":                nil,
		"rating ?? age":                              nil,
		"trust > 1 ? 2 : trust":                      nil,
	} {
		out, _ := onPoll(t, "t: {type: derive, from: base, columns: {x: '"+definition+"'}}")
		if got := out.Data.Frame.Column("x").Notes().Labels; !slices.Equal(got, want) {
			t.Errorf("%s has the labels %v", definition, got)
		}
	}
}

func TestOmissionByTheAnswerGetsAWarning(t *testing.T) {
	const (
		either       = "first == 2 || second == 2"
		firstMention = "{levels: {A: first == 2, B: second == 2, C: true}}"
		payGroup     = "{levels: {A: pay < 20, B: pay < 30, C: true}}"
		countedBy    = "t: {type: table, from: base, by: x, missing: omit, estimates: {n: count()}}"
	)
	wantWarnings(t, "selects rows by their answers", map[string]bool{
		estimating("proportion(" + either + ")"):                          true,
		estimating("proportion(!(first != 2 && second != 2))"):            true,
		estimating("mean(first == 2 ? 1 : (second == 2 ? 1 : 0))"):        true,
		estimating("mean((" + either + ") ? 100 : 0)"):                    true,
		estimating("mean(worked == 1 ? pay : 0)"):                         true,
		estimating("count(" + either + ") / count()"):                     true,
		viaColumn(either, estimating("proportion(x)")):                    true,
		viaColumn(firstMention, estimating("proportion(x)")):              true,
		regressing("outcome: " + either + ", model: [age]"):               true,
		viaColumn(either, regressing("outcome: age, model: [factor(x)]")): true,
		viaColumn(either, countedBy):                                      true,

		estimating("mean(pay)"):                                                      false,
		estimating("mean(pay + second)"):                                             false,
		estimating("mean(pay > 20 ? 20 : pay)"):                                      false,
		estimating("mean(age > 60 ? nil : pay)"):                                     false,
		estimating("mean(worked == 1 ? pay : second)"):                               false,
		estimating("proportion(first == 2 || (second ?? 0) == 2)"):                   false,
		estimating("proportion((" + either + ") ?? false)"):                          false,
		estimating("proportion(" + either + ", present(second))"):                    false,
		estimating("proportion(worked == 1 && pay > 20, age != 31)"):                 false, // skipped, by design
		estimating("total(" + either + ")"):                                          false,
		estimating("mean(age, " + either + ")"):                                      false,
		viaColumn(payGroup, estimating("proportion(x)")):                             false,
		regressing("outcome: age, model: [first], where: first == 1 || second == 1"): false,
	})
}

func TestASumOfMentionsGetsAWarning(t *testing.T) {
	wantWarnings(t, "no further mention", map[string]bool{
		estimating("mean((first == 2) + (second == 2))"):               true,
		estimating("mean((first in [2]) + (second in [2]))"):           true,
		viaColumn("(first == 2) + (second == 2)", estimating("sd(x)")): true,

		estimating("mean((first == 2) + ((second ?? 0) == 2))"): false,
		estimating("mean((worked == 1) + (rating == 1))"):       false, // a score
		estimating("mean(first + second)"):                      false,
	})
}

func TestALimitInPercentGetsAWarning(t *testing.T) {
	ruled := func(when string) string {
		return "t: {type: table, from: base, estimates: {e: mean(age)}, rules: [{flag: E, when: '" + when + "'}]}"
	}
	wantWarnings(t, "is a fraction", map[string]bool{
		ruled("cv > 20"):                           true,
		ruled("n < 30 || cv >= 16.6"):              true,
		ruled("relative_ci_width > 130 and n > 5"): true,
		ruled("cv > 0.2"):                          false,
		ruled("relative_ci_width > 1.3"):           false,
		ruled("100 * cv > 20"):                     false,
		ruled("cv > 20 / 100"):                     false,
	})
}

// The file declares the code -9 of answer missing, and one row has it.
func TestAComparisonWithAMissingCodeGetsAWarning(t *testing.T) {
	survey, err := os.ReadFile("../arrowio/testdata/survey.plain.sav")
	if err != nil {
		t.Fatal(err)
	}
	const (
		declared = "is never -9, since the file declares that code missing; to count it, set `declared_missing"
		listed   = "is never -9, since the input lists that code under `missing`"
	)
	for _, c := range []struct{ keys, definition, want string }{
		{"", "'answer == -9'", declared},
		{"", "'-9 != answer'", declared},
		{"", "'answer in [2, -9]'", declared},
		{"", "{levels: {Given: answer > 0, Refused: answer == -9}}", declared},
		{", declared_missing: keep, missing: [-9]", "'answer == -9'", listed},
		{", declared_missing: keep", "'answer == -9'", ""},
		{"", "'answer == 3'", ""},
		{"", "'(answer ?? -9) == -9'", ""},
		{"", "'answer == -9 ? nil : answer'", ""},
	} {
		spec := "svypipe: 1\ninputs: {sample: {path: survey.sav" + c.keys + "}}\n" +
			"stages: {t: {type: derive, from: sample, columns: {x: " + c.definition + "}}}"
		said := stagetest.Run(t, stages.All(), spec, map[string]string{"survey.sav": string(survey)})["t"].Warnings
		if !strings.Contains(said.Error(), c.want) || c.want == "" && len(said) > 0 {
			t.Errorf("%s%s says %q, want %q", c.definition, c.keys, said.Error(), c.want)
		}
	}
}

func TestHotDeckedCodesAreCategories(t *testing.T) {
	const warning = "imputed categories of x count as observed"
	chain := func(column, last string) []string {
		return []string{
			"made: {type: derive, from: base, columns: {x: " + column + "}}",
			"filled: {type: imputation, from: made, variable: x, draw: hot_deck}",
			last,
		}
	}
	figures := func(out *stage.Output) []float64 {
		table := out.Tables[0].Frame
		return slices.Concat(table.Column("estimate").Numbers(), table.Column("se").Numbers())
	}
	// By linearization they are as text is.
	for _, last := range []string{
		"t: {type: table, from: filled, by: x, estimates: {age: mean(age)}}",
		`raked: {type: calibration, from: filled, controls: [{by: x, shares: {1: 30, 2: 30, 3: 40}}]}
  t: {type: table, from: raked, estimates: {age: mean(age)}}`,
	} {
		coded, said := onPoll(t, chain("rating", last)...)
		text, _ := onPoll(t, chain("string(rating)", last)...)
		wt.Mentions(t, said, warning)
		wt.Near(t, last, 1e-12, figures(coded), figures(text)...)
	}
	// Their mean, and their groups in replicates, have the variance of numbers without labels.
	for _, last := range []string{
		"t: {type: table, from: filled, estimates: {x: mean(x)}}",
		`v: {type: variance, from: filled, method: jackknife}
  t: {type: table, from: v, estimates: {x: proportion(factor(x))}}`,
	} {
		coded, said := onPoll(t, chain("rating", last)...)
		plain, _ := onPoll(t, chain("rating + 0", last)...)
		if strings.Contains(said, warning) {
			t.Errorf("%s says %s", last, said)
		}
		wt.Near(t, last, 1e-12, figures(coded), figures(plain)...)
	}
}

func TestTitlesSurviveTheStagesThatKeepAColumn(t *testing.T) {
	for _, lines := range []string{
		"t: {type: filter, from: labelled, where: age > 30}",
		"t: {type: derive, from: base, columns: {rating: trust}}",
		"t: {type: imputation, from: base, variable: rating, draw: hot_deck}",
		"t: {type: stack, from: labelled, with: sample}",
	} {
		out, _ := onPoll(t, lines)
		if got := out.Data.Frame.Column("rating").Notes().Title; got != scaleNotes.Title {
			t.Errorf("%s gives the title %q", lines, got)
		}
	}
}
