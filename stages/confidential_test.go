package stages_test

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"svypipe/pipeline"
	"svypipe/stages"
	wt "svypipe/stages/internal/weighttest"
)

// census has twelve firms in each of 3 × 3 cells, but for a lone farm in the north, whose turnover is farm.
// The two first firms of each cell belong to one group, and only the first exports.
func census(farm int) string {
	text := "id,group,industry,region,size,N,turnover,staff,exporter,answered\n"
	text += fmt.Sprintf("FIRM0,G0,farming,north,small,97,%d,7,false,true\n", farm)
	for i := 12; i < 108; i++ {
		cell := i / 12
		text += fmt.Sprintf("FIRM%d,G%d,%s,%s,%s,97,%d,%d,%t,%t\n", i, max(i, 12*cell+1),
			[]string{"farming", "mining", "retail"}[cell/3], []string{"north", "south", "west"}[cell%3],
			[]string{"small", "large"}[i%2], 100_000*(cell+1)+i*i, 3+i*i%11, i%12 == 0, i%12 != 5)
	}
	return text
}

const censusStart = `svypipe: 1
workbook: true
inputs: {firms: firms.csv}
stages:
  base: {type: design_weights, from: firms, id: id, population_size: N}
`

// stage sales: it withholds the farm, and with it farming in the south and mining in the north and the south.
const sales = `  sales: {type: table, from: base, by: [industry, region], margins: true,
    estimates: {turnover: total(turnover)}, confidential: {min_units: 3}}
`

var withAll = pipeline.Options{Plugins: stages.All()}

// runIn runs a spec in a folder, into its subfolder out.
func runIn(t *testing.T, dir, spec string) (*pipeline.Result, error) {
	t.Helper()
	path := filepath.Join(dir, "spec.yaml")
	if err := os.WriteFile(path, []byte(spec), 0o666); err != nil {
		t.Fatal(err)
	}
	return pipeline.Run(t.Context(), path, pipeline.RunOptions{Options: withAll})
}

func runOnCensus(t *testing.T, stages string) (*pipeline.Result, error) {
	t.Helper()
	return runIn(t, writeFiles(t, map[string]string{"firms.csv": census(735_198)}), censusStart+stages)
}

// withheld lists the domains of the stage sales that are withheld, as farming/north.
func withheld(t *testing.T, result *pipeline.Result) (domains []string) {
	t.Helper()
	i := slices.IndexFunc(result.Stages, func(s pipeline.StageResult) bool { return s.Name == "sales" })
	table := result.Stages[i].Tables[0]
	for _, row := range table.Rows {
		if slices.Contains(row, "confidential") {
			domains = append(domains, strings.Join(row[:slices.Index(table.Columns, "statistic")], "/"))
		}
	}
	return slices.Compact(domains)
}

