package stack_test

import (
	"strings"
	"testing"

	"svypipe/pipeline/stage"
	"svypipe/pipeline/stage/stagetest"
	"svypipe/stages"
	wt "svypipe/stages/internal/weighttest"
)

var seasons = map[string]string{
	"spring.csv": "age,town,trust,vote\n30,york,1,1\n40,bath,2,2\n",
	"autumn.csv": "TOWN,AGE,vote\nleeds,50,left\n,60,right\n",
}

func seasonsSpec(lines ...string) string {
	return "svypipe: 1\ninputs: {spring: spring.csv, autumn: autumn.csv}\nstages:\n  " + strings.Join(lines, "\n  ")
}

const bothSeasons = "all: {type: stack, from: spring, with: autumn}"

func reading(column string) string {
	return "read: {type: derive, from: all, columns: {copy: " + column + "}}"
}

func cells(data *stage.Data, name string) string {
	var texts []string
	for row := range data.Frame.Rows() {
		texts = append(texts, data.Frame.Column(name).Text(row))
	}
	_, levels := data.Frame.Column(name).Codes()
	return strings.Join(texts, ",") + " of " + strings.Join(levels, ",")
}

func TestColumnsMatchByName(t *testing.T) {
	spec := seasonsSpec(bothSeasons, "read: {type: derive, from: all, columns: {a: age, b: town, c: trust}}")
	out := stagetest.Run(t, stages.All(), spec, seasons)["read"]
	for name, want := range map[string]string{
		"age":    "30,40,50,60 of 30,40,50,60",
		"town":   "york,bath,leeds, of bath,leeds,york",
		"trust":  "1,2,, of 1,2",
		"source": "spring,spring,autumn,autumn of spring,autumn",
	} {
		if got := cells(out.Data, name); got != want {
			t.Errorf("%s is %q, want %q", name, got, want)
		}
	}
	if len(out.Warnings) != 1 {
		t.Fatalf("the warnings are %v", out.Warnings)
	}
	wt.Mentions(t, out.Warnings[0].Message, "no column trust in autumn")
}

func TestOtherPartsNeedNotHaveTheLabelOfAnEarlierStack(t *testing.T) {
	spec := seasonsSpec(bothSeasons, "more: {type: stack, from: all, with: spring, label: batch}",
		"read: {type: derive, from: more, columns: {copy: source}}")
	if warnings := stagetest.Run(t, stages.All(), spec, seasons)["read"].Warnings; len(warnings) > 0 {
		t.Errorf("the warnings are %v", warnings)
	}
}

func TestOnlyAColumnThatIsReadBelowHasToAgree(t *testing.T) {
	spec := seasonsSpec(bothSeasons, reading("age"),
		"one: {type: derive, from: spring, columns: {a: vote, b: trust}}",
		"two: {type: derive, from: autumn, columns: {a: vote}}")
	for name, out := range stagetest.Run(t, stages.All(), spec, seasons) {
		if len(out.Warnings) > 0 {
			t.Errorf("%s warns: %v", name, out.Warnings)
		}
	}
}

func TestRefusals(t *testing.T) {
	for words, lines := range map[string][]string{
		"numbers in spring and text in autumn": {bothSeasons, reading("vote")},
		"autumn is in the stack twice":         {"all: {type: stack, from: spring, with: [autumn, autumn]}"},
		"spring already has a column Trust":    {"all: {type: stack, from: spring, with: autumn, label: Trust}"},
	} {
		wt.Mentions(t, stagetest.Refuse(t, stages.All(), seasonsSpec(lines...), seasons), words)
	}
}
