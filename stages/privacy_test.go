package stages_test

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"svypipe/pipeline"
	"svypipe/pipeline/simulate"
	"svypipe/stages"
)

// planted matches what the files below plant, as a number, in a report's grouped digits, or with an exponent: the ids
// of firms and of their staff, the firms' names, and the turnover of the only mine and of the first large shop.
var planted = regexp.MustCompile(`FIRM\d|STAFF\d|Holdings|\b7[.,]?35,?19,?8|\b6[.,]?48,?27,?1`)

// plantedFiles returns a register of firms, their staff, and some targets.
func plantedFiles() map[string]string {
	firms := "id,name,industry,size,w,turnover,cost,answered,eligible,opened\n" +
		"FIRM100,Deep Holdings,mining,1,1,73519846,73519846,true,true,Holdings\n"
	staff := "id,person,pay\nFIRM100,STAFF100,73519846\nFIRM100,STAFF0,\n"
	for i := 1; i < 120; i++ {
		turnover := 1000 + 37*i
		if i >= 61 {
			turnover = 64827135 + 100000*(i-61)
		}
		cost := fmt.Sprint(turnover/2 + i%7*100)
		if i%6 == 0 {
			cost = ""
		}
		firms += fmt.Sprintf("FIRM%d,Shop Holdings %[1]d,retail,1190,%d,%d,%s,%t,%t,%d\n",
			100+i, 9+i%3, turnover, cost, i < 61 || i%3 != 1, i != 7, i)
		staff += fmt.Sprintf("FIRM%d,STAFF%[1]d,%d\nFIRM%[1]d,STAFF%[3]d,\n", 100+i, 500+i*i%17, 300+i)
	}
	return map[string]string{
		"firms.csv": firms,
		"staff.csv": staff,
		"names.csv": "id,owner\nFIRM100,Deep Holdings\n",
		"wide.csv":  "year,mining,retail\n2025,1,1200\n",
	}
}

// indiscreet has every stage type, and gives each the occasion to tell of a unit. It asks for none: its tables suppress
// the mine, and have no minimum, maximum or quantile. PROGRAM stands for one that hands its rows back.
const indiscreet = `svypipe: 1
workbook: true
inputs: {firms: firms.csv, staff: staff.csv, names: names.csv, wide: wide.csv}
stages:
  long: {type: unpivot, from: wide, columns: [mining, retail], name: industry, value: firms}
  piled: {type: stack, from: firms, with: names}
  piped: {type: exec, from: firms, command: [PROGRAM, ` + echoArgument + `]}
  kept: {type: filter, from: piped, where: 'name != "Deep Holdinks" && id != "FIRN100"'}
  owned: {type: join, from: kept, with: names, key: id}
  more: {type: derive, from: owned, columns: {top: max(turnover), key: id, turnover_before: turnover,
    early: 'opened < "5"'}}
  raw: {type: check, from: more, assert: {plausible: max(turnover) < 1e9}}
  base: {type: design_weights, from: raw, id: id, strata: industry, weight: w, population_size: size}
  sane: {type: check, from: base, assert: {
    largest: 'max(turnover) < 1e9 && quantile(turnover, 0.495) > 0',
    mine: 'sum(industry == "mining" ? turnover : 0) > 0 && max(weight * (industry == "mining" ? cost : 0)) > 0',
    each: turnover <= max(top)}}
  known: {type: eligibility, from: sane, unknown: "!eligible", classes: key, collapse: {min_count: 1}}
  responding: {type: response_propensity, from: known, respondent: answered, tree: {columns: turnover, min_count: 5}}
  calibrated: {type: response_calibration, from: known, respondent: answered, method: linear,
    controls: [{by: industry, table: long, column: firms}]}
  final: {type: calibration, from: responding, controls: [{by: industry, sum: turnover, frame: firms}]}
  pinned: {type: calibration, from: base, controls: [{by: id, sum: turnover, frame: firms}]}
  raised: {type: trim, from: pinned, lower: 2, redistribute: false}
  trimmed: {type: trim, from: final, lower: 1.2, redistribute: false}
  scaled: {type: rescale, from: trimmed, mean: 1, within: id}
  shared: {type: weight_share, from: responding, within: id}
  summed: {type: derive, from: shared, within: id, columns: {all: sum(turnover)}}
  filled: {type: imputation, from: base, variable: cost, classes: industry, model: turnover}
  by_level: {type: imputation, from: base, variable: cost, model: industry}
  by_tree: {type: imputation, from: base, variable: cost, tree: {columns: turnover, min_count: 5}, draw: hot_deck}
  nearby: {type: imputation, from: base, variable: [cost, name, turnover], classes: industry, draw: nearest,
    match: [turnover_before], ratio: turnover_before}
  in_turn: {type: imputation, from: base, variable: [cost, industry], model: turnover, chained: 2, imputations: 2}
  summing: {type: imputation, from: base, variable: [cost, w], classes: industry, add_to: 2 * turnover}
  pulled: {type: winsorize, from: base, variable: turnover, expected: 0, within: id}
  capped: {type: winsorize, from: base, variable: turnover, cutoff: 6e7}
  again: {type: design_weights, from: firms, id: id, weight: w}
  both: {type: stack, from: base, with: again}
  evened: {type: rescale, from: both, mean: 1, within: id}
  plausible: {type: supplied_imputations, from: base, columns: {amount: [turnover, cost]}}
  people: {type: members, from: base, input: staff, key: id, id: person}
  at_work: {type: imputation, from: people, variable: pay, classes: id}
  merged: {type: imputation, from: people, variable: pay, classes: person, collapse: {min_count: 3}}
  modelled: {type: imputation, from: people, variable: pay, model: factor(ID)}
  lonely: {type: variance, from: base, strata: id, single_psu: collapse}
  v: {type: variance, from: filled, method: jackknife}
  adjusted: {type: ps_adjustment, from: filled, outcome: cost, model: turnover, where: industry == "retail"}
  fit: {type: regression, from: adjusted, outcome: cost, model: turnover, where: industry == "retail"}
  t: {type: table, from: v, by: industry, compare: industry, covariance: true, rules: {when: n < 5, suppress: true},
    estimates: {turnover: total(turnover), cost: mean(cost)}}
  book: {type: crosstabs, from: v, banner: industry, letters: 0.05, rules: {when: n < 5, suppress: true},
    questions: [answered, {mean: turnover}]}
  precise: {type: check, from: t, assert: {small: max(estimate) < 1e15}}
  weights: {type: export, from: v, columns: [id, turnover]}
`

