package impute_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	wt "svypipe/stages/internal/weighttest"
)

// firms has two complete rows, and each pattern of missing items.
const firms = `w,size,a,b,kind,total
2,1,10,30,shop,40
2,10,300,100,mill,400
2,2,,,,100
2,8,50,,shop,80
2,9,,7,,7
`

func TestItemsOfAListAreImputedAsByAStageEach(t *testing.T) {
	const table = "estimates: {r: 'ratio(a, b)', s: total(a + b)}"
	for _, variance := range []string{"method: linearization", "method: jackknife"} {
		together := chain{sample: firms, filled: "variable: [a, b], ratio: size", table: table}.under(variance).run(t)
		apart := chain{
			sample: firms,
			above:  "before: {type: imputation, from: base, variable: a, ratio: size}",
			filled: "variable: b, ratio: size",
			table:  table,
		}.under(variance).run(t)
		wt.Near(t, "estimate", 1e-12, together.figures("estimate"), apart.figures("estimate")...)
		wt.Near(t, "se", 1e-12, together.figures("se"), apart.figures("se")...)
	}
}

func TestABlockTakesOneCompleteDonor(t *testing.T) {
	for seed := range 8 {
		r := chain{sample: firms, filled: fmt.Sprintf("variable: [a, b, kind], draw: hot_deck, seed: %d", seed)}.run(t)
		donorOf := map[string]string{}
		for cell := range r.audit("id").Len() {
			id, donor := r.audit("id").Text(cell), r.audit("donor").Text(cell)
			row := slices.Index([]string{"1", "2"}, donor)
			if row < 0 || donorOf[id] != "" && donorOf[id] != donor {
				t.Fatalf("row %s has the donors %s and %s", id, donorOf[id], donor)
			}
			donorOf[id] = donor
			item := r.column(r.audit("variable").Text(cell))
			if got, want := r.audit("value").Text(cell), item.Text(row); got != want {
				t.Errorf("row %s got %s, and its donor has %s", id, got, want)
			}
		}
		if len(donorOf) != 3 {
			t.Errorf("%d rows have a donor, want 3", len(donorOf))
		}
	}
}

func TestRatioScalesOnlyTheNumbersOfABlock(t *testing.T) {
	r := chain{sample: firms, filled: "variable: [kind, a, b], draw: nearest, match: size, ratio: size"}.run(t)
	wt.Near(t, "a", 1e-12, r.column("a").Numbers(), 10, 300, 20, 50, 270)
	wt.Near(t, "b", 1e-12, r.column("b").Numbers(), 30, 100, 60, 80, 7)
	if kind := r.column("kind"); kind.Text(2) != "shop" || kind.Text(4) != "mill" {
		t.Errorf("the kinds are %s and %s", kind.Text(2), kind.Text(4))
	}
}

func TestImputedItemsAddToTheirTotal(t *testing.T) {
	for _, variance := range []string{"method: linearization", "method: jackknife"} {
		r := chain{
			sample: firms,
			filled: "variable: [a, b], draw: nearest, match: size, add_to: total",
			table:  "estimates: {parts: total(a + b), whole: total(total)}",
		}.under(variance).run(t)
		wt.Near(t, "a", 1e-12, r.column("a").Numbers(), 10, 300, 25, 50, 0)
		wt.Near(t, "b", 1e-12, r.column("b").Numbers(), 30, 100, 75, 30, 7)
		wt.Near(t, "se", 1e-9, r.figures("se")[:1], r.figures("se")[1])
	}
	r := chain{sample: "w,a,b,total\n1,0,0,1\n1,,,8\n", filled: "variable: [a, b], add_to: total"}.run(t)
	wt.Near(t, "equal shares", 1e-12, r.column("a").Numbers(), 0, 4)
	wt.Mentions(t, r.warnings(), "do not add up to total", "row 1")
}

// Every imputed a lies between 0 and its total of 10, so no replicate can move their mean by more than that.
func TestAnExtremeDonorLeavesSharesWithinTheirTotal(t *testing.T) {
	csv := wt.Numbers("w,size,a,b,total", 60, func(row int) []float64 {
		a, b := float64(3+row%4), float64(7-row%4)
		switch {
		case row%3 == 0:
			return []float64{5, float64(row) + 0.4, math.NaN(), math.NaN(), 10}
		case row == 31:
			b = 300
		}
		return []float64{5, float64(row), a, b, a + b}
	})
	r := chain{
		sample: csv,
		design: "weight: w",
		filled: "variable: [a, b], draw: nearest, match: size, add_to: total",
		table:  "estimates: {a: 'mean(a, a_imputed)'}",
	}.under("method: bootstrap").run(t)
	if se := r.figures("se")[0]; !(se < 10) {
		t.Errorf("the standard error is %v", se)
	}
}

