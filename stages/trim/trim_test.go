package trim_test

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"svypipe/internal/kernel"
	wt "svypipe/stages/internal/weighttest"
)

var trim = wt.Line("trim")

func TestWeightsByHand(t *testing.T) {
	for _, c := range []struct {
		keys     string
		in, want []float64
	}{
		// The excess of 20 lifts 28 to 42, whose own excess then goes to the last two.
		{"upper: 40", []float64{60, 28, 8, 4, 0}, []float64{40, 40, 40.0 / 3, 20.0 / 3, 0}},
		{"lower: 10", []float64{4, 20, 40, 0}, []float64{10, 18, 36, 0}},
		{"lower: 10, upper: 50", []float64{4, 20, 40, 62}, []float64{10, 22, 44, 50}},
		{"lower: 10, upper: 50, redistribute: false", []float64{4, 20, 62, 0}, []float64{10, 20, 50, 0}},
		{"upper: 2 * median(weight)", []float64{10, 20, 30, 62, 0}, []float64{12, 24, 36, 50, 0}},
		// With every row at a limit, those at the other one have to move.
		{"lower: 10, upper: 60", []float64{1, 100}, []float64{41, 60}},
		{"lower: 40, upper: 60", []float64{20, 70}, []float64{40, 50}},
		{"outliers: w > 50", []float64{10, 30, 61}, []float64{25, 75, 1}},
		{"outliers: w > 50, lower: 30, upper: 70", []float64{10, 30, 61}, []float64{30, 70, 1}},
		{"upper: 'w < 20 ? 10 : 100'", []float64{15, 20, 30}, []float64{10, 22, 33}},
		{"upper: 30, within: w > 15", []float64{5, 10, 20, 35}, []float64{5, 10, 25, 30}},
	} {
		t.Run(c.keys, func(t *testing.T) {
			out := wt.Weights(c.in...).Run(t, trim(c.keys))
			wt.Near(t, "weights", 1e-12, out.Weights(), c.want...)
			out.Differentiable()
		})
	}
}

func TestDiagnostics(t *testing.T) {
	out := wt.Weights(4, 20, 40, 62, 74).Run(t, trim("lower: 10, upper: 90, outliers: w > 70"))
	// The other four share 199: 10 at the floor, 90 at the cap, and 33 and 66 between.
	wt.Near(t, "weights", 1e-12, out.Weights(), 10, 33, 66, 90, 1)
	wt.Near(t, "limits", 1e-12, out.Facts("upper", "lower"), 90, 10)
	wt.Near(t, "rows", 0, out.Facts("rows capped", "rows floored", "outliers"), 1, 1, 1)
	wt.Near(t, "cut", 1e-12, out.Facts("share of the weight that was cut"), 73.0/200)
	out.Warns()
	wt.Weights(0.5, 2, 3).Run(t, trim("outliers: w < 1")).Warns("a rise for 1 outlier", "rescale")
}

func TestLimitsHoldExactlyAndTheSumIsKept(t *testing.T) {
	wt.Property(t, 60, func(r *rapid.T) {
		in := rapid.SliceOfN(rapid.Float64Range(0.1, 500), 2, 40).Draw(r, "weights")
		mean := kernel.Sum(in) / float64(len(in))
		low := mean * rapid.Float64Range(0.05, 1).Draw(r, "low")
		high := mean * rapid.Float64Range(1, 3).Draw(r, "high")
		out := wt.Weights(in...).Run(t, trim(fmt.Sprintf("lower: %v, upper: %v", low, high))).Weights()
		if slices.Min(out) < low || slices.Max(out) > high {
			r.Fatalf("%v are not within %v and %v", out, low, high)
		}
		wt.Near(r, "the sum", 1e-11, []float64{kernel.Sum(out)}, kernel.Sum(in))
		for i := range in {
			for j := range in {
				if in[i] < in[j] && out[i] > out[j]*(1+1e-12) {
					r.Fatalf("%v and %v became %v and %v", in[i], in[j], out[i], out[j])
				}
			}
		}
	})
}

func TestEveryReplicateKeepsItsSum(t *testing.T) {
	for _, keys := range []string{
		"upper: 1.2 * median(weight), lower: 20",
		"upper: mean(weight)",
		"outliers: api_stu > 1900, within: stype",
	} {
		out := wt.Districts(t).Run(t,
			"varied: {type: rescale, from: base, multiply: 0.5 + meals / 100}",
			trim("from: varied, "+keys),
			"v: {type: variance, from: final, method: jackknife}",
			"v0: {type: variance, from: varied, method: jackknife}",
			"before: {type: table, from: v0, estimates: {n: count()}}",
			"after: {type: table, from: v, estimates: {n: count()}}")
		wt.Near(t, keys, 1e-10, out.Figures("estimate", "se"), out.Stage("before").Figures("estimate", "se")...)
		out.Stage("final").Differentiable()
	}
}

const calibrated = "calibrated: {type: calibration, from: base, controls: [{by: stype, frame: population}]}"

