package stages_test

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"svypipe/pipeline"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage/stagetest"
	"svypipe/stages"
	wt "svypipe/stages/internal/weighttest"
)

const (
	includedSpec = `svypipe: 1
params: {w: 2}
inputs: {sample: sample.csv}
stages:
  base: {type: design_weights, from: sample, weight: '${w}'}
`
	includingSpec = `svypipe: 1
include: weighting.yaml
stages:
  t: {type: table, from: base, estimates: {y: total(y)}}
`
)

var includeFiles = map[string]string{
	"spec.yaml": includingSpec, "weighting.yaml": includedSpec, "sample.csv": "y\n1\n2\n4\n",
}

func TestProblemsNameTheIncludedFile(t *testing.T) {
	for want, content := range map[string]string{
		"weighting.yaml:5:54":       strings.Replace(includedSpec, "'${w}'", "absent", 1),
		"weighting.yaml:6:1":        includedSpec + "include: spec.yaml\n",
		"of the included weighting": includedSpec + "  t: {type: rescale, from: base, multiply: 2}\n",
		"line 3 of weighting.yaml":  strings.Replace(includedSpec, "{sample:", "{t: sample.csv, sample:", 1),
	} {
		files := maps.Clone(includeFiles)
		files["weighting.yaml"] = content
		wt.Mentions(t, stagetest.Refuse(t, stages.All(), "", files), want)
	}
	wt.Mentions(t, stagetest.Refuse(t, stages.All(), includingSpec, nil), "spec.yaml:2:10", "no file weighting.yaml")
}

func TestAnUnusedIncludedStageIsWarnedOfOnlyIfResultsStopShortOfIt(t *testing.T) {
	const weighting = `svypipe: 1
inputs: {sample: sample.csv, persons: sample.csv}
stages:
  base: {type: design_weights, from: sample, weight: 2}
  doubled: {type: rescale, from: base, multiply: 2}
  trimmed: {type: trim, from: doubled, upper: 9}
  other: {type: rescale, from: base, multiply: 3}
  people: {type: members, from: trimmed, input: persons, key: y}
  scaled: {type: rescale, from: people, multiply: 2}
`
	for from, want := range map[string][]string{
		"base":    {"trimmed", "other"},
		"doubled": {"trimmed"},
		"people":  {"scaled"},
		"trimmed": nil,
		"other":   nil,
		"scaled":  nil,
	} {
		files := maps.Clone(includeFiles)
		files["weighting.yaml"] = weighting
		files["spec.yaml"] = strings.Replace(includingSpec, "base", from, 1)
		spec := filepath.Join(writeFiles(t, files), "spec.yaml")
		found, err := pipeline.Validate(t.Context(), spec, pipeline.Options{Plugins: stages.All()})
		if err != nil {
			t.Fatal(err)
		}
		var got []string
		for _, warning := range found.Warnings {
			if warning.Code == problem.DeadEnd {
				got = append(got, strings.TrimPrefix(warning.Subject, "stage "))
			}
		}
		slices.Sort(got)
		slices.Sort(want)
		if !slices.Equal(got, want) {
			t.Errorf("a table from %s is warned of %q, want %q", from, got, want)
		}
	}
}

func TestVerifyFollowsAnIncludedFile(t *testing.T) {
	dir := writeFiles(t, includeFiles)
	spec, out := filepath.Join(dir, "spec.yaml"), filepath.Join(dir, "out")
	options := pipeline.Options{Plugins: stages.All()}
	if _, err := pipeline.Run(t.Context(), spec, pipeline.RunOptions{Options: options, Out: out}); err != nil {
		t.Fatal(err)
	}
	edited := strings.Replace(includedSpec, "w: 2", "w: 3", 1)
	if err := os.WriteFile(filepath.Join(dir, "weighting.yaml"), []byte(edited), 0o666); err != nil {
		t.Fatal(err)
	}
	found, err := pipeline.Verify(t.Context(), spec, pipeline.VerifyOptions{Options: options, Against: out})
	if err != nil {
		t.Fatal(err)
	}
	if len(found.Differences) == 0 || !slices.Equal(found.Changes, []string{"stage base: `weight` changed"}) {
		t.Errorf("verify found %d differences, for the causes %q", len(found.Differences), found.Changes)
	}
}
