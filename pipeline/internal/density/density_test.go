package density

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func oneGroup(weights []float64) Basis {
	return Basis{Group: make([]int32, len(weights)), Groups: 1, Weight: weights}
}

// The values 1, 2, 3, 4, 10 with the weights 1, 1, 2, 1, 3 have the quartiles 2 and 10, the mean 43/8 and
// the mean square 339/8. Kish's effective size is 64/16.
func TestTheBandwidthIsSilvermansWithWeights(t *testing.T) {
	u := []float64{1, 2, 3, 4, 10, 99}
	basis := oneGroup([]float64{1, 1, 2, 1, 3, 0})
	h := 0.9 * math.Sqrt(339.0/8-43.0*43/64) * math.Pow(4, -0.2)
	heights, _ := basis.Kernel(u)
	for row, v := range u[:5] {
		if want := math.Exp(-v*v/(2*h*h)) / (h * math.Sqrt(2*math.Pi)); math.Abs(heights[row]-want) > 1e-15 {
			t.Errorf("K(%v) is %v, want %v", v, heights[row], want)
		}
	}
	if heights[5] != 0 {
		t.Errorf("a row 40 bandwidths away has the height %v", heights[5])
	}
}

func TestEachGroupHasItsOwnDensity(t *testing.T) {
	const rows = 40_000
	random := rand.New(rand.NewPCG(1, 2))
	basis := Basis{Group: make([]int32, rows), Groups: 3, Weight: slices.Repeat([]float64{1}, rows)}
	u, scales := make([]float64, rows), []float64{1, 100, 0}
	for row := range u {
		basis.Group[row] = int32(row%4 - 1)
		u[row] = random.NormFloat64() * scales[max(row%4-1, 0)]
	}
	densities := make([]float64, 3)
	heights, _ := basis.Kernel(u)
	for row, height := range heights {
		densities[max(basis.Group[row], 0)] += height / (rows / 4)
	}
	for group, scale := range scales[:2] {
		if want := 1 / (scale * math.Sqrt(2*math.Pi)); math.Abs(densities[group]/want-1) > 0.05 {
			t.Errorf("the density of N(0, %v²) at 0 is %v, want about %v", scale, densities[group], want)
		}
	}
	if densities[2] != 0 {
		t.Errorf("a constant has the density %v", densities[2])
	}
}

func TestSelectionAgreesWithSorting(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 200 {
		points, total := make([]point, 1+random.IntN(30)), 0.0
		for i := range points {
			points[i] = point{float64(random.IntN(10)), float64(1 + random.IntN(4))}
			total += points[i].weight
		}
		wanted := float64(1 + random.IntN(int(total)))
		got := reached(slices.Clone(points), wanted)
		slices.SortFunc(points, func(a, b point) int { return int(a.u - b.u) })
		for wanted > points[0].weight {
			wanted -= points[0].weight
			points = points[1:]
		}
		if got != points[0].u {
			t.Fatalf("got %v, want %v", got, points[0].u)
		}
	}
}
