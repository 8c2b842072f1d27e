package audit

import (
	"slices"
	"strings"
	"testing"

	"svypipe/pipeline/stage"
)

func tableOf(lines ...string) *Table {
	return parseTable(File{Keys: 1}, "statistic,estimate,se,ci_low,n,cv,flag", lines...)
}

func parseTable(file File, header string, lines ...string) *Table {
	var rows [][]string
	for _, line := range lines {
		rows = append(rows, strings.Split(line, ","))
	}
	return NewTable(file, strings.Split(header, ","), rows)
}

func TestWhatCountsAsADifference(t *testing.T) {
	for name, test := range map[string]struct {
		found, computed string
		want            []string
	}{
		"last digit":                      {"a,100.000000001,2,96,9,0.02,", "a,100,2,96,9,0.02,", nil},
		"eighth digit":                    {"a,100.00001,2,96,9,0.02,", "a,100,2,96,9,0.02,", []string{"estimate"}},
		"zero beside its standard error":  {"a,1e-15,2,-4,9,,", "a,-3e-16,2,-4,9,,", nil},
		"small, and so is its error":      {"a,1e-15,1e-16,0,9,,", "a,2e-15,1e-16,0,9,,", []string{"estimate"}},
		"rounding error of a control":     {"a,5000,1e-12,5000,9,2e-16,", "a,5000,0,5000,9,0,", nil},
		"a control that gains a variance": {"a,5000,0,5000,9,0,", "a,5000,0.001,5000,9,2e-07,", []string{"se", "cv"}},
		"an emptied cell":                 {"a,,2,96,9,0.02,", "a,100,2,96,9,0.02,", []string{"estimate"}},
		"not a number":                    {"a,NaN,2,96,9,0.02,", "a,100,2,96,9,0.02,", []string{"estimate"}},
		"infinite":                        {"a,Inf,2,96,9,0.02,", "a,100,2,96,9,0.02,", []string{"estimate"}},
		"a flag is text":                  {"a,1,2,3,9,2,01", "a,1,2,3,9,2,1", []string{"flag"}},
		"suppressed is not no cases":      {"a,,,,,,suppressed", "a,,,,0,,no cases", []string{""}},
	} {
		var got []string
		for _, d := range compareRows(tableOf(test.found), tableOf(test.computed), 1e-9) {
			got = append(got, d.Column)
		}
		if !slices.Equal(got, test.want) {
			t.Errorf("%s: the columns %q differ, want %q", name, got, test.want)
		}
	}
}

func TestShiftFallsBackOnTheLaterError(t *testing.T) {
	d := diffTables(tableOf("a,100,0,,9,,", "b,1,1,,9,,"), tableOf("b,1,1,,9,,", "a,106,3,,9,,"), 1e-9)
	reordered := slices.Equal(d.Layout, []string{"its rows are in another order"})
	if len(d.Rows) != 1 || d.Rows[0].Shift != 2 || d.SameRows != 1 || !reordered {
		t.Errorf("got %+v", d)
	}
}

func TestOrderOfSettingsIsAChange(t *testing.T) {
	a, b := Setting{"columns.a", "1"}, Setting{"columns.b", "a"}
	want := []Change{{"stage s", "order", "columns.a first", "columns.b first"}}
	if got := settingChanges("stage s", Settings{a, b}, Settings{b, a}); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestPlain(t *testing.T) {
	for cell, want := range map[string]string{
		"'=1+1": "=1+1", "'-Inf": "-Inf", "'-5": "'-5", "'s-Hertogenbosch": "'s-Hertogenbosch", "'": "'", "": "",
	} {
		if got := Plain(cell); got != want {
			t.Errorf("Plain(%q) = %q, want %q", cell, got, want)
		}
	}
}

// The later table gains a first row, and suppresses b. Set against the new first row, b's variance would be printed.
func TestCovariancesArePairedByTheKeysOfTheirRows(t *testing.T) {
	covariances := func(main *Table, status string, lines ...string) *Table {
		roles := map[string]stage.Role{"row_1": stage.RoleRow, "row_2": stage.RoleRow, "c": stage.RoleCovariance}
		table := parseTable(File{Keys: 2, Roles: roles, Status: status}, "row_1,row_2,c", lines...)
		table.Main = main
		return table
	}
	found := covariances(tableOf("b,10,7,,9,,"), "f", "1,1,49")
	computed := covariances(tableOf("a,5,2,,9,,", "b,,,,,,confidential"), "f2s", "1,1,4", "1,2,", "2,2,")
	var got []string
	for _, d := range compareRows(found, computed, 1e-9) {
		got = append(got, d.Message+d.Found)
	}
	want := []string{"the row is missing", "the row is missing", "the spec suppresses the row, and the folder does not"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
