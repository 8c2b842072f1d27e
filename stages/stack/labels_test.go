package stack_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"svypipe/pipeline/stage"
	"svypipe/pipeline/stage/stagetest"
	"svypipe/stages"
	wt "svypipe/stages/internal/weighttest"
)

// wave is a file of one labelled column, q: its codes, its labels as Stata defines them, and its missing codes.
type wave struct{ codes, labels, missing string }

// bookOf returns the banner book of q in two waves.
func bookOf(t *testing.T, jan, feb wave) *stage.Output {
	t.Helper()
	spec := "svypipe: 1\ninputs:\n"
	files := map[string]string{"q.dct": "infix dictionary {\n q 1-1\n}\n"}
	for name, w := range map[string]wave{"jan": jan, "feb": feb} {
		files[name+".dat"] = strings.Join(strings.Split(w.codes, ""), "\n") + "\n"
		files[name+".do"] = "label define answers " + w.labels + "\nlabel values q answers\n"
		spec += fmt.Sprintf("  %s: {path: %[1]s.dat, dictionary: q.dct, labels: %[1]s.do, missing: {q: [%s]}}\n",
			name, w.missing)
	}
	spec += `stages:
  all: {type: stack, from: jan, with: feb}
  base: {type: design_weights, from: all, weight: 1}
  book: {type: crosstabs, from: base, questions: q}
`
	return stagetest.Run(t, stages.All(), spec, files)["book"]
}

func TestLabelsThatDifferHarmlessly(t *testing.T) {
	for name, c := range map[string]struct {
		jan, feb wave
		want     []string
	}{
		"letter case": {
			wave{"12", `1 "Red" 2 "Blue"`, ""}, wave{"12", `1 "RED" 2 "Blue "`, ""}, []string{"Red", "Blue"},
		},
		"apostrophes": {
			wave{"88", `8 "Don't know"`, ""}, wave{"88", `8 "Don’t know"`, ""}, []string{"Don't know"},
		},
		"each wave's own missing code": {
			wave{"118", `1 "Red" 8 "Unsure"`, "8"}, wave{"119", `1 "Red" 9 "Unsure"`, "9"}, []string{"Red"},
		},
		"an answer that nobody gave": {
			wave{"118", `1 "Red" 8 "Unsure"`, "8"}, wave{"11", `1 "Red" 8 "Unsure"`, ""}, []string{"Red", "Unsure"},
		},
		"a label of several codes": {
			wave{"77", `7 "Other"`, ""}, wave{"78", `8 "Other" 7 "Other"`, ""}, []string{"Other (7)", "Other (8)"},
		},
	} {
		out := bookOf(t, c.jan, c.feb)
		answers := out.Tables[0].Frame.Column("answer")
		var got []string
		for row := range answers.Len() {
			got = append(got, answers.Text(row))
		}
		if !slices.Equal(got, c.want) || len(out.Warnings) > 0 {
			t.Errorf("%s: the answers are %q, want %q; the warnings are %v", name, got, c.want, out.Warnings)
		}
	}
}

func TestAnAnswerThatChangesItsCodeIsWarnedOf(t *testing.T) {
	out := bookOf(t, wave{"13", `1 "Red" 3 "Green"`, ""}, wave{"15", `1 "Red" 5 "Green"`, ""})
	if len(out.Warnings) != 1 {
		t.Fatalf("the warnings are %v", out.Warnings)
	}
	wt.Mentions(t, out.Warnings[0].Message, `in column q, "Green" has the code 3 in jan and 5 in feb`)
}
