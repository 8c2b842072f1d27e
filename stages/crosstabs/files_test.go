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

const hostile = `=1+1 <script>alert("x")</script>`

// writeBook runs a book of 800 equal weights, in which 100 say 1 and 2 say 3. It returns the spec and its folder.
func writeBook(t *testing.T) (spec, out string) {
	t.Helper()
	dir := t.TempDir()
	spec, out = filepath.Join(dir, "spec.yaml"), filepath.Join(dir, "out")
	files := map[string]string{
		"poll.csv": wt.Numbers("q,g", 800, func(row int) []int {
			return []int{1 + min(row/100, 1) + row/798, min(row/150, 1) + row/790}
		}),
		"spec.yaml": `svypipe: 1
workbook: true
inputs: {poll: poll.csv}
stages:
  base: {type: design_weights, from: poll, weight: 1}
  named: {type: derive, from: base, columns: {g: {title: '` + hostile + `',
    levels: {'` + hostile + `': g == 0, Rest: g == 1, Few: true}}}}
  book: {type: crosstabs, from: named, banner: g, letters: 0.05, rules: {when: n < 30, flag: small base},
    questions: [{column: q, title: '` + hostile + `', nets: {'` + hostile + `': [1, 3]}}, {mean: q}]}
`}
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	options := pipeline.RunOptions{Options: pipeline.Options{Plugins: stages.All()}, Out: out}
	if _, err := pipeline.Run(t.Context(), spec, options); err != nil {
		t.Fatal(err)
	}
	return spec, out
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestTheWorkbookIsABannerBook(t *testing.T) {
	_, out := writeBook(t)
	file := must(excelize.OpenFile(filepath.Join(out, "tables.xlsx")))
	defer file.Close()
	const banner = "book banner"
	if got := file.GetSheetList(); !slices.Equal(got, []string{"Contents", "book topline", banner, "book"}) {
		t.Fatalf("the sheets are %q", got)
	}
	for cell, want := range map[string]string{
		"C3": hostile, "B4": "Total", "C4": hostile, "E4": "Few", "C5": "A", "A7": "q. " + hostile,
		"A9": "1", "B9": "13%", "C9": "67%", "C10": "B", "D12": "A", "A15": "Net: " + hostile,
		"A17": "Unweighted base", "D17": "640", "A20": "* small base", "A24": "Mean", "B24": "1.88",
	} {
		if got := must(file.GetCellValue(banner, cell)); got != want || must(file.GetCellFormula(banner, cell)) != "" {
			t.Errorf("%s shows %q, want %q", cell, got, want)
		}
	}
	for cell, want := range map[string]string{"E9": `0%"*"`, "B13": `[<0.005]"<1%";0%`} {
		if got := *must(file.GetStyle(must(file.GetCellStyle(banner, cell)))).CustomNumFmt; got != want {
			t.Errorf("%s has the format %s, want %s", cell, got, want)
		}
	}
	if got := must(file.GetCellValue(banner, "B13", excelize.Options{RawCellValue: true})); got != "0.0025" {
		t.Errorf("a cell has to hold all its digits, and holds %s", got)
	}
	if panes := must(file.GetPanes(banner)); !panes.Freeze || panes.TopLeftCell != "B6" {
		t.Errorf("the headings are not frozen: %+v", panes)
	}
	isArea := func(name excelize.DefinedName) bool {
		return name.Name == "_xlnm.Print_Area" && strings.HasPrefix(name.RefersTo, "'book banner'!$A$1:$E$")
	}
	if names := file.GetDefinedName(); !slices.ContainsFunc(names, isArea) {
		t.Errorf("there is no print area among %v", names)
	}
	for cell, want := range map[string]string{"C9": "q. " + hostile, "D9": "q. " + hostile, "C10": "q", "D10": "q"} {
		_, link, err := file.GetCellHyperLink("Contents", cell)
		sheet, target, _ := strings.Cut(link, "!")
		if err != nil || must(file.GetCellValue(strings.Trim(sheet, "'"), target)) != want {
			t.Errorf("the link in %s goes to %s, and not to %q", cell, link, want)
		}
	}
}

func TestTheReportShowsTheSame(t *testing.T) {
	_, out := writeBook(t)
	page := string(must(os.ReadFile(filepath.Join(out, "report.html"))))
	if strings.Contains(page, "<script") {
		t.Error("the report has the user's text as markup")
	}
	wt.Mentions(t, page, ">13%<", "&lt;1%", `67%</span> <b class="letters">B</b>`, "width: 12.5%", "* small base")
}

func TestVerifyNoticesAnEditedLetter(t *testing.T) {
	spec, out := writeBook(t)
	published := filepath.Join(t.TempDir(), "published")
	must(pipeline.Publish(out, published, pipeline.PublishOptions{}))
	options := pipeline.VerifyOptions{Against: published, Tolerance: 1e-9}
	options.Plugins = stages.All()
	if found := must(pipeline.Verify(t.Context(), spec, options)).Differences; len(found) > 0 {
		t.Fatalf("the copy differs: %+v", found)
	}
	path := filepath.Join(published, "tables", "book.csv")
	edited := strings.Replace(string(must(os.ReadFile(path))), ",B,", ",BC,", 1)
	if err := os.WriteFile(path, []byte(edited), 0o666); err != nil {
		t.Fatal(err)
	}
	found := must(pipeline.Verify(t.Context(), spec, options)).Differences
	if len(found) != 1 || found[0].Column != "letters" || found[0].Computed != "B" {
		t.Errorf("the differences are %+v", found)
	}
}
