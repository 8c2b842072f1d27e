package simulate

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"testing"
)

// inPeriods draws a sample, and returns the ids that each period has.
func inPeriods(t *testing.T, s *source, number int) map[int]map[int]bool {
	t.Helper()
	drawn, err := s.samples(s.first, number)
	if err != nil {
		t.Fatal(err)
	}
	ids := map[int]map[int]bool{}
	for row, period := range drawn["sample"].Column("period").Numbers() {
		if ids[int(period)] == nil {
			ids[int(period)] = map[int]bool{}
		}
		ids[int(period)][int(drawn["sample"].Column("id").Numbers()[row])] = true
	}
	return ids
}

// The overlaps are counted from the patterns. Under 2-2-2, half are there a quarter later, and a year later.
func TestOverlapOfPeriods(t *testing.T) {
	for keys, byLag := range map[string][]int{
		"":                    {40, 40, 40, 40, 40, 40},
		"rotation: 1":         {40, 0, 0, 0, 0, 0},
		"rotation: 4":         {40, 30, 20, 10, 0, 0},
		"rotation: [2, 2, 2]": {40, 20, 0, 10, 20, 10},
	} {
		s := sourceOf(t, "population: {size: 600, columns: {home: ceil(id / 2)}, periods: 7}\n"+
			"design: {cluster: home, size: 20, "+keys+"}")
		ids := inPeriods(t, s, 1)
		for lag, want := range byLag {
			for period := 1 + lag; period <= 7; period++ {
				shared := 0
				for id := range ids[period] {
					if ids[period-lag][id] {
						shared++
					}
				}
				if shared != want {
					t.Errorf("%s: periods %d and %d share %d units, want %d", keys, period-lag, period, shared, want)
				}
			}
		}
	}
}

func TestEachPeriodHasTheStatedProbabilities(t *testing.T) {
	const trials = 1500
	for _, keys := range []string{
		"size: 5",
		"size: 5, sorted_by: -id",
		"size: 4, proportional_to: 'id == 1 ? 999 : 20 + id'",
		"probability: 0.1 + id / 200",
	} {
		s := sourceOf(t, "population: {size: 20, periods: 3}\ndesign: {rotation: [1, 1, 1], "+keys+"}")
		counts := make([]float64, 3*20)
		for number := 1; number <= trials; number++ {
			for period, ids := range inPeriods(t, s, number) {
				for id := range ids {
					counts[20*(period-1)+id-1]++
				}
			}
		}
		for row, p := range s.first.frames[0].population.Column(probabilityColumn).Numbers() {
			nearShare(t, fmt.Sprint(keys, ": row ", row), counts[row], trials, p)
		}
	}
}

// y grows by 10 a period from id. Without overlap, the change of two disjoint samples of n from N has the variance
// 2 S²/n, and with half of each sample kept it has S²/n, whatever N is. S² is N (N + 1)/12.
func TestChangeInARotatingPanel(t *testing.T) {
	const spec = `
svypipe: 1
inputs: {may: a.csv, june: b.csv}
stages:
  all: {type: stack, from: may, with: june, label: month}
  base: {type: design_weights, from: all, period: month, id: id, probability: probability}
  t: {type: table, from: base, by: month, estimates: {mean: mean(y)}, compare: {along: month}}
`
	long := "month,id,y\n"
	for id := 1; id <= 400; id++ {
		long += fmt.Sprintf("6,%d,%d\n5,%[1]d,%[3]d\n", id, id+20, id+10)
	}
	for _, population := range []string{
		"{size: 400, columns: {y: id}, periods: 2, each_period: {y: y + 10}}",
		"{size: 400, columns: {y: id}, period: month, periods: [may, june], each_period: {y: y + 10}}",
		"{file: long.csv, period: month, id: id}",
	} {
		sim := header + "population: " + population + "\ndesign: {size: 16, rotation: 2, inputs: [may, june]}"
		r := files{"sim.yaml": sim, "spec.yaml": spec, "long.csv": long}.run(t, 150)
		for row, want := range []float64{210.5, 220.5, 10} {
			near(t, "the truth", r.figure("truth", row), want, 1e-9)
		}
		variance := 400 * 401 / 12.0 / 16
		r.agrees(t, "true_variance", 2, variance)
		near(t, "the mean change", r.figure("mean_estimate", 2), 10, 4*math.Sqrt(variance/150))
	}
}

// Two independent samples of 20 from 1,000 are the same once in 3e41 times.
func TestPanelsAreDrawnIndependently(t *testing.T) {
	for _, other := range []string{"inputs: [c, d]", "input: sample"} {
		s := sourceOf(t, "population: {size: 1000, periods: 2}\n"+
			"design: [{size: 20, inputs: [a, b]}, {size: 20, "+other+"}]")
		drawn, err := s.samples(s.first, 1)
		if err != nil {
			t.Fatal(err)
		}
		second := cmp.Or(drawn["c"], drawn["sample"])
		if ids := drawn["a"].Column("id").Numbers(); slices.Equal(ids, second.Column("id").Numbers()[:20]) {
			t.Errorf("with %s, both designs draw %v", other, ids)
		}
	}
}
