package weighttest

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"svypipe/arrowio"
)

// Specs up to their design stage, `base`, for [Whole].
const (
	Stratified = "inputs: {sample: 'ROOT/testdata/data/apistrat.csv'}\nstages:\n" +
		"  base: {type: design_weights, from: sample, id: snum, strata: stype, population_size: fpc}\n"
	Clustered = "inputs: {sample: 'ROOT/testdata/data/apiclus1.csv'}\nstages:\n" +
		"  base: {type: design_weights, from: sample, cluster: dnum, weight: pw}\n"
	NHANES = "inputs: {sample: 'ROOT/testdata/data/nhanes.csv'}\nstages:\n" +
		"  base: {type: design_weights, from: sample, strata: SDMVSTRA, cluster: SDMVPSU, weight: WTMEC2YR}\n"
)

// Whole gives a spec its first line, and puts the repository's path in place of ROOT.
func Whole(spec string) string { return "svypipe: 1\n" + strings.ReplaceAll(spec, "ROOT", root()) }

// startedIn is the folder of the package under test, noted before any test can leave it.
var startedIn, _ = os.Getwd()

// root finds the repository by its go.mod, since a build with -trimpath does not know where its source is.
func root() string {
	for folder := startedIn; folder != filepath.Dir(folder); folder = filepath.Dir(folder) {
		if _, err := os.Stat(filepath.Join(folder, "go.mod")); err == nil {
			return folder
		}
	}
	return startedIn
}

// Data returns the content of a CSV file in testdata/data.
func Data(t testing.TB, name string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(root(), "testdata/data", name+".csv"))
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

// CSV writes a header and so many lines.
func CSV(header string, rows int, line func(row int) string) string {
	lines := []string{header}
	for row := range rows {
		lines = append(lines, line(row))
	}
	return strings.Join(lines, "\n") + "\n"
}

// Numbers is [CSV] for lines of numbers. NaN is left empty.
func Numbers[N int | float64](header string, rows int, line func(row int) []N) string {
	return CSV(header, rows, func(row int) string {
		var cells []string
		for _, v := range line(row) {
			cell := ""
			if !math.IsNaN(float64(v)) {
				cell = arrowio.FormatNumber(float64(v))
			}
			cells = append(cells, cell)
		}
		return strings.Join(cells, ",")
	})
}