func TestNoOutputHasAConfidentialFigure(t *testing.T) {
	const spec = `svypipe: 1
workbook: true
inputs: {firms: firms.csv}
stages:
  base: {type: design_weights, from: firms, id: id, weight: "2"}
  responding: {type: response_propensity, from: base, respondent: answered, classes: size}
  sales: {type: table, from: responding, by: [industry, region], margins: true, keep_estimates: true,
    estimates: {turnover: total(turnover), average: mean(turnover)}, rules: {when: n < 20, flag: few},
    compare: region, tests: equal, covariance: true, components: true, layout: {across: region} CONFIDENTIAL}
  sound: {type: check, from: sales, assert: {least: min(estimate) > 0}}
`
	protected := strings.Replace(spec, " CONFIDENTIAL", ", confidential: {min_units: 3}", 1)
	run := func(farm int, spec string) *pipeline.Result {
		result, err := runIn(t, writeFiles(t, map[string]string{"firms.csv": census(farm)}), spec)
		if err != nil {
			t.Fatal(err)
		}
		return result
	}
	open, closed := run(735_198, strings.Replace(spec, " CONFIDENTIAL", "", 1)), run(735_198, protected)
	revised := run(648_271, protected)
	hidden := withheld(t, closed)
	if want := []string{"farming/north", "farming/south", "mining/north", "mining/south"}; !slices.Equal(hidden, want) {
		t.Fatalf("it withholds %v, want %v", hidden, want)
	}

	// The secrets are the first five digits of each figure that the open folder has and the closed one does not.
	var secrets []string
	for _, name := range []string{"sales", "sales_differences", "sales_tests", "sales_covariance"} {
		shown, kept := readTable(t, open.Dir, name), readTable(t, closed.Dir, name)
		for i, row := range kept {
			if !slices.Equal(row, shown[i]) && name != "sales_covariance" && row[len(row)-1] == "few" {
				t.Errorf("%s has the row %v", name, row)
			}
			for j, cell := range row {
				if digits := significant(shown[i][j]); cell == "" && len(digits) >= 6 {
					secrets = append(secrets, digits[:5])
				}
			}
		}
	}
	published := digitRuns(t, closed.Dir, "tables")
	maps.Copy(published, digitRuns(t, closed.Dir, "stages/responding")) // a design effect may match by chance
	secrets = slices.DeleteFunc(secrets, func(digits string) bool { return published[digits] })
	if !slices.Contains(secrets, "73519") || !slices.Contains(secrets, "14703") || len(secrets) < 100 {
		t.Fatalf("the farm's mean and total are not among the secrets %v", secrets)
	}

	copied := filepath.Join(t.TempDir(), "published")
	if _, err := pipeline.Publish(closed.Dir, copied, pipeline.PublishOptions{Report: true}); err != nil {
		t.Fatal(err)
	}
	told := map[string]any{"result": closed}
	for name, dir := range map[string]string{"open": open.Dir, "revised": revised.Dir} {
		var errs [3]error
		told["diff from "+name], errs[0] = pipeline.Diff(t.Context(), dir, closed.Dir, 1e-9)
		told["diff to "+name], errs[1] = pipeline.Diff(t.Context(), closed.Dir, dir, 1e-9)
		told["verify against "+name], errs[2] = pipeline.Verify(t.Context(), filepath.Join(closed.Dir, "../spec.yaml"),
			pipeline.VerifyOptions{Options: withAll, Against: dir, Tolerance: 1e-9})
		if errs != [3]error{} {
			t.Fatal(errs)
		}
	}
	for name, value := range told {
		text, err := json.Marshal(value)
		if err == nil {
			err = os.WriteFile(filepath.Join(copied, name), text, 0o666)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	found, ofRevised := digitRuns(t, copied, "."), digitRuns(t, revised.Dir, "tables")
	for _, secret := range append(secrets, "64827") {
		if found[secret] && !ofRevised[secret] {
			t.Errorf("some output has a figure that starts with %s", secret)
		}
	}
	eachText(t, copied, ".", func(path, text string) {
		if word := regexp.MustCompile(`(?i)\b(primary|secondary|FIRM\d)`).FindString(text); word != "" {
			t.Errorf("%s has %q", path, word)
		}
	})

	traces, err := pipeline.Explain(t.Context(), closed.Dir, "FIRM0")
	if err != nil {
		t.Fatal(err)
	}
	wt.Mentions(t, fmt.Sprint(traces), "farming", "north", "primary", "min_units", "total(turnover)")
}

func readTable(t *testing.T, dir, name string) [][]string {
	t.Helper()
	rows, err := csv.NewReader(bytes.NewBufferString(textOf(t, filepath.Join(dir, "tables", name+".csv")))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	return rows
}

func eachText(t *testing.T, dir, under string, visit func(path, text string)) {
	t.Helper()
	err := filepath.WalkDir(filepath.Join(dir, under), func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			visit(path, textOf(t, path))
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}

var (
	number = regexp.MustCompile(`\d{1,3}(,\d{3})+\b(\.\d+)?|\d+(\.\d+)?`)
	noise  = regexp.MustCompile(`[0-9a-f]{20,}|(?s)<style.*?</style>|<a:theme.*</a:theme>|"out":"[^"]*"`)
)

func significant(text string) string {
	return strings.TrimLeft(strings.NewReplacer(",", "", ".", "").Replace(number.FindString(text)), "0")
}

// digitRuns has the first five digits of each number in the files of a folder.
func digitRuns(t *testing.T, dir, under string) map[string]bool {
	t.Helper()
	runs := map[string]bool{}
	eachText(t, dir, under, func(path, text string) {
		if filepath.Ext(path) == ".csv" {
			text = strings.ReplaceAll(text, ",", " ")
		}
		for _, found := range number.FindAllString(noise.ReplaceAllString(text, " "), -1) {
			if digits := significant(found); len(digits) >= 5 {
				runs[digits[:5]] = true
			}
		}
	})
	return runs
}

func TestAnotherResultThatGivesACellAwayIsRefused(t *testing.T) {
	table := func(keys string) string { return "  other: {type: table, from: base, " + keys + "}\n" }
	const total = "estimates: {t: total(turnover)}"
	for name, other := range map[string]string{
		"the cell":         table(`by: industry, where: region == "north", ` + total),
		"a secondary cell": table(`by: region, where: industry == "mining", ` + total),
		"a condition":      table(`by: region, estimates: {t: 'total(turnover, industry == "mining")'}`),
		"a product":        table(`by: region, estimates: {t: 'total(industry == "mining" ? turnover : 0)'}`),
		"a mean":           table(`by: region, where: industry == "mining", estimates: {m: mean(turnover)}`),
		"a median":         table(`by: [industry, region], keep_estimates: true, estimates: {m: median(turnover)}`),
		"thousands":        table(`by: [industry, region], estimates: {t: total(turnover / 1000)}`),
		"all but the farm": table(`where: id != "FIRM0", ` + total),
		"a finer table":    table(`by: [industry, region, size], ` + total),
		"other pattern": table(`by: [industry, region], where: industry != "farming", margins: true, ` +
			`confidential: {min_units: 3}, ` + total),
		"other weights": "  doubled: {type: rescale, from: base, multiply: 1 + staff}\n" +
			"  other: {type: table, from: doubled, by: [industry, region], " + total + "}\n",
		"a filter and a design of its own": "  north: {type: filter, from: firms, where: region == \"north\"}\n" +
			"  again: {type: design_weights, from: north, weight: \"1\"}\n" +
			"  other: {type: table, from: again, by: industry, keep_estimates: true, " + total + "}\n",
		"a regression": "  other: {type: regression, from: base, outcome: turnover, model: industry, " +
			"where: region == \"north\"}\n",
		"a book": "  other: {type: crosstabs, from: base, banner: region, " +
			"questions: [{mean: turnover, where: industry == \"mining\"}]}\n",
	} {
		if _, err := runOnCensus(t, sales+other); err == nil {
			t.Errorf("%s: it is not refused", name)
		} else {
			wt.Mentions(t, err.Error(), "stage sales: it withholds total(turnover) where", "farming", "stage other;")
		}
	}

	counts := strings.Replace(sales, "total(turnover)", "count()", 1)
	for name, other := range map[string]string{
		"an n":         table(`by: [industry, region], estimates: {m: mean(staff)}`),
		"a proportion": table(`by: region, estimates: {p: proportion(industry)}`),
		"a book":       "  other: {type: crosstabs, from: base, banner: region, questions: [industry]}\n",
	} {
		if _, err := runOnCensus(t, counts+other); err == nil {
			t.Errorf("%s: it is not refused", name)
		} else {
			wt.Mentions(t, err.Error(), "stage sales: it withholds count() where industry is farming", "stage other;")
		}
	}

	mines := func(size string) string {
		return strings.Replace(table(`by: region, where: industry == "mining" && size == "`+size+`", `+total),
			"other", size, 1)
	}
	_, err := runOnCensus(t, sales+table(`by: size, `+total)+mines("small")+mines("large"))
	wt.Mentions(t, fmt.Sprint(err), "small", "large")
	if strings.Contains(fmt.Sprint(err), "stage other") || strings.Contains(fmt.Sprint(err), "other,") {
		t.Errorf("a harmless stage is blamed in %v", err)
	}
}

func TestHarmlessResultsPass(t *testing.T) {
	result, err := runOnCensus(t, sales+strings.Replace(sales, "sales", "twin", 1)+`
  coarser: {type: table, from: base, by: region, estimates: {t: total(turnover), m: median(turnover)}}
  across: {type: table, from: base, by: [industry, size], margins: true, estimates: {t: total(turnover)}}
  shown: {type: table, from: base, by: region, where: industry == "retail", estimates: {t: mean(turnover)}}
  staff: {type: table, from: base, by: [industry, region], estimates: {t: total(staff), n: count()}}
  fit: {type: regression, from: base, outcome: turnover, model: [industry, region]}
  book: {type: crosstabs, from: base, banner: [region, industry], questions: [size, {mean: turnover}]}
`)
	if err != nil {
		t.Fatal(err)
	}
	if told := fmt.Sprint(result.Warnings); strings.Contains(told, "sales") {
		t.Errorf("it warns: %s", told)
	}
}

func TestAKeptTableStillGuardsItsCells(t *testing.T) {
	const other = "  other: {type: table, from: base, by: [industry, region], estimates: {t: total(turnover)}}\n"
	for _, first := range []string{sales, other} {
		dir := writeFiles(t, map[string]string{"firms.csv": census(735_198)})
		if _, err := runIn(t, dir, censusStart+first); err != nil {
			t.Fatal(err)
		}
		_, err := runIn(t, dir, censusStart+sales+other)
		wt.Mentions(t, fmt.Sprint(err), "stage sales: it withholds", "stage other")
		if tables, _ := os.ReadDir(filepath.Join(dir, "out", "tables")); len(tables) != 1 {
			t.Errorf("the folder has %v", tables)
		}
	}
}

func TestTheTotalsOfEarlierStagesCountAsPublished(t *testing.T) {
	calibrated := func(by, table string) string {
		return "  final: {type: calibration, from: base, controls: [{by: " + by + ", sum: turnover, frame: firms}]}\n" +
			"  sales: {type: table, from: final, by: [industry, region], confidential: {min_units: 3}, " + table + "}\n"
	}
	within := func(groups, stages string) string {
		return strings.Replace(stages, "controls:", "within: "+groups+", controls:", 1)
	}
	const total = "estimates: {t: total(turnover)}"
	strict := func(stages string) string { return strings.Replace(stages, "min_units: 3", "min_units: 13", 1) }
	for _, c := range []struct {
		stages   string
		withheld int
		warns    bool
	}{
		{calibrated("size", total), 2, false}, // its targets add up to the grand total
		{calibrated("region", total), 2, false},
		{calibrated("region", "estimates: {t: total(staff)}"), 1, false},
		{calibrated("size", "estimates: {n: count()}"), 2, false}, // the sum of the weights is published
		{strict(calibrated("[industry, region]", total)), 9, true},
		{within("region", calibrated("size", total)), 2, false},
		{within("size", calibrated("region", total)), 2, false}, // a region's total is a sum over the groups
		{within("region", strict(calibrated("industry", total))), 9, true},
	} {
		result, err := runOnCensus(t, c.stages)
		if err != nil {
			t.Fatal(err)
		}
		told := fmt.Sprint(result.Warnings)
		if got := withheld(t, result); len(got) != c.withheld || strings.Contains(told, "stage final give") != c.warns {
			t.Errorf("%sit withholds %v, and says %s", c.stages, got, told)
		}
		manifest := textOf(t, filepath.Join(result.Dir, "manifest.json"))
		if strings.Contains(manifest, "industry is") {
			t.Errorf("a published warning names a cell in %s", manifest)
		}
	}
}

func TestATrimsWarningPublishesNoTotal(t *testing.T) {
	result, err := runOnCensus(t, `  doubled: {type: rescale, from: base, multiply: 'id == "FIRM0" ? 2 : 1'}
  final: {type: calibration, from: doubled, controls: [{by: region, sum: turnover, frame: firms}]}
  cut: {type: trim, from: final, upper: 1.5, redistribute: false}
  sales: {type: table, from: cut, by: region, estimates: {t: total(turnover)}, confidential: {min_units: 26}}
`)
	if err != nil {
		t.Fatal(err)
	}
	total := regexp.MustCompile(`north.* the total is now ([\d.]+)`).FindStringSubmatch(fmt.Sprint(result.Warnings))
	if total == nil || !slices.Contains(withheld(t, result), "north") {
		t.Fatalf("it withholds %v, and says %v", withheld(t, result), result.Warnings)
	}
	if strings.Contains(textOf(t, filepath.Join(result.Dir, "manifest.json")), total[1]) {
		t.Errorf("the manifest has the north's withheld total %s", total[1])
	}
}

func TestWhatMakesADomainUnsafe(t *testing.T) {
	table := func(keys string) string { return "  sales: {type: table, from: base, by: region, " + keys + "}\n" }
	for keys, want := range map[string]int{
		`estimates: {t: total(turnover)}, confidential: {min_units: 26}`:              1, // the north has 25 firms
		`estimates: {t: total(turnover)}, confidential: {min_units: 25}`:              0,
		`estimates: {t: total(turnover)}, confidential: {min_units: 25, unit: group}`: 1,
		`estimates: {t: 'total(turnover, exporter)'}, confidential: {min_units: 3}`:   1,
		`estimates: {r: 'ratio(staff, exporter)'}, confidential: {min_units: 3}`:      1,
		`estimates: {t: 'total(turnover, !exporter)'}, confidential: {min_units: 3}`:  0,
		`estimates: {t: 'total(turnover, !exporter)', all: total(turnover)},
          confidential: {min_units: 3}`: 1,
		// The ratio times the staff is the turnover of all but the farm.
		`estimates: {all: total(turnover), s: total(known), r: 'ratio(turnover, known)'}, missing: omit,
          define: {known: 'id == "FIRM0" ? nil : staff'}, confidential: {min_units: 3}`: 1,
		// Only the farm lacks a, and in the north all have b.
		`estimates: {a: total(a), b: total(b), ra: 'ratio(turnover, a)', rb: 'ratio(turnover, b)'}, missing: omit,
          define: {a: 'id == "FIRM0" ? nil : staff', b: 'region == "west" && staff > 6 ? nil : staff'},
          confidential: {min_units: 3}`: 1,
		`estimates: {n: count(), s: 'mean(id == "FIRM0" ? nil : staff)'}, missing: omit,
          confidential: {min_units: 3}`: 0,
	} {
		result, err := runOnCensus(t, table(keys))
		if err != nil {
			t.Fatal(err)
		}
		if got := withheld(t, result); len(got) != want {
			t.Errorf("%s: it withholds %v", keys, got)
		}
	}
}

func TestAFirmIsOneUnitInAllPeriods(t *testing.T) {
	panel := wt.CSV("month,id,industry,y", 24, func(row int) string {
		return fmt.Sprintf("%d,%d,%s,%d", row/6, row%6, []string{"mining", "retail"}[min(row%6, 1)], 10+row)
	})
	result, err := runIn(t, writeFiles(t, map[string]string{"panel.csv": panel}), `svypipe: 1
inputs: {panel: panel.csv}
stages:
  base: {type: design_weights, from: panel, id: id, period: month, weight: "1"}
  sales: {type: table, from: base, by: industry, estimates: {y: total(y)}, confidential: {min_units: 3}}
`)
	if err != nil {
		t.Fatal(err)
	}
	if got := withheld(t, result); !slices.Equal(got, []string{"mining"}) {
		t.Errorf("it withholds %v", got)
	}
}

func TestConfidentialRefusals(t *testing.T) {
	const rule, total = ", confidential: {min_units: 3}", "estimates: {t: total(turnover)}, confidential: "
	const standard = ", standardize: {by: size, population: {small: 1, large: 1}}"
	for _, c := range []struct{ keys, words string }{
		{"estimates: {m: 1 + median(turnover)}" + rule, "m uses median()"},
		{"estimates: {p: proportion(exporter)}" + rule, "p uses proportion()"},
		{"estimates: {s: total(turnover) / overall(total(turnover))}" + rule, "overall() is a figure outside"},
		{"estimates: {t: 'total(turnover, staff > mean(staff))'}" + rule, "an estimator in its argument"},
		{"estimates: {m: mean(staff)}" + standard + rule, "standardized"},
		{total + "{unit: group}", "needs a rule"},
		{total + "{p_percent: 0.1}", "a percentage from 1 to 100"},
		{total + "{dominance: {largest: 1, share: 85}}", "a fraction between 0 and 1"},
		{total + "{min_units: 3, unit: 'exporter ? group : nil'}", "no finite value"},
	} {
		_, err := runOnCensus(t, "  sales: {type: table, from: base, by: region, "+c.keys+"}\n")
		wt.Mentions(t, fmt.Sprint(err), c.words)
	}
}

func TestPartsThatAddUpToAWithheldTotalAreRefused(t *testing.T) {
	const parts = `  split: {type: derive, from: base, columns: {goods: floor(turnover / (1 + staff)), fees: staff * 90,
    costs: 'id == "FIRM50" ? 9e9 : turnover - goods - fees', hours: 1e5 * staff ^ 2, net: goods + costs}}
`
	for estimates, refused := range map[string]bool{
		"a: total(goods), b: total(fees), c: total(costs)":                    true,
		"h: total(hours), a: mean(goods), b: total(fees), c: total(costs)":    true,
		"a: total(goods), b: total(fees), c: total(costs), again: mean(fees)": true,
		"a: total(net / 1000), b: total(-fees / 1000)":                        true,
		"a: total(goods), c: total(costs), h: total(hours)":                   false,
	} {
		// It keeps the farm's own cell from view, but shows those that shield it.
		other := "  other: {type: table, from: split, by: [industry, region], confidential: {min_units: 3}, " +
			"estimates: {" + estimates + "}}\n"
		_, err := runOnCensus(t, sales+parts+other)
		if refused {
			wt.Mentions(t, fmt.Sprint(err), "stage sales: it withholds total(turnover) where", "stage other;")
		} else if err != nil {
			t.Errorf("%s: %v", estimates, err)
		}
	}
}

func TestSeveralRowsOfOneFirmGetAWarningWithoutUnit(t *testing.T) {
	files := map[string]string{
		"firms.csv": "firm,trade,N\nA,mining,4\nB,retail,4\nC,retail,4\nD,retail,4\n",
		"shops.csv": "shop,firm,trade,N,y\n" +
			"1,A,mining,4,5\n2,A,mining,4,6\n3,A,mining,4,7\n4,B,retail,4,8\n5,C,retail,4,9\n6,D,retail,4,3\n",
	}
	for _, design := range []string{
		"inputs: {shops: shops.csv}\nstages:\n" +
			"  rows: {type: design_weights, from: shops, id: shop, cluster: firm, population_size: N}\n",
		"inputs: {shops: shops.csv, firms: firms.csv}\nstages:\n" +
			"  base: {type: design_weights, from: firms, id: firm, population_size: N}\n" +
			"  rows: {type: members, from: base, input: shops, key: firm, id: shop}\n",
	} {
		for unit, warns := range map[string]bool{"": true, ", unit: shop": false, ", unit: firm": false} {
			result, err := runIn(t, writeFiles(t, files), "svypipe: 1\n"+design+"  sales: {type: table, from: rows, "+
				"by: trade, estimates: {y: total(y)}, confidential: {min_units: 3"+unit+"}}\n")
			if err != nil {
				t.Fatal(err)
			}
			if told := fmt.Sprint(result.Warnings); strings.Contains(told, "trade is mining passes") != warns {
				t.Errorf("%swith %q it says %s", design, unit, told)
			}
			if strings.Contains(textOf(t, filepath.Join(result.Dir, "manifest.json")), "trade is") {
				t.Error("the published warning names the domain")
			}
		}
	}
}

// Mining has a weight of 1 before and after the adjustment, so its cells that shield the farm can be read from before.
func TestRowsThatKeepTheirWeightAreFollowed(t *testing.T) {
	for _, factor := range []string{"1 + staff", "2"} {
		_, err := runOnCensus(t, strings.Replace(sales, "from: base", "from: final", 1)+`
  final: {type: rescale, from: base, multiply: 'industry == "mining" ? 1 : `+factor+`'}
  mines: {type: table, from: base, by: region, where: industry == "mining", estimates: {t: total(turnover)}}
`)
		wt.Mentions(t, fmt.Sprint(err), "stage sales: it withholds total(turnover) where", "stage mines;")
	}
}

func TestRowsAreFollowedThroughAStackOfSamples(t *testing.T) {
	const stack = `  again: {type: design_weights, from: firms, weight: "1"}
  third: {type: design_weights, from: firms, weight: "2"}
  both: {type: stack, from: again, with: base, label: wave}
  all: {type: stack, from: third, with: both}
`
	for _, c := range []struct {
		own, other, where string
		refused           bool
	}{
		{"both", "base", `industry == "mining"`, true},
		{"all", "base", `industry == "mining"`, true},
		{"base", "both", `industry == "mining" && wave == "base"`, true},
		{"all", "both", `industry == "mining" && wave == "base"`, true},
		{"both", "base", `industry == "retail"`, false},
		{"base", "both", `industry == "mining"`, false}, // the other sample's firms are in each figure too
	} {
		own := "from: " + c.own
		if c.own != "base" {
			own += `, where: present(wave) && wave == "base"`
		}
		_, err := runOnCensus(t, stack+strings.Replace(sales, "from: base", own, 1)+"  other: {type: table, from: "+
			c.other+", by: region, where: "+c.where+", estimates: {t: total(turnover)}}\n")
		if c.refused {
			wt.Mentions(t, fmt.Sprint(err), "stage sales: it withholds total(turnover) where", "stage other;")
		} else if err != nil {
			t.Errorf("%v: %v", c, err)
		}
	}
}

// Every mine has the flag, and no farm. If mines shielded the lone farm, the north's total less its flagged part would
// be that of the farm and the shops, and the shops' is shown.
func TestAPartThatEqualsItsWholeIsNoShield(t *testing.T) {
	const flag = `industry == "mining" || industry == "retail" && size == "large"`
	for _, estimates := range []string{
		`n: count(), share: mean(flag)`,
		`all: total(turnover), some: 'total(flag ? turnover : 0)'`,
	} {
		result, err := runOnCensus(t, `  sales: {type: table, from: base, by: [industry, region], margins: true,
    define: {flag: `+flag+`}, estimates: {`+estimates+`}, confidential: {min_units: 3}}
`)
		if err != nil {
			t.Fatal(err)
		}
		if got := withheld(t, result); len(got) != 4 || !slices.Contains(got, "retail/north") {
			t.Errorf("%s: it withholds %v", estimates, got)
		}
	}
}

// One firm rules a/n in the first month. The smallest cells shield it: those of b then, and those of c a month later.
// So the second month's figures of b, with their growth, tell the first month's.
func TestALaterPeriodThatGivesAnEarlierAwayIsRefused(t *testing.T) {
	panel := wt.CSV("month,id,industry,region,staff,y", 60, func(row int) string {
		month, firm := row/30, row%30
		y := [2][3]int{{500, 100, 300}, {500, 900, 100}}[month][firm/10] + firm
		if row == 0 {
			y = 20_000
		}
		return fmt.Sprintf("%d,%d,%c,%c,%d,%d", month, firm, "abc"[firm/10], "ns"[firm/5%2], 9+firm, y)
	})
	const level, growth = "y: total(y), ", "g: 'ratio(y, lag(y))'"
	for _, c := range []struct{ estimates, other, blamed string }{
		{estimates: level + growth, blamed: "sales"},
		{estimates: level + "before: total(lag(y) / 1000)", blamed: "sales"},
		{estimates: level + "change: total(y - lag(y))", blamed: "sales"},
		{estimates: level, other: "before: total(lag(y))", blamed: "other"},
		{estimates: level + "staff: total(staff), n: count()"}, // the same in both months
		{estimates: growth},
	} {
		spec := `svypipe: 1
inputs: {panel: panel.csv}
stages:
  base: {type: design_weights, from: panel, id: id, period: month, weight: "1"}
  sales: {type: table, from: base, groupings: [[month, industry, region], [month, industry], [month, region]],
    missing: omit, estimates: {` + c.estimates + `}, confidential: {p_percent: 10}}
`
		if c.other != "" {
			spec += `  other: {type: table, from: base, by: [month, region], where: industry == "b", missing: omit,
    estimates: {` + c.other + "}}\n"
		}
		_, err := runIn(t, writeFiles(t, map[string]string{"panel.csv": panel}), spec)
		if c.blamed != "" {
			wt.Mentions(t, fmt.Sprint(err), "total(y) where month is 0", "a later period of stage "+c.blamed)
		} else if err != nil {
			t.Errorf("%s: %v", c.estimates, err)
		}
	}
}
