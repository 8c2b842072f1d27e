package crosstabs_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"svypipe/arrowio"
	"svypipe/pipeline/stage"
	"svypipe/pipeline/stage/stagetest"
	"svypipe/stages"
	wt "svypipe/stages/internal/weighttest"
)

// labelled is a stage that gives the columns of a text file the labels that an SPSS file would have.
type labelled struct{}

func labels(pairs ...string) (all []arrowio.Label) {
	for pair := range slices.Chunk(pairs, 2) {
		all = append(all, arrowio.Label{Code: pair[0], Text: pair[1]})
	}
	return all
}

var labelsOf = map[string][]arrowio.Label{
	"a": labels("8", "Other", "1", "Yes", "7", "Other", "4", "Nobody's", "9", "Refused"),
	"b": labels("x", "Ex", "z", "Zed", "r", "Refused"),
}

func (labelled) Check(*stage.Check) {}

func (labelled) Fit(_ context.Context, r *stage.Run) (*stage.Output, error) {
	out := r.Pass()
	for name, own := range labelsOf {
		if column := r.From.Frame.Column(name); column != nil {
			notes := column.Notes()
			notes.Labels = own
			out.Data.Set(name, stage.Value{Column: column.WithNotes(notes)})
		}
	}
	return out, nil
}

const answersFile = `w,a,b,c,d,e,last
1,1,x,red,,10,1
1,7,y,blue,,2,1
1,8,r,,,2,1
1,9,x,red,,1,1
1,2,y,red,,10,1
`

// answersOf returns the answers of a book as "question answer", and its warnings.
func answersOf(t *testing.T, questions string) (answers []string, warnings string) {
	t.Helper()
	plugin := stage.Plugin{Type: "labelled", Help: "Labels columns.", New: func() stage.Settings { return &labelled{} }}
	out := stagetest.Run(t, append(stages.All(), plugin), `svypipe: 1
inputs: {poll: {path: poll.csv, missing: {a: 9}}}
stages:
  base: {type: design_weights, from: poll, weight: w}
  labelled: {type: labelled, from: base}
  made: {type: derive, from: labelled, columns: {
    z: 'w > 0 ? a : a', size: {levels: {Small: e < 5, None: e < 0, Large: true}}}}
  book: {type: crosstabs, from: made, questions: `+questions+"}\n", map[string]string{"poll.csv": answersFile})["book"]
	for _, label := range wt.NewTable(t, out.Tables[0], 0).Labels {
		answers = append(answers, strings.TrimSpace(strings.TrimSuffix(label, " (all) (all)")))
	}
	return answers, fmt.Sprint(out.Warnings)
}

func TestAnswers(t *testing.T) {
	for questions, want := range map[string]string{
		"a":                                  "a Yes, a 2, a Nobody's, a Other (7), a Other (8)",
		"z":                                  "z Yes, z 2, z Nobody's, z Other (7), z Other (8)",
		"b..C":                               "b Refused, b Ex, b y, b Zed, c blue, c red",
		"[e, {mean: e}]":                     "e 1, e 2, e 10, e mean",
		"size":                               "size Small, size None, size Large",
		"{column: e, where: e < 5}":          "e 1, e 2",
		"{name: big, column: e > 5}":         "big false, big true",
		"{column: c, nets: {red: [red]}}":    "c blue, c red, c red (net)",
		"{grid: [e, last], nets: {Top: 10}}": "e 1, e 2, e 10, e Top, last 1, last Top",
	} {
		if got, _ := answersOf(t, questions); strings.Join(got, ", ") != want {
			t.Errorf("%s has the answers %q, want %s", questions, got, want)
		}
	}
}

func TestARunHoldsColumnsThatNoStageNames(t *testing.T) {
	got, warnings := answersOf(t, "c..e")
	if want := "c blue, c red, d, e 1, e 2, e 10"; strings.Join(got, ", ") != want {
		t.Errorf("the answers are %q, want %s", got, want)
	}
	wt.Mentions(t, warnings, "no row with a weight answers d")
}

func TestANetMayHaveAPointOfTheScaleThatNobodyChose(t *testing.T) {
	_, warnings := answersOf(t, "{column: e, nets: {Top: [9, 10]}}")
	wt.Mentions(t, warnings, "the code 9", "nobody gave")
	if _, warnings := answersOf(t, "{column: e, nets: {Top: 9..10}}"); strings.Contains(warnings, "net") {
		t.Errorf("a range needs no warning: %s", warnings)
	}
}

func TestRefusals(t *testing.T) {
	poll().Refusals(t, wt.Line("crosstabs"), map[string]string{
		"questions: x":                                    "write {mean: x}",
		"questions: string(x)":                            "an id or free text",
		"questions: q, banner: x":                         "looks like an id or a measurement",
		"questions: q, banner: 'w > 0 ? nil : g'":         "makes no group",
		"questions: q, where: w < 0":                      "no row with a weight belongs",
		"questions: b..q":                                 "write q..b",
		"questions: q..m3":                                `unknown column "m3"`,
		"questions: [q..b, b]":                            "has the question b already",
		"questions: {column: q, mean: x}":                 "exactly one of",
		"questions: {ticks: [t1, t2]}":                    "needs a `name`",
		"questions: {column: q..b, title: Both}":          "make them a `grid`",
		"questions: {name: t, ticks: [t1, q]}":            "q is neither",
		"questions: {name: t, ticks: [t1, q], ticked: 9}": "no answer in any column of t",
		"questions: {column: q, ticked: 1}":               "applies only to `ticks`",
		"questions: {column: q, nets: {N: [1, 77]}}":      `"77", which is no answer of q`,
		"questions: {mean: x, nets: {N: 1}}":              "does not apply to a mean",
		"questions: q, letters: 0.05":                     "without a `banner`",
		"questions: q, banner: g, letters: 0.95":          "write 0.05",
		"questions: q, rules: nchs_counts":                "are for counts",
		"questions: q, banner: [psu, -psu, psu*3, psu*2]": "over the limit of 200",
	})
}
