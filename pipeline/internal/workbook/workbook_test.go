package workbook

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"svypipe/pipeline/internal/audit"
	"svypipe/pipeline/stage"
)

const table = `code,statistic,estimate,se,df,cv,flag
01,mean,1234.56789012,2.2,Inf,0.00178,
'=1+1,mean,,,,,suppressed
_x0041_ <&>,mean,-7,3,12,0.43,1
`

// folderOf returns a folder in which each of the stages has the table above.
func folderOf(t *testing.T, stages ...string) *audit.Folder {
	t.Helper()
	folder := &audit.Folder{Dir: t.TempDir(), Manifest: &audit.Manifest{Spec: audit.Spec{Title: "=SUM(A1)"}}}
	if err := os.Mkdir(filepath.Join(folder.Dir, "tables"), 0o777); err != nil {
		t.Fatal(err)
	}
	for _, name := range stages {
		file := audit.File{Path: "tables/" + name + ".csv", Kind: audit.KindTable, Rows: 3, Keys: 2}
		file.Notes = []string{"+ a note"}
		if err := os.WriteFile(filepath.Join(folder.Dir, file.Path), []byte(table), 0o666); err != nil {
			t.Fatal(err)
		}
		folder.Manifest.Stages = append(folder.Manifest.Stages,
			audit.Stage{Name: name, Title: "@Means", Files: []audit.File{file}})
	}
	return folder
}

func written(t *testing.T, folder *audit.Folder) ([]byte, *excelize.File) {
	t.Helper()
	var out bytes.Buffer
	if err := Write(&out, folder); err != nil {
		t.Fatal(err)
	}
	file, err := excelize.OpenReader(bytes.NewReader(out.Bytes()))
	if err != nil {
		t.Fatal(err)
	}
	return out.Bytes(), file
}

func TestCells(t *testing.T) {
	_, file := written(t, folderOf(t, "means"))
	for _, test := range []struct {
		place, shown string
		// held is the stored number, or "" for a string.
		held string
	}{
		{"Contents!A1", "=SUM(A1)", ""},
		{"Contents!A4", "means", ""},
		{"means!A1", "@Means", ""},
		{"means!C3", "estimate", ""},
		{"means!A4", "01", ""},
		{"means!C4", "1,234.6", "1234.56789012"},
		{"means!E4", "Inf", ""},
		{"means!F4", "0.2%", "0.00178"},
		{"means!A5", "=1+1", ""},
		{"means!G5", "suppressed", ""},
		{"means!A6", "_x0041_ <&>", ""},
		{"means!C6", "-7.0", "-7"},
		{"means!G6", "1", ""},
		{"means!A8", "+ a note", ""},
	} {
		sheet, cell, _ := strings.Cut(test.place, "!")
		shown, _ := file.GetCellValue(sheet, cell)
		held, _ := file.GetCellValue(sheet, cell, excelize.Options{RawCellValue: true})
		if kind, _ := file.GetCellType(sheet, cell); kind == excelize.CellTypeInlineString {
			held = ""
		}
		formula, _ := file.GetCellFormula(sheet, cell)
		if shown != test.shown || held != test.held || formula != "" {
			t.Errorf("%s shows %q and holds the number %q and the formula %q; want %q and %q",
				test.place, shown, held, formula, test.shown, test.held)
		}
	}
	if estimate, _ := file.GetCellValue("means", "C5"); estimate != "" {
		t.Errorf("the suppressed row has the estimate %q", estimate)
	}
	if size, _ := file.GetSheetDimension("means"); size != "A1:G8" {
		t.Errorf("the sheet claims the range %s", size)
	}
	if _, target, _ := file.GetCellHyperLink("Contents", "A4"); target != "'means'!A1" {
		t.Errorf("the contents link to %q", target)
	}
}

func TestSheetNamesAndBytes(t *testing.T) {
	long := strings.Repeat("x", 31)
	folder := folderOf(t, "contents", "History", long+"_a", long+"_b", "Sheet1")
	first, file := written(t, folder)
	want := []string{"Contents", "contents (2)", "History (2)", long, long[:27] + " (2)", "Sheet1"}
	if got := file.GetSheetList(); !slices.Equal(got, want) {
		t.Errorf("the sheets are %q, want %q", got, want)
	}
	for range 5 {
		if again, _ := written(t, folder); !bytes.Equal(first, again) {
			t.Fatal("the same folder gave other bytes")
		}
	}
}

func TestNoTables(t *testing.T) {
	_, file := written(t, folderOf(t))
	if note, _ := file.GetCellValue("Contents", "A5"); !strings.Contains(note, "no table") {
		t.Errorf("the contents say %q", note)
	}
}

// The covariances have names of their own, and their stage has a warning about itself and one about a CSV file.
func TestCovariancesAlsoGetAMatrix(t *testing.T) {
	folder := folderOf(t, "means")
	covariances := audit.File{
		Path: "tables/means_covariance.csv", Kind: audit.KindTable, Rows: 4, Keys: 2,
		Roles:    map[string]stage.Role{"i": stage.RoleRow, "j": stage.RoleRow, "v": stage.RoleCovariance},
		Warnings: []string{"it has an apostrophe"},
	}
	const text = "i,j,v\n1,1,4.84\n1,2,\n1,3,-1.5\n3,3,9\n"
	if err := os.WriteFile(filepath.Join(folder.Dir, covariances.Path), []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	means := &folder.Manifest.Stages[0]
	means.Files = append(means.Files, covariances)
	means.Warnings = []string{"it has an apostrophe", "the cells are small"}
	_, file := written(t, folder)
	got, _ := file.GetRows("means matrix")
	want := [][]string{
		{"@Means: covariance, as a matrix"},
		{},
		{"row", "estimate", "1", "2", "3"},
		{"1", "01 · mean", "4.84", "", "-1.50"},
		{"2", "=1+1 · mean"},
		{"3", "_x0041_ <&> · mean", "-1.50", "", "9.00"},
		{},
		{"Warning: the cells are small."},
	}
	if !slices.EqualFunc(got, want, slices.Equal) {
		t.Errorf("the matrix is %q, want %q", got, want)
	}
	if long, _ := file.GetCellValue("means_covariance", "C6"); long != "-1.50" {
		t.Errorf("the long sheet has %q", long)
	}
}

func TestSheetsAreInTheSpecsOrder(t *testing.T) {
	folder := folderOf(t, "age", "region", "topline")
	for i, position := range []int{7, 4, 2} {
		folder.Manifest.Stages[i].Position = position
	}
	_, file := written(t, folder)
	if got := file.GetSheetList(); !slices.Equal(got, []string{"Contents", "topline", "region", "age"}) {
		t.Errorf("the sheets are %v", got)
	}
}

func TestASheetPrintsItsHeadingsAgainAndWrapsALongNote(t *testing.T) {
	folder := folderOf(t, "means")
	folder.Manifest.Stages[0].Files[0].Notes = []string{"short", strings.Repeat("long ", 70)}
	_, file := written(t, folder)
	merged, _ := file.GetMergeCells("means")
	height, _ := file.GetRowHeight("means", 9)
	if len(merged) != 1 || merged[0].GetStartAxis() != "A9" || height < 40 {
		t.Errorf("the merged cells are %v, and the long note is %v points high", merged, height)
	}
	isTitles := func(name excelize.DefinedName) bool { return name.RefersTo == "'means'!$1:$3" }
	if !slices.ContainsFunc(file.GetDefinedName(), isTitles) {
		t.Errorf("the names are %v", file.GetDefinedName())
	}
}