// echoArgument makes the test binary a program that hands back the rows that it is sent.
const echoArgument = "echo-rows"

func writeFiles(t *testing.T, files map[string]string) (dir string) {
	t.Helper()
	dir = t.TempDir()
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

// textOf returns a file's text, or that of the parts of a workbook.
func textOf(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	archive, err := zip.NewReader(bytes.NewReader(content), int64(len(content)))
	if err != nil {
		return string(content)
	}
	var text []byte
	for _, part := range archive.File {
		unpacked, err := fs.ReadFile(archive, part.Name)
		if err != nil {
			t.Fatal(err)
		}
		text = append(text, unpacked...)
	}
	return string(text)
}

func searchForPlanted(t *testing.T, dir string, paths []string) {
	t.Helper()
	for _, path := range paths {
		text := textOf(t, filepath.Join(dir, path))
		if at := planted.FindStringIndex(text); at != nil {
			t.Errorf("%s has …%s…", path, text[max(at[0]-150, 0):min(at[1]+30, len(text))])
		}
	}
}

func TestNoPublishedFileTellsOfAUnit(t *testing.T) {
	for _, plugin := range stages.All() {
		if !strings.Contains(indiscreet, "type: "+plugin.Type+",") {
			t.Errorf("the spec has no %s stage; add one that reads the planted columns", plugin.Type)
		}
	}
	program, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	files := plantedFiles()
	files["spec.yaml"] = strings.Replace(indiscreet, "PROGRAM", strconv.Quote(program), 1)
	dir := writeFiles(t, files)
	options := pipeline.RunOptions{Options: pipeline.Options{Plugins: stages.All(), AllowExec: true}}
	result, err := pipeline.Run(t.Context(), filepath.Join(dir, "spec.yaml"), options)
	if err != nil {
		t.Fatal(err)
	}
	published := filepath.Join(dir, "published")
	paths, err := pipeline.Publish(result.Dir, published, pipeline.PublishOptions{Report: true})
	if err != nil {
		t.Fatal(err)
	}
	searchForPlanted(t, published, paths)

	for _, told := range []string{`did you mean "Deep Holdings"`, "id=FIRM100", "73519846"} {
		if !strings.Contains(result.Warnings.Error(), told) {
			t.Errorf("the user is not told %q in\n%v", told, result.Warnings)
		}
	}
	// The tree parts the shops of up to 3,220 from those of 64,827,135 and more.
	tree := textOf(t, filepath.Join(published, "stages/by_tree/diagnostics.json"))
	if !strings.Contains(tree, ">= 60000000") {
		t.Errorf("the tree has no round limit in %s", tree)
	}
}

func TestNoSimulationFileTellsOfAUnit(t *testing.T) {
	const simulation = `simulation: 1
spec: spec.yaml
samples: 20
population: {file: firms.csv}
design: {input: firms, strata: industry, size: {mining: 1, retail: 60}}
`
	const start = `svypipe: 1
inputs: {firms: firms.csv}
stages:
  base: {type: design_weights, from: firms, id: id, strata: industry, population_size: stratum_size}
  t: {type: table, from: base, by: industry, compare: industry, where: 'name != "Deep Holdinks"',
    estimates: {turnover: total(turnover)}, rules: {when: n < 5, suppress: true}}
`
	// Each of these fails in the samples that have a certain shop.
	for _, stage := range []string{
		`{type: check, from: base, assert: {odd: opened != "61" || turnover < 0}}`,
		`{type: imputation, from: base, variable: cost, classes: id, where: 'opened in ["5", "6"] || turnover > 7e7'}`,
		`{type: rescale, from: base, sum: 'opened == "61" ? turnover : 1'}`,
		`{type: derive, from: base, columns: {odd: '(opened == "61" ? turnover : 0) && true'}}`,
	} {
		files := plantedFiles()
		files["simulation.yaml"] = simulation
		files["spec.yaml"] = start + "  last: " + stage + "\n"
		dir := writeFiles(t, files)
		options := simulate.Options{Out: filepath.Join(dir, "out")}
		options.Plugins = stages.All()
		result, err := simulate.Run(t.Context(), filepath.Join(dir, "simulation.yaml"), options)
		if err != nil {
			t.Errorf("%s: %v", stage, err)
			continue
		}
		if len(result.Failures) == 0 || !planted.MatchString(result.Failures[0].Problem.Message) {
			t.Errorf("%s: the user is told of no unit in %v", stage, result.Failures)
		}
		searchForPlanted(t, options.Out, []string{"simulation.csv", "simulation.json"})
	}
}
