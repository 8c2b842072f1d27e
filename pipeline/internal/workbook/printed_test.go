package workbook

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/xuri/excelize/v2"

	"svypipe/pipeline/internal/audit"
	"svypipe/pipeline/stage"
)

func TestALayoutTakesItsStagesSheet(t *testing.T) {
	folder := folderOf(t, "means")
	layout := audit.File{
		Path: "tables/means_layout.csv", Kind: audit.KindTable, Rows: 2, Keys: 3,
		Notes: []string{"mean, by year", "* = few"},
		Roles: map[string]stage.Role{
			"code": stage.RoleDomain, "statistic": stage.RoleStatistic, "level": stage.RoleLevel,
			"2024": stage.RolePrinted, "=now": stage.RolePrinted,
		},
	}
	const text = "code,statistic,level,2024,'=now\n01,mean,,-1234.50*,'=x\n02,mean,,7.00,\n"
	if err := os.WriteFile(filepath.Join(folder.Dir, layout.Path), []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	means := &folder.Manifest.Stages[0]
	means.Files = append(means.Files, layout)
	_, file := written(t, folder)

	if got := file.GetSheetList(); !slices.Equal(got, []string{"Contents", "means", "means in full"}) {
		t.Errorf("the sheets are %q", got)
	}
	held, _ := file.GetRows("means", excelize.Options{RawCellValue: true})
	want := [][]string{
		{"@Means"}, {"mean, by year"}, {"code", "2024", "=now"}, {"01", "-1234.5", "=x"}, {"02", "7"}, nil, {"* = few"},
	}
	if !slices.EqualFunc(held, want, slices.Equal) {
		t.Errorf("the sheet holds %q", held)
	}
	for cell, want := range map[string]string{"B4": `#,##0.00\*`, "B5": "#,##0.00_*"} {
		id, _ := file.GetCellStyle("means", cell)
		if look, _ := file.GetStyle(id); *look.CustomNumFmt != want {
			t.Errorf("%s has the format %s", cell, *look.CustomNumFmt)
		}
	}
	if panes, _ := file.GetPanes("means"); panes.TopLeftCell != "B4" || !panes.Freeze {
		t.Errorf("the panes are %+v", panes)
	}
}
