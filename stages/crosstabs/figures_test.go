package crosstabs_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	wt "svypipe/stages/internal/weighttest"
)

// poll is a clustered sample of 600. Its q has gaps, and so do b, the banner column g and the second mention and tick.
func poll() wt.Sample {
	random := rand.New(rand.NewPCG(18, 0))
	gap := func(share float64, v int) string {
		if random.Float64() < share {
			return ""
		}
		return fmt.Sprint(v)
	}
	csv := wt.CSV("s,psu,w,g,wide,x,q,b,m1,m2,t1,t2", 600, func(row int) string {
		g := random.IntN(3)
		return fmt.Sprintf("%d,%d,%.2f,%s,%d,%.3f,%s,%s,%s,%s,%s,%s", row/100, row/10, 5+10*random.Float64(),
			gap(0.05, g), row%28, random.NormFloat64()+0.2*float64(g),
			gap(0.1, 1+random.IntN(2+g)), gap(0.1, random.IntN(2)),
			gap(0.2, 1+random.IntN(3)), gap(0.5, 1+random.IntN(3)),
			gap(0.2, random.IntN(2)), gap(0.3, random.IntN(2)))
	})
	return wt.Sample{CSV: csv, Design: "strata: s, cluster: psu, weight: w, population_size: 25"}
}

func tableOf(t *testing.T, out wt.Result, stage string, number int) wt.Table {
	t.Helper()
	return wt.NewTable(t, out.Stage(stage).Tables[number], 1e-9)
}

func textOf(table wt.Table, label, column string) string {
	return table.Frame.Column(column).Text(slices.Index(table.Labels, label))
}

// The shares that a book has to give, as a table's estimates.
var sameAs = map[string]string{
	"q 1":      "proportion(q == 1)",
	"q 3":      "proportion(q == 3)",
	"q Low":    "proportion(q in [1, 2])",
	"b 1":      "proportion(b)",
	"m 2":      "proportion((m1 ?? 0) == 2 || (m2 ?? 0) == 2, present(m1) || present(m2))",
	"t t2":     "proportion(t2 ?? 0, present(t1) || present(t2))",
	"t Either": "proportion((t1 ?? 0) + (t2 ?? 0) > 0, present(t1) || present(t2))",
	"x mean":   "mean(x, t1 == 1)",
	"low 1":    "proportion(q == 1, x < overall(mean(x)))",
}

const questions = "[{column: q, nets: {Low: 1..2}}, b, {name: m, mentions: m1..m2}, " +
	"{name: t, ticks: [t1, t2], nets: {Either: [t1, t2]}}, {mean: x, where: t1 == 1}, " +
	"{name: low, column: q, where: x < overall(mean(x))}]"

// The tests of package table hold its figures and its differences to R's survey.
func TestFiguresAndLettersAreThoseOfTablesUnderEveryMethod(t *testing.T) {
	const raked = "raked: {type: calibration, from: base, controls: [{by: wide % 2, shares: {0: 60, 1: 40}}]}"
	filled := func(keys string) []string {
		return []string{
			"one: {type: imputation, from: base, variable: q, classes: s, draw: hot_deck" + keys + "}",
			"two: {type: imputation, from: one, variable: g, classes: s, draw: hot_deck}",
			"three: {type: imputation, from: two, variable: b, classes: s, draw: hot_deck}",
		}
	}
	chains := map[string][]string{
		"linearized": {raked, "v: {type: variance, from: raked}"},
		"corrected":  {raked, "v: {type: variance, from: raked, corrections: all}"},
		"responding": {
			"kept: {type: response_propensity, from: base, respondent: wide % 5 > 0, model: x}",
			"v: {type: variance, from: kept}",
		},
		"jackknife": {raked, "v: {type: variance, from: raked, method: jackknife}"},
		"imputed":   append(filled(""), "v: {type: variance, from: three, method: bootstrap, replicates: 30}"),
		"multiple":  append(filled(", imputations: 3"), "v: {type: variance, from: three}"),
	}
	var estimates []string
	for name, estimate := range sameAs {
		estimates = append(estimates, fmt.Sprintf("%s: '%s'", name, estimate))
	}
	table := "{type: table, from: v, missing: omit, estimates: {" + strings.Join(estimates, ", ") + "}"
	for name, chain := range chains {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			out := poll().Run(t, append(slices.Clone(chain), "all: "+table+"}", "by: "+table+", by: g, compare: g}",
				"book: {type: crosstabs, from: v, banner: g, letters: 0.3, questions: "+questions+"}")...)
			book, all, by := tableOf(t, out, "book", 0), tableOf(t, out, "all", 0), tableOf(t, out, "by", 0)
			lettered := 0
			for answer := range sameAs {
				for _, column := range []string{"estimate", "se", "ci_low", "ci_high", "df", "n"} {
					book.Want(answer+" (all) (all)", column, all.Figure(answer, column))
					for g := range 3 {
						book.Want(fmt.Sprint(answer, " g ", g), column, by.Figure(fmt.Sprint(g, " ", answer), column))
					}
				}
				for g, want := range lettersOf(tableOf(t, out, "by", 1), answer, 0.3) {
					lettered += len(want)
					if got := textOf(book, fmt.Sprint(answer, " g ", g), "letters"); got != want {
						t.Errorf("%s has the letters %q in group %d, want %q", answer, got, g, want)
					}
				}
			}
			if lettered < 6 {
				t.Errorf("only %d letters were tried", lettered)
			}
		})
	}
}

