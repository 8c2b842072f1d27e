package table_test

import (
	"math"
	"slices"
	"testing"

	"svypipe/pipeline/stage"
	wt "svypipe/stages/internal/weighttest"
)

// other returns one of the stage's further tables.
func (r result) other(suffix string) wt.Table {
	r.t.Helper()
	i := slices.IndexFunc(r.Tables, func(t stage.Table) bool { return t.Suffix == suffix })
	if i < 0 {
		r.t.Fatalf("there is no table %s", suffix)
	}
	return wt.NewTable(r.t, r.Tables[i], 1e-9)
}

// A difference is the estimate that conditions give, a quantile's too, and a test of two levels is its square.
func TestADifferenceIsAnEstimateLikeAnyOther(t *testing.T) {
	for _, method := range everyMethod {
		spec := wt.Stratified + "  v: {type: variance, from: base, method: " + method + "}\n"
		compared := run(t, spec+tableOf("v", "by: awards", "compare: awards", "tests: equal", "covariance: true",
			estimates("median", "median(api00)", "gini", "gini(api00)")))
		written := run(t, spec+tableOf("v", estimates(
			"median", `median(api00, awards == "Yes") - median(api00, awards == "No")`,
			"gini", `gini(api00, awards == "Yes") - gini(api00, awards == "No")`,
		)))
		covariance := compared.other("_covariance")
		for name, rows := range map[string][2]string{"median": {"1", "3"}, "gini": {"2", "4"}} {
			value, se, df := written.Figure(name, "estimate"), written.Figure(name, "se"), written.Figure(name, "df")
			compared.other("_differences").Want("Yes No "+name, "estimate se df", value, se, df)
			compared.other("_tests").Want("equal "+name, "f df1 df2", value*value/(se*se), 1, df)
			at := func(i, j int) float64 { return covariance.Figure(rows[i]+" "+rows[j], "covariance") }
			written.Want(name, "se", math.Sqrt(at(0, 0)+at(1, 1)-2*at(0, 1)))
		}
	}
}

func TestNothingGivesASuppressedRowAway(t *testing.T) {
	r := run(t, wt.Stratified+tableOf("base", "by: stype", "compare: {along: stype, adjust: holm}", "tests: equal",
		"covariance: true", estimates("e", "mean(api00)"),
		`rules: [{when: 'stype == "H"', suppress: true}, {when: 'stype == "E"', flag: large}]`))
	differences := r.other("_differences")
	differences.Want("H E e", "estimate se ci_low ci_high df p_value", empty, empty, empty, empty, empty, empty)
	differences.WantFlag("H E e", "suppressed")
	differences.WantFlag("M E e", "large")
	r.other("_tests").Want("equal e", "f df1 df2 p_value", empty, empty, empty, empty)
	for _, pair := range []string{"1 2", "2 2", "2 3"} {
		r.other("_covariance").Want(pair, "covariance", empty)
	}
	r.other("_covariance").Want("1 1", "covariance", math.Pow(r.Figure("E e", "se"), 2))
}

// Region c of smallData lies in one PSU, and its mean is 4. That of region a is 4.2.
func TestADifferenceIsNoBetterThanItsSides(t *testing.T) {
	keys := []string{"by: region", "compare: {along: region, with: a}", "tests: equal", estimates("e", "mean(y)")}
	plain := run(t, small+tableOf("base", keys...))
	plain.other("_differences").Want("c a e", "estimate se", empty, empty)
	plain.other("_tests").WantFlag("equal e", "one PSU")
	kept := run(t, small+tableOf("base", append(keys, "keep_estimates: true")...))
	kept.other("_differences").Want("c a e", "estimate se p_value", 4-4.2, empty, empty)
	kept.other("_differences").WantFlag("c a e", "one PSU")
	if kept.Warnings != nil {
		t.Errorf("it still warns: %v", kept.Warnings)
	}
}

func TestWhatControlsFixIsNotTested(t *testing.T) {
	r := run(t, raked+tableOf("final", "by: awards", "compare: awards", "tests: equal", estimates("n", "count()")))
	r.other("_differences").Want("Yes No n", "estimate se p_value", 4167-2027, 0, empty)
	r.other("_tests").WantFlag("equal n", "no variation in the sample")
}

// With its high schools taken out, one half of the table has a level with no cases. Its test is that of the rest.
func TestATestLeavesOutWhatHasNoCases(t *testing.T) {
	keys := []string{"tests: [independence, equal]", estimates("mean", "mean(api00)", "awards", "proportion(awards)")}
	const thinned = `where: 'stype != "H" || meals > 50'`
	whole := run(t, wt.Stratified+tableOf("base", append(keys, thinned, "by: [meals > 50, stype]")...)).other("_tests")
	part := run(t, wt.Stratified+tableOf("base", append(keys, `where: 'stype != "H" && meals <= 50'`, "by: stype")...))
	for _, test := range []string{"equal mean", "independence awards"} {
		want := part.other("_tests")
		whole.Want("false "+test, "f df1 df2",
			want.Figure(test, "f"), want.Figure(test, "df1"), want.Figure(test, "df2"))
	}
}

func TestEachGroupingHasItsOwnEmptyRows(t *testing.T) {
	r := run(t, small+tableOf("base", "groupings: [[region, town], [region, sex]]", estimates("n", "count()")))
	if rows := r.Frame.Rows(); rows != 4+6 {
		t.Errorf("there are %d rows, want the 4 towns and 6 combinations", rows)
	}
	r.wantEmpty("b (all) m n", "no cases", 0)
	r.Want("a a2 (all) n", "estimate", 30)
}

func TestDifferencesAreInTheOrderOfTheGroupings(t *testing.T) {
	r := run(t, small+tableOf("base", "groupings: [[sex, region], [sex, town]]", "compare: {along: sex}",
		estimates("n", "count()")))
	if labels := r.other("_differences").Labels; labels[0] != "m a (all) f n" {
		t.Errorf("the differences are %q, and the first grouping's should lead", labels)
	}
}

func TestComparisonsThatCannotWork(t *testing.T) {
	for _, c := range [][3]string{
		{"by: region", "compare: {along: region, with: d}", `no level "d"`},
		{"by: region", "compare: {along: region, with: (all)}", "add `margins: true`"},
		{"by: region", "compare: {along: region, with: a, lag: 1}", "beside `lag`"},
		{"by: region", "compare: {along: region, lag: 3}", "nothing to compare"},
		{"by: region", "tests: independence", "applies to none"},
		{"by: region", "groupings: [[sex]]", "takes the place of `by`"},
		{"groupings: [[sex], [region]]", "tests: equal", "no one such column"},
		{"where: y > 0", "tests: equal", "without `by`"},
	} {
		wt.Mentions(t, refuse(t, small+tableOf("base", c[0], c[1], estimates("e", "mean(y)"))), c[2])
	}
}