func TestListsThatAreRefused(t *testing.T) {
	for filled, words := range map[string]string{
		"variable: [a, b], add_to: total - 1":                     "more than total - 1",
		"variable: [a, b], add_to: a + 1":                         "cannot read the item",
		"variable: [a, kind], draw: hot_deck, add_to: total":      "kind is not a number",
		"variable: [a, A]":                                        "listed twice",
		"variable: [a, b], model: b":                              "cannot read the item",
		"variable: [a, b], draw: nearest, ratio: size":            "match: [size]",
		"variable: a, draw: nearest":                              "something to be near on",
		"variable: a, match: size":                                "without `draw: nearest`",
		"variable: a, draw: nearest, match: size, imputations: 5": "same in every set",
	} {
		chain{sample: firms, filled: filled}.refuse(t, words)
	}
}

func TestTheNearestDonorIsThatOfAllPairs(t *testing.T) {
	const rows, donors = 400, 250
	random := rand.New(rand.NewPCG(1, 2))
	u, v := make([]float64, rows), make([]float64, rows)
	sample := wt.Numbers("w,u,v,y", rows, func(row int) []float64 {
		u[row] = float64(random.IntN(12))
		v[row] = float64(random.IntN(40) * 100)
		return []float64{1, u[row], v[row], unless(row >= donors, float64(row))}
	})
	variance := func(x []float64) float64 {
		var sum, squares float64
		for _, value := range x[:donors] {
			sum += value
			squares += value * value
		}
		return squares/donors - sum*sum/donors/donors
	}
	varianceU, varianceV := variance(u), variance(v)
	distance := func(a, b int) float64 {
		return (u[a]-u[b])*(u[a]-u[b])/varianceU + (v[a]-v[b])*(v[a]-v[b])/varianceV
	}
	y := chain{sample: sample, filled: "variable: y, draw: nearest, match: [u, v]"}.run(t).column("y").Numbers()
	for row := donors; row < rows; row++ {
		for other := range donors {
			if distance(row, other) < distance(row, int(y[row]))-1e-12 {
				t.Fatalf("row %d has the donor %v, but %d is nearer", row, y[row], other)
			}
		}
	}
}

// The donors lie around the line y = 10 x with the residuals 1, −2 and 1. The recipients take the first two.
// So z/w is 11 + 1, 18 − 2 and 31 for the donors, and 11 − 1 and 18 + 2 for the recipients.
// Their squares about the mean of 17.8 add up to 276.8, and the total's variance is w² × 276.8 × 5/4.
func TestTheNearestDonorCarriesItsRecipientsResiduals(t *testing.T) {
	for _, variance := range []string{"method: linearization", "method: jackknife"} {
		r := chain{
			sample: "w,x,y\n3,1,11\n3,2,18\n3,3,31\n3,1.1,\n3,2.2,\n",
			filled: "variable: y, draw: nearest, match: x",
			table:  "estimates: {y: total(y)}",
		}.under(variance).run(t)
		wt.Near(t, variance, 1e-9, r.figures("se"), math.Sqrt(9*276.8*5/4))
	}
}

// The six recipients share their class with one respondent, so their mean is that unit's answer.
func TestNoSummaryGivesOneDonorsValue(t *testing.T) {
	sample := wt.Numbers("w,class,x,a,b", 20, func(row int) []float64 {
		if row < 7 {
			return []float64{2, 1, 1, unless(row > 0, 7351), 1}
		}
		return []float64{2, 2, float64(row), float64(row), 1}
	})
	for _, keys := range []string{"draw: expected", "draw: nearest, match: x", "chained: 2, imputations: 2"} {
		r := chain{sample: sample, filled: "variable: [a, b], classes: class, " + keys}.run(t)
		if listings := fmt.Sprint(r["filled"].Diagnostics.Listings); strings.Contains(listings, "7351") {
			t.Errorf("%s: the diagnostics have %s", keys, listings)
		}
	}
}

// One donor has the usual shares of almost nothing. It gives its recipient what any other would.
func TestASmallDonorDoesNotInflateTheVarianceOfShares(t *testing.T) {
	se := func(scale float64) float64 {
		sample := wt.Numbers("w,size,a,b,total", 60, func(row int) []float64 {
			a, b := float64(3+row%4), float64(7-row%4)
			switch {
			case row%3 == 0:
				return []float64{5, float64(row) + 0.4, math.NaN(), math.NaN(), 10}
			case row == 31:
				a, b = scale*a, scale*b
			}
			return []float64{5, float64(row), a, b, a + b}
		})
		return chain{
			sample: sample,
			filled: "variable: [a, b], draw: nearest, match: size, add_to: total",
			table:  "estimates: {a: 'mean(a, a_imputed)'}",
		}.run(t).figures("se")[0]
	}
	wt.Near(t, "se", 0.02, []float64{se(0.001)}, se(1))
}

func TestAnImputedTotalIsNamedAsTheCause(t *testing.T) {
	lines := []string{
		"whole: {type: imputation, from: base, variable: total}",
		"parts: {type: imputation, from: whole, variable: [a, b], add_to: total}",
	}
	sample := wt.Sample{CSV: "a,b,total\n" + strings.Repeat("3,7,10\n", 6) + ",,10\n4,8,\n", Design: "weight: 1"}
	sample.Run(t, lines...).Warns("do not add up to total in 1 row", "the total is imputed there")
	sample.CSV += "11,,\n"
	wt.Mentions(t, sample.Refuse(t, lines...), "add up to more than total", "the total is imputed there")
}