// lettersOf gives each of three groups the letters that a table of differences implies.
func lettersOf(differences wt.Table, statistic string, level float64) (letters [3]string) {
	for g := range 3 {
		for other := range 3 {
			label := fmt.Sprint(max(g, other), " ", min(g, other), " ", statistic)
			if g != other && differences.Figure(label, "p_value") < level &&
				differences.Figure(label, "estimate") > 0 == (g > other) {
				letters[g] += string(rune('A' + other))
			}
		}
	}
	return letters
}

func TestBasesAreThoseWhoAnswered(t *testing.T) {
	sample := wt.Sample{Design: "weight: w", CSV: "w,g,m1,m2\n1,a,1,1\n2,a,,2\n3,b,2,1\n4,,2,\n5,b,,\n0,b,3,3\n"}
	book := tableOf(t, sample.Run(t, "book: {type: crosstabs, from: base, banner: g, "+
		"questions: {name: m, mentions: [m1, m2]}}"), "book", 0)
	book.Want("m 1 (all) (all)", "estimate n weighted_n effective_n", 0.4, 4, 10, 100.0/30)
	book.Want("m 2 g a", "estimate n weighted_n effective_n", 2.0/3, 2, 3, 9.0/5)
	book.Want("m 2 g b", "estimate n weighted_n", math.NaN(), 1, 3)
	book.WantFlag("m 2 g b", "one PSU")
	if len(book.Labels) != 6 {
		t.Errorf("a row without a weight gives no answer, but the rows are %q", book.Labels)
	}
}

func TestAWideBannerIsLetteredPastZ(t *testing.T) {
	out := poll().Run(t,
		"by: {type: table, from: base, by: wide, estimates: {x: mean(x)}}",
		"book: {type: crosstabs, from: base, banner: [s, psu % 7, wide], letters: 0.01, "+
			"questions: [{mean: x}, {name: y, mean: 'x + (wide == 0 ? 9 : 0)'}]}")
	book, by := tableOf(t, out, "book", 0), tableOf(t, out, "by", 0)
	for _, column := range []string{"estimate", "se", "df"} {
		book.Want("x mean wide 27", column, by.Figure("27 x", column))
	}
	// The first 13 groups belong to other columns, and N is the group's own letter.
	const want = "OPQRSTUVWXYZA2B2C2D2E2F2G2H2I2J2K2L2M2N2O2"
	if got := textOf(book, "y mean wide 0", "letters"); got != want {
		t.Errorf("the letters are %s, want %s", got, want)
	}
}

func TestAFlaggedFigureNeitherGetsNorGivesALetter(t *testing.T) {
	out := poll().Run(t, "book: {type: crosstabs, from: base, banner: s, letters: 0.05, questions: {mean: x + 9 * s}, "+
		`rules: [{when: 'group == "1"', flag: small}, {when: 'group == "3"', suppress: true}]}`)
	book := tableOf(t, out, "book", 0)
	for s, want := range []string{"", "", "A", "", "AC", "ACE"} {
		if got := textOf(book, fmt.Sprint("x + 9 * s mean s ", s), "letters"); got != want {
			t.Errorf("group %d has the letters %q, want %q", s, got, want)
		}
	}
	nan := math.NaN()
	book.Want("x + 9 * s mean s 3", "estimate se n weighted_n effective_n", nan, nan, nan, nan, nan)
}

func TestPresetsJudgeABookAsTheyDoATable(t *testing.T) {
	for _, preset := range []string{"nchs_proportions", "statcan"} {
		out := poll().Run(t,
			"by: {type: table, from: base, by: wide, missing: omit, estimates: {q: proportion(q)}, rules: "+preset+"}",
			"book: {type: crosstabs, from: base, banner: [wide, g], questions: q, rules: "+preset+"}")
		book, by := tableOf(t, out, "book", 0), tableOf(t, out, "by", 0)
		for _, label := range by.Labels {
			keys := strings.Fields(label)
			own := "q " + keys[2] + " wide " + keys[0]
			book.WantFlag(own, textOf(by, label, "flag"))
			book.Want(own, "ci_low", by.Figure(label, "ci_low"))
		}
	}
}
