package crosstabs_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"svypipe/pipeline"
	"svypipe/stages"
	wt "svypipe/stages/internal/weighttest"
)

// Four rows answer, with the weights 1 to 4. The first tick has 1 + 3, the second 2 + 3, and either of them 6.
var coded = wt.Sample{Design: "weight: w", CSV: `w,a,b,c,d
1,1,2,Yes,No
2,2,1,No,Yes
3,1,1,Yes,Yes
4,2,,No,
5,,,,
`}

func TestTickedNamesTheCodeOfATick(t *testing.T) {
	for _, keys := range []string{
		"ticks: a..b, ticked: 1, nets: {Any: a..b}",
		"ticks: c..d, ticked: Yes, nets: {Any: [c, d]}",
	} {
		out := coded.Run(t, "book: {type: crosstabs, from: base, questions: {name: t, "+keys+"}}")
		frame := out.Stage("book").Tables[0].Frame
		wt.Near(t, keys, 1e-12, frame.Column("estimate").Numbers(), 0.4, 0.5, 0.6)
		wt.Near(t, keys, 0, frame.Column("n").Numbers(), 4, 4, 4)
	}
}

func TestTicksListedAsMentionsAreWarnedOf(t *testing.T) {
	_, warnings := answersOf(t, "{name: m, mentions: [last, w]}")
	wt.Mentions(t, warnings, "list them under `ticks`")
	if _, warnings := answersOf(t, "{name: m, mentions: [last, e]}"); strings.Contains(warnings, "ticks") {
		t.Errorf("one row that repeats a code needs no warning: %s", warnings)
	}
}

// The first wave lacks added and empty. The second says no to added with 0, and to empty by leaving it so.
func TestATickThatAGroupWasNotAskedIsWarnedOf(t *testing.T) {
	waves := wt.Sample{Design: "weight: 1", CSV: "wave,tv,added,empty\n" +
		strings.Repeat("jan,1,,\njan,0,,\nfeb,1,1,1\nfeb,0,0,\n", 10)}
	book := func(question string) wt.Result {
		return waves.Run(t, "book: {type: crosstabs, from: base, banner: wave, questions: "+question+"}")
	}
	book("{name: t, ticks: [tv, added]}").Warns("added is missing wherever wave is jan, and counts as not ticked")
	for _, question := range []string{
		"{name: t, ticks: [tv, empty]}",
		`{name: t, ticks: [tv, added], where: wave == "feb"}`,
		"{name: t, ticks: [tv, 'added ?? 0']}",
		"added",
	} {
		if warnings := book(question).Warnings; len(warnings) > 0 {
			t.Errorf("%s warns: %v", question, warnings)
		}
	}
}

func TestAStemIsPrintedOnce(t *testing.T) {
	const stem = "Thinking back over the whole of the last week, where did you get your news, if anywhere at all?"
	dir := t.TempDir()
	for name, content := range map[string]string{"poll.csv": coded.CSV, "spec.yaml": `svypipe: 1
workbook: true
inputs: {poll: poll.csv}
stages:
  base: {type: design_weights, from: poll, weight: w}
  named: {type: derive, from: base, columns: {
    tv: {expression: a, title: "` + stem + ` - TV"}, radio: {expression: b, title: "` + stem + ` - Radio: FM"}}}
  book: {type: crosstabs, from: named, questions: [{name: news, ticks: [tv, radio], ticked: 1}, {grid: [tv, radio]}]}
`} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	options := pipeline.RunOptions{Options: pipeline.Options{Plugins: stages.All()}, Out: filepath.Join(dir, "out")}
	must(pipeline.Run(t.Context(), filepath.Join(dir, "spec.yaml"), options))
	file := must(excelize.OpenFile(filepath.Join(options.Out, "tables.xlsx")))
	defer file.Close()
	labels := must(file.GetCols("book topline"))[0]
	for _, want := range []string{"news. " + stem, "TV", "Radio: FM", stem, "radio. Radio: FM"} {
		if !slices.Contains(labels, want) {
			t.Errorf("the topline lacks %q among %q", want, labels)
		}
	}
	wt.Mentions(t, string(must(os.ReadFile(filepath.Join(options.Out, "tables", "book.csv")))), stem+" - TV")

	row := 1 + slices.Index(must(file.GetCols("Contents"))[1], stem)
	if height := must(file.GetRowHeight("Contents", row)); height < 2*13 {
		t.Errorf("the contents give %v points to a wording of two lines", height)
	}
}
