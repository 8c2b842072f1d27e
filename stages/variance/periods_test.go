package variance_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"svypipe/internal/kernel"
	wt "svypipe/stages/internal/weighttest"
)

// Shop 2 and shop 3 stay, 1 leaves, and 4 and 5 join.
var rotating = wt.Sample{Design: "period: t, id: shop, weight: 1", CSV: `t,shop,y
1,1,1
1,2,2
1,3,6
2,2,3
2,3,9
2,4,4
2,5,8
`}

const change = "change: {type: table, from: v, estimates: {d: 'total(t == 2 ? y : -y)'}}"

// The deviations are −2, −1, 3 in the first period, and −3, 3, −2, 2 in the second. So the variances are 3/2 × 14 and
// 4/3 × 26, and the two shops that stay give the covariance √(3/2 × 4/3) × (3 + 9).
func TestAChangeAllowsForTheOverlap(t *testing.T) {
	se := math.Sqrt(21 + 104.0/3 - 2*12*math.Sqrt2)
	for method, tolerance := range map[string]float64{
		"linearization": 1e-12, "jackknife": 1e-12, "bootstrap, replicates: 5000": 0.03,
		"linearization, cluster: shop": 1e-12, "jackknife, strata: shop > 0": 1e-12,
	} {
		result := rotating.Run(t, "v: {type: variance, from: base, method: "+method+"}", change)
		wt.Near(t, method, tolerance, result.Figures("estimate", "se", "df"), 15, se, 4)
	}
}

// Shop 1 alone leaves. In its period the deviations are 2/3, −1/3 and −1/3, so the count's variance is 3/2 × 6/9.
func TestARareFlowKeepsItsCount(t *testing.T) {
	const table = "t: {type: table, from: base, where: shop == 1, estimates: {left: %s}}"
	count := rotating.Run(t, fmt.Sprintf(table, "count()"))
	wt.Near(t, "the count", 1e-12, count.Figures("estimate", "se", "df"), 1, 1, 0)
	if total := rotating.Run(t, fmt.Sprintf(table, "total(y)")).Figures("estimate"); !math.IsNaN(total[0]) {
		t.Errorf("one shop's own value is shown: %v", total)
	}
}

func TestPeriodsThatShareNoUnitAreIndependent(t *testing.T) {
	sample := wt.Sample{Design: "period: t, weight: 1", CSV: rotating.CSV}
	result := sample.Run(t, "v: {type: variance, from: base}", change)
	wt.Near(t, "the change", 1e-12, result.Figures("se", "df"), math.Sqrt(21+104.0/3), 2+3)
}

// areas has some of three periods of a sample in two stages. Its areas and homes rotate, and stratum 2 has one area.
func areas(design string, periods ...int) wt.Sample {
	var rows [][]float64
	for _, period := range periods {
		for h, count := range []int{5 + period, 3, 1} {
			for area := period; area < period+count; area++ {
				for home := period; home < period+3; home++ {
					lasting := irregular(100*h + 10*area + home)
					y := lasting*lasting + irregular(1000*period+10*area+home)
					x := irregular(500 + 7*area + home + h)
					rows = append(rows, []float64{float64(period), float64(h), float64(area), float64(home), x, y})
				}
			}
		}
	}
	return wt.Sample{
		Design: design + "strata: h, cluster: [area, home], population_size: [20, 6]",
		CSV:    wt.Numbers("t,h,area,home,x,y", len(rows), func(row int) []float64 { return rows[row] }),
	}
}

