package table_test

import (
	"fmt"
	"regexp"
	"testing"

	wt "svypipe/stages/internal/weighttest"
)

// sixQuarters follows eight people through 2024 and half of 2025.
var sixQuarters = wt.Sample{
	Design: "weight: 10, period: quarter, id: person",
	CSV: wt.CSV("quarter,year,person,sex,pay", 48, func(row int) string {
		period, person := row/8, row%8
		year := 2024 + period/4
		return fmt.Sprintf("%dQ%d,%[1]d,%[3]d,%d,%d", year, period%4+1, person, person%2, row*row%7)
	}),
}

func TestCountingThePopulationOnceForEachPeriodIsWarnedOf(t *testing.T) {
	for keys, words := range map[string][]string{
		"by: sex, estimates: {n: count()}":                           {"6 periods in `n`", "already divided"},
		"by: year, estimates: {paid: total(pay > 2)}":                {"add up 4 periods", "`paid`"},
		"by: [sex, quarter], margins: true, estimates: {n: count()}": {"6 periods", "`groupings`"},
		"by: year, estimates: {paid: total(pay > 2) / 4}":            {"year=2025 has 2 periods and year=2024 has 4"},
		"by: [sex, year], estimates: {wages: total(pay)}":            {"`wages` do not compare"},

		"groupings: [[quarter], [sex, quarter]], estimates: {n: count()}":     nil,
		"by: [year, quarter], estimates: {n: count()}":                        nil,
		`where: quarter == "2024Q2", estimates: {n: count()}`:                 nil,
		"estimates: {n: 1 * count(), wages: total(pay)}":                      nil,
		"by: year, estimates: {m: mean(pay), r: total(pay) / count()}":        nil,
		"by: year, where: year < 2025, estimates: {n: count() / 4}":           nil,
		`by: year, estimates: {wages: "total(pay / (year == 2024 ? 4 : 2))"}`: nil,
	} {
		t.Run(keys, func(t *testing.T) { sixQuarters.Run(t, tableLine(keys)).Warns(words...) })
	}
}

func TestWeightsThatWereScaledForPoolingCountThePopulationOnce(t *testing.T) {
	result := sixQuarters.Run(t,
		"annual: {type: rescale, from: base, multiply: 'year == 2024 ? 1 / 4 : 1 / 2'}",
		tableLine("from: annual, by: year, estimates: {n: count()}"))
	result.Warns()
	wt.Near(t, "people", 1e-12, result.Figures("estimate"), 80, 80)
}

func TestALagAcrossAMissingQuarterIsWarnedOf(t *testing.T) {
	const (
		keys = "by: quarter, estimates: {m: mean(pay)}, compare: {along: quarter, lag: %d}"
		gap  = `where: quarter != "2024Q4", `
	)
	sixQuarters.Run(t, tableLine(gap+fmt.Sprintf(keys, 4))).Warns("nothing between 2024Q3 and 2025Q1")
	sixQuarters.Run(t, tableLine(gap+fmt.Sprintf(keys, 1))).Warns()
	sixQuarters.Run(t, tableLine(fmt.Sprintf(keys, 4))).Warns()
}

func TestEarlierValuesAcrossAMissingQuarterAreWarnedOf(t *testing.T) {
	gap := sixQuarters
	gap.CSV = regexp.MustCompile(`2024Q3.*\n`).ReplaceAllString(gap.CSV, "")
	for line, word := range map[string]string{
		"d: {type: derive, from: base, columns: {before: lag(pay)}}":                               "lag reads",
		"c: {type: calibration, from: base, within: quarter, controls: [{sum: 1, previous: 1.1}]}": "`previous` reads",
	} {
		gap.Run(t, line).Warns("nothing between 2024Q2 and 2024Q4", word)
		sixQuarters.Run(t, line).Warns()
	}
}

func TestARowWithoutAnEarlierOneIsSaidToBeThat(t *testing.T) {
	const keys = "estimates: {m: mean(lag(pay))}"
	wt.Mentions(t, sixQuarters.Refuse(t, tableLine(keys)), "in 8 rows", "earlier period", "present(lag(")
	sixQuarters.Run(t, tableLine("missing: omit, "+keys)).Warns("for want of an earlier value")
}
