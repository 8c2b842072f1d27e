package report_test

import (
	"regexp"
	"strings"
	"testing"
)

// Each region is a stratum. The means are 2 in the east, 20 in the north and 7777 in the south, with the variances
// 1/3, 100/3 and 1. North less east is 18, with the standard error √(101/3) = 5.8. In the east y and z have the
// covariance −1/3, and in the north 10/3.
const regions = `region,sex,y,z
east,f,1,3
east,m,2,2
east,f,3,1
north,m,10,1
north,f,20,2
north,m,30,3
south,f,7776,5
south,m,7778,6
`

const byRegion = `
  base: {type: design_weights, from: sample, strata: region, weight: 10}
  t:
    type: table
    from: base
    by: region
    rules: {when: n == 2, suppress: true}
`

func says(t *testing.T, got string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(got, want) {
			t.Errorf("the page does not say %q", want)
		}
	}
	if bad := regexp.MustCompile(`.{0,40}(NaN|Inf|%!|7,?77[678]\b).{0,40}`).FindString(got); bad != "" {
		t.Errorf("the page has %q", bad)
	}
	if t.Failed() {
		t.Log(got)
	}
}

func TestDifferencesAreSetAgainstZero(t *testing.T) {
	got := page(t, runOn(t, regions, byRegion+`    estimates: {y: mean(y), least: min(y)}
    compare: {along: region}
    tests: equal
  gate: {type: check, from: t, assert: {large: min(n) > 2}}`))
	says(t, words(got),
		"t: differences region Versus Difference SE Interval df p-value y north east 18.0 5.8 ",
		"south east suppressed south north suppressed",
		"The vertical line marks zero",
		"least east 1 an extreme has no standard error",
		"equal y suppressed")
	_, differences, _ := strings.Cut(got, "t: differences")
	if !strings.Contains(differences, `<line class="rule" x1="0.0%"`) {
		t.Error("the axis of a positive difference does not reach down to zero")
	}
	_, results, _ := strings.Cut(got, `<section id="results">`)
	says(t, words(results), "gate check · reads t rows tested 4 rows without figures 2", "min(n) > 2 min(n) is 3")
}

func TestRelativeChangesAreHeadedAsSuch(t *testing.T) {
	got := page(t, runOn(t, regions, byRegion+`    estimates: {y: mean(y)}
    compare: {along: region, relative: true}`))
	says(t, words(got), "region Versus Relative change SE Interval", "The vertical line marks zero")
}

func TestCovariancesAreAMatrix(t *testing.T) {
	got := words(page(t, runOn(t, regions, byRegion+`    estimates: {y: mean(y), z: mean(z)}
    covariance: true
  long: {type: table, from: base, where: y < 99, by: sex, estimates: {y: proportion(factor(y)), z: mean(z)},
    covariance: true}`)))
	says(t, got,
		"Row 1 2 3 4 1 east · y 0.333 −1.00 0.00 0.00 2 east · z −0.333 0.333 0.00 0.00 ",
		"3 north · y 0 0 33.3 1.00 4 north · z 0 0 3.33 0.333 Variances are on the diagonal",
		"are left out",
		"The covariances of the table's 14 rows are in tables/long_covariance.csv.")
}

func TestOnlyRowsThatOthersDivideAreMargins(t *testing.T) {
	for margins, want := range map[string]int{"false": 0, "true": 1} {
		got := page(t, runOn(t, regions, `
  base: {type: design_weights, from: sample, weight: 10}
  t: {type: table, from: base, groupings: [[region], [sex]], estimates: {z: mean(z)}, margins: `+margins+`}`))
		if bold := strings.Count(got, `<tr class="margin">`); bold != want {
			t.Errorf("with margins: %s, %d rows are bold, want %d", margins, bold, want)
		}
	}
}

// One in four of group a says yes, and three in four of group b, so the odds ratio is 9. With a single term,
// the predictive margins are those shares. The interval is that of svyglm in R, on 7 degrees of freedom.
func TestOddsRatiosAndMargins(t *testing.T) {
	got := words(page(t, runOn(t, "group,yes\na,1\na,0\na,0\na,0\nb,1\nb,1\nb,1\nb,0\n", `
  base: {type: design_weights, from: sample, weight: 10}
  fit: {type: regression, from: base, outcome: yes, family: logistic, model: group,
    exponentiate: true, margins: group}`)))
	says(t, got, "p-value df Ratio Its interval", " 7 9.0 0.15 to 558 ",
		"fit: margins level Estimate SE Interval df group a 0.25 ")
}

func TestALayoutComesBeforeTheFullTable(t *testing.T) {
	got := page(t, runOn(t, regions, byRegion+`    estimates: {y: total(y), z: mean(z)}
    layout: {across: region, digits: 1, symbols: {suppressed: <x>}}`))
	says(t, words(got),
		"y and z, by region statistic east north south y 60.0 600.0 <x> z 2.0 2.0 <x> <x> = suppressed In full")
}

// The waves' means are 2, 4, 7777 and 6, each of the same two PSUs.
const waves = `wave,year,psu,y
a,2021,1,1
a,2021,2,3
b,2022,1,3
b,2022,2,5
c,2023,1,7776
c,2023,2,7778
d,2024,1,5
d,2024,2,7
`

func TestAnEstimateIsDrawnOverTime(t *testing.T) {
	for _, test := range []struct{ design, by, first string }{
		{", period: wave", "wave", "a"},
		{"", "year", "2021"},
		{"", "wave", ""},
	} {
		got := page(t, runOn(t, waves, `
  base: {type: design_weights, from: sample, cluster: psu, weight: 10`+test.design+`}
  t: {type: table, from: base, by: `+test.by+`, estimates: {y: mean(y)},
    rules: {when: estimate > 100, suppress: true}}`))
		plot := regexp.MustCompile(`<svg class="course".*?</svg>`).FindString(got)
		if test.first == "" {
			if plot != "" {
				t.Error("levels that are no periods are drawn over time")
			}
			continue
		}
		// The standard error is 1, and t with one degree of freedom is 12.7.
		says(t, plot, "<title>"+test.first+": 2.0 (−10.7 to 14.7)</title>", `<circle cx="12.5%"`, `<circle cx="87.5%"`)
		if dots, lines := strings.Count(plot, "<circle"), strings.Count(plot, `"move"`); dots != 3 || lines != 1 {
			t.Errorf("there are %d dots and %d lines, and a suppressed period should break the course", dots, lines)
		}
	}
}