func TestBrokenTargetsAreReported(t *testing.T) {
	// The 100 elementary schools lose 421, which the high and middle schools share as 755 to 1018.
	want := []float64{4000, 755 * 2194.0 / 1773, 1018 * 2194.0 / 1773}
	for scale, between := range map[float64]string{1: "derive, columns: {x: 1}", 0.5: "rescale, multiply: 0.5"} {
		out := wt.Schools(t).Run(t, calibrated,
			"between: {from: calibrated, type: "+between+"}",
			trim(fmt.Sprint("from: between, upper: ", 40*scale)))
		out.Warns("breaks 3 targets", "of stype (stage calibrated)", "+24%", "`weight_bounds`")
		var targets, after, gaps []float64
		for _, target := range out.Diagnostics.Targets {
			targets = append(targets, float64(target.Target)/scale)
			after = append(after, float64(target.After)/scale)
			gaps = append(gaps, float64(target.Gap))
		}
		wt.Near(t, "targets", 1e-9, targets, 4421, 755, 1018)
		wt.Near(t, "totals", 1e-9, after, want...)
		wt.Near(t, "gaps", 1e-9, gaps, -421.0/4421, 421.0/1773, 421.0/1773)
	}
}

func TestATargetMetInSeveralRoundsCountsOnce(t *testing.T) {
	out := wt.Schools(t).Run(t, calibrated,
		"again: {type: calibration, from: calibrated, controls: [{by: stype, frame: population}]}",
		trim("from: again, upper: 40"))
	out.Warns("breaks 3 targets", "of stype (stage again)")

	const inGroups = "type: calibration, within: awards, controls: [{by: stype, frame: population}]}"
	out = wt.Schools(t).Run(t, calibrated,
		"once: {from: calibrated, "+inGroups, "again: {from: once, "+inGroups, trim("from: again, upper: 40"))
	for _, target := range out.Diagnostics.Targets {
		if strings.Contains(target.Control, "stage once") {
			t.Errorf("it reports %s too", target.Control)
		}
	}
	out.Warns("breaks")
}

func TestOnlyWhatTheTrimBrokeIsReported(t *testing.T) {
	schools := wt.Schools(t)
	schools.Run(t, calibrated, trim("from: calibrated, outliers: api_stu > 1900, within: stype")).Warns()
	out := schools.Run(t, calibrated,
		"again: {type: calibration, from: calibrated, controls: [{by: awards, frame: population}]}",
		trim("from: again, upper: 45"))
	for _, target := range out.Diagnostics.Targets {
		wt.Mentions(t, target.Control, "awards (stage again)")
	}
	out.Warns("breaks 2 targets")
}

func TestTheSuggestedLimitWorks(t *testing.T) {
	sample := wt.Weights(10, 30, 60)
	for _, c := range []struct{ key, typed, want string }{
		{"upper", "20", "33.3334"},
		{"lower", "50", "33.3333"},
	} {
		message := sample.Refuse(t, trim(c.key+": "+c.typed))
		found := regexp.MustCompile(`at (?:least|most) (\S+)`).FindStringSubmatch(message)
		if found == nil || found[1] != c.want {
			t.Fatalf("want the limit %s in: %s", c.want, message)
		}
		wt.Near(t, "weights", 1e-5, sample.Run(t, trim(c.key+": "+found[1])).Weights(), 100.0/3, 100.0/3, 100.0/3)
	}
}

func TestRefusals(t *testing.T) {
	wt.Schools(t).Refusals(t, trim, map[string]string{
		"within: stype":            "nothing to do",
		"upper: 0":                 "`upper` has to be above 0",
		"lower: 50, upper: 40":     "`lower` is above `upper` in 200 rows",
		"upper: reported":          "column reported is missing in 58 rows",
		"upper: stype":             "stype",
		"upper: 40, within: stype": "the weights of stype=E add to 4421",
		"outliers: true":           "leave no row",
		"upper: 40, within: stype, redistribute: false": "`within` does not apply",
		"from: sample, upper: 40":                       "has no weights yet",
	})
}

func TestNegativeAndDormantWeights(t *testing.T) {
	// Linear calibration gives 19, 13, 7, 1 and -5 here.
	sample := wt.Sample{CSV: "x\n0\n1\n2\n3\n4\n", Design: "weight: 7"}
	out := sample.Run(t,
		"c: {type: calibration, from: base, controls: [{target: 35}, {sum: x, target: 10}], negative_weights: allow}",
		trim("from: c, lower: 1"))
	wt.Near(t, "weights", 1e-9, out.Weights(), 19*33.0/39, 13*33.0/39, 7*33.0/39, 1, 1)
	out.Differentiable()

	// A weight that a bound holds at zero is neither floored nor counted.
	out = sample.Run(t,
		"c: {type: calibration, from: base, bounds: [0, 9], controls: [{target: 30}, {sum: x, target: 18}]}",
		trim("from: c, lower: 0.7 * median(weight)"))
	wt.Near(t, "incoming", 1e-9, out.WeightIn, 16, 10, 4, 0, 0)
	wt.Near(t, "weights", 1e-9, out.Weights(), 16*23.0/26, 10*23.0/26, 7, 0, 0)
	out.Differentiable()
}