func TestAPeriodHasTheVarianceThatItHasAlone(t *testing.T) {
	const table = "t: {type: table, from: v, where: t == 2, estimates: {total: total(y), mean: mean(y)}}"
	for _, keys := range []string{
		"single_psu: certainty",
		"single_psu: collapse",
		"single_psu: center",
		"single_psu: average",
		"single_psu: average, method: jackknife",
		"strata: h > 0, cluster: area + 100 * h",
		"single_psu: collapse, method: jackknife",
		"single_psu: collapse, corrections: all",
	} {
		lines := []string{
			"final: {type: calibration, from: base, controls: [{sum: 't == 2 ? x : 0', target: 500}]}",
			"v: {type: variance, from: final, " + keys + "}",
			table,
		}
		alone := areas("", 2).Run(t, lines...).Figures("estimate", "se", "df")
		among := areas("period: t, ", 1, 2, 3).Run(t, lines...).Figures("estimate", "se", "df")
		tolerance := 1e-9
		if strings.HasSuffix(keys, "jackknife") {
			tolerance = 0.03 // it deletes only in part, which a total alone does not notice
		}
		wt.Near(t, keys, tolerance, among, alone...)
	}
}

func TestTheBootstrapOfPeriodsHasEverySamplingStage(t *testing.T) {
	se := func(method string) []float64 {
		v := "v: {type: variance, from: base, single_psu: collapse, method: " + method + "}"
		return areas("period: t, ", 1, 2).Run(t, v, change).Figures("se")
	}
	wt.Near(t, "the change", 0.03, se("bootstrap, replicates: 5000"), se("linearization")...)
}

// A fixed panel whose values never change says no more than one period of it.
func TestAFitToSeveralPeriodsIsCorrectedByWholePSUs(t *testing.T) {
	figures := func(design string, rows int) []float64 {
		const shops = 12
		const calibration = "final: {type: calibration, from: base, negative_weights: allow, " +
			"controls: [{sum: x, target: %d}]}"
		sample := wt.Sample{Design: design, CSV: wt.Numbers("t,shop,x,y", rows, func(row int) []float64 {
			shop := row % shops
			return []float64{float64(row / shops), float64(shop), irregular(shop), irregular(40 + shop*shop)}
		})}
		return sample.Run(t,
			fmt.Sprintf(calibration, rows),
			"v: {type: variance, from: final, corrections: all}",
			"t: {type: table, from: v, estimates: {mean: mean(y)}}").Figures("estimate", "se", "df")
	}
	wt.Near(t, "three periods", 1e-9, figures("period: t, id: shop, weight: 5", 36), figures("weight: 5", 12)...)
}

func TestLagFollowsImputedValues(t *testing.T) {
	const csv = "t,shop,y\n1,1,1\n1,2,\n1,3,6\n1,4,5\n2,2,0\n2,1,0\n2,4,0\n2,3,0\n3,9,0\n3,1,0\n"
	sample := wt.Sample{Design: rotating.Design, CSV: csv}
	result := sample.Run(t,
		"filled: {type: imputation, from: base, variable: y, classes: t}",
		"linked: {type: derive, from: filled, columns: {before: lag(y), twice: 'lag(2 * y, 2) ?? -1'}}",
		"then: {type: table, from: linked, where: t == 1, estimates: {y: total(y)}}",
		"now: {type: table, from: linked, where: t == 2, estimates: {y: total(before)}}")
	linked := result.Stage("linked")
	wt.Near(t, "before", 1e-9, linked.Column("before")[4:8], 4, 1, 5, 6)
	wt.Near(t, "twice", 1e-9, linked.Column("twice"), append(slices.Repeat([]float64{-1}, 9), 2)...)
	// In a fixed panel the two totals are the same function of the sample.
	wt.Near(t, "the total", 1e-9, result.Figures("estimate", "se"), result.Stage("then").Figures("estimate", "se")...)
}

// A member is in the period of its parent, and keeps its id when it moves to another.
func TestMembersAreFollowedOverPeriods(t *testing.T) {
	result := rotating.With("staff", "t,shop,person,pay\n2,4,a,11\n2,2,b,22\n2,2,c,30\n1,1,a,10\n1,2,b,20\n").Run(t,
		"people: {type: members, from: base, input: staff, key: [t, shop], id: person}",
		"linked: {type: derive, from: people, columns: {before: 'lag(pay) ?? 0'}}")
	wt.Near(t, "before", 0, result.Column("before"), 10, 20, 0, 0, 0)
	if id := result.Data.Units.ID.Text(0); id != "2/a" {
		t.Errorf("the first member is named %s", id)
	}
}

// Each sample keeps three quarters of 40 homes, whose persons' values persist. The true change is 0.
func TestTheIntervalOfAChangeCovers(t *testing.T) {
	const samples, homes, leaving, persons = 300, 40, 10, 2
	random := rand.New(rand.NewPCG(1, 2))
	var rows [][]float64
	for sample := range samples {
		for home := range homes + leaving {
			lasting := 3 * random.NormFloat64()
			for period := 1; period <= 2; period++ {
				sampled := period == 1 && home < homes || period == 2 && home >= leaving
				for range persons * kernel.Bit(sampled) {
					y := lasting + random.NormFloat64()
					rows = append(rows, []float64{float64(sample), float64(period), float64(home), y})
				}
			}
		}
	}
	result := wt.Sample{
		Design: "period: t, strata: draw, cluster: home, weight: 1",
		CSV:    wt.Numbers("draw,t,home,y", len(rows), func(row int) []float64 { return rows[row] }),
	}.Run(t, "t: {type: table, from: base, by: draw, estimates: {d: 'total(t == 2 ? y : -y)'}}")
	covered := 0.0
	for i, se := range result.Figures("se")[:samples] {
		const quantile = 2.01 // of t on 49 degrees of freedom
		covered += kernel.Indicator(math.Abs(result.Figures("estimate")[i]) < quantile*se) / samples
	}
	if covered < 0.92 || covered > 0.98 {
		t.Errorf("95%% intervals cover %.1f%%", 100*covered)
	}
	t.Logf("95%% intervals cover %.1f%%", 100*covered)
}

func TestATableByTheIDOfAPanelWarns(t *testing.T) {
	rotating.Run(t, "t: {type: table, from: base, by: shop, estimates: {y: total(y)}}").Warns("looks like an id")
}

func TestRotationWarnsFromAFractionOfFivePercent(t *testing.T) {
	design := func(csv, keys string) wt.Result {
		sample := wt.Sample{CSV: csv, Design: "period: t, " + keys}
		return sample.Run(t, "v: {type: variance, from: base}").Stage("base")
	}
	design(rotating.CSV, "id: shop, population_size: 20").Warns("units rotate", "18%")
	design(rotating.CSV, "id: shop, population_size: 100").Warns()
	design(rotating.CSV, "population_size: 20").Warns()
	design("t,shop\n1,1\n1,2\n2,1\n2,2\n", "id: shop, population_size: 4").Warns()
}

func TestPeriodsRefuseWhatHasNoFormula(t *testing.T) {
	rotating.Refusals(t, wt.Line("variance"), map[string]string{
		"method: brr":             "no formula for the `period`",
		"method: group_jackknife": "no formula for the `period`",
		"form: ignorable_strata":  "no formula for the `period`",
		"inference: model":        "no formula for the `period`",
	})
	rotating.Refusals(t, wt.Line("derive"), map[string]string{
		"columns: {z: 'lag(y, 0)'}": "a whole number of periods",
		"columns: {z: 'lag(y, t)'}": "a whole number of periods",
		"columns: {z: 'lag()'}":     "a whole number of periods",
	})
	const v = "v: {type: variance, from: base, single_psu: center, method: jackknife}"
	wt.Mentions(t, areas("period: t, ", 1, 2).Refuse(t, v), "`single_psu: center` under replicates")
	wt.Mentions(t, areas("period: t, ", 1, 2).Refuse(t, "v: {type: variance, from: base}"), "h=2 of period 1")
	for keys, words := range map[string]string{
		"period: t, id: t":             "is not unique",
		"period: t, strata: t":         "also under `strata`",
		"period: t, sampling: poisson": "no variance formula",
		"period: 't == 1 ? t : nil'":   "no finite value",
	} {
		wt.Mentions(t, wt.Sample{CSV: rotating.CSV, Design: keys + ", weight: 2"}.Refuse(t, v), words)
	}
}
