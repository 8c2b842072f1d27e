package solve

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
	"svypipe/pipeline/stage/stagetest"
)

// meanAndSpread has a mean η_0 and a log variance η_1, whose equation reads the mean's residual e and not the other
// way round. So its Jacobian is not symmetric.
var meanAndSpread = Joint{
	Outputs: 2,
	Value: func(h, eta, y []float64) {
		h[0] = eta[0] - y[0]
		h[1] = math.Exp(eta[1]) - h[0]*h[0]
	},
	Slope: func(j int, slope, h, eta, _ []float64) {
		if j == 0 {
			slope[0], slope[1] = 1, -2*h[0]
		} else {
			slope[1] = math.Exp(eta[1])
		}
	},
	DataSlope: func(_ int, slope, h, _, _ []float64) { slope[0], slope[1] = -1, 2*h[0] },
}

// The joint root is that of two regressions, one after the other, in the full sample and in a replicate.
func TestAJointRootIsThatOfItsParts(t *testing.T) {
	m := newMaker(1300)
	for name, x := range m.shapes() {
		weights, y := source(m.between(1, 3)), live.Fixed(m.between(0, 4))
		z := NewColumns(x.Counts, Intercept(), m.number(50, 51), m.levels(2))
		equation := JointEquation{X: Predictors{x, z}, Weight: weights, Function: meanAndSpread, Data: []*live.Var{y}}
		joint, err := equation.Solve("")
		if err != nil {
			t.Fatal(name, err)
		}
		mean, err := Regression{X: x, Weight: weights, Y: y, Family: Linear()}.Solve("")
		if err != nil {
			t.Fatal(name, err)
		}
		residuals := x.Map("", mean.Params, live.Fixed(kernel.Ones(m.rows)), Linear().residual(), y)
		squares := live.Product("", residuals, residuals)
		spread, err := Regression{X: z, Weight: weights, Y: squares, Family: Poisson()}.Solve("")
		if err != nil {
			t.Fatal(name, err)
		}
		parts := live.Stack("", mean.Params, spread.Params)
		wantClose(t, name, joint.Params.Values(), parts.Values(), 1e-9)

		change := live.Change{Source: weights, Values: m.between(0, 4)}
		got, jointErr := replicate(joint.Params, change)
		want, partsErr := replicate(parts, change)
		if err := errors.Join(jointErr, partsErr); err != nil {
			t.Fatal(name, err)
		}
		wantClose(t, name+", replicate", got, want, 1e-6)
	}
}

func TestJointDerivativesAreFiniteDifferences(t *testing.T) {
	m := newMaker(1100)
	counts := m.marks(0.8)
	shared := Term{Names: []string{"x"}, Value: source(m.between(1, 2))}
	slopes := m.levels(2)
	slopes.Value = source(m.between(-1, 1))
	mean := NewColumns(counts, Intercept(), m.levels(3), shared)
	weights, y := source(m.between(1, 3)), source(m.between(0, 4))
	for name, x := range map[string]Predictors{
		"two sets of terms": {mean, NewColumns(counts, Intercept(), slopes, shared)},
		"one set twice":     {mean, mean},
	} {
		t.Run(name, func(t *testing.T) {
			equation := JointEquation{X: x, Weight: weights, Function: meanAndSpread, Data: []*live.Var{y}}
			solution, err := equation.Solve("")
			if err != nil {
				t.Fatal(err)
			}
			stagetest.CheckDerivative(t, solution.Params)
			stagetest.CheckDerivative(t, x.Sum("", solution.Params, source(m.between(1, 2)), meanAndSpread, y))
		})
	}
}

// doubleWell has the loss (η² − 1)²/4, with minima at ±1 and a maximum at 0, where Newton's plain steps would lead.
func doubleWell(start float64) (*Solution, error) {
	return JointEquation{
		X:      Predictors{NewColumns([]bool{true}, Intercept())},
		Weight: live.Fixed(kernel.Ones(1)),
		Start:  []float64{start},
		Function: Joint{
			Outputs: 1,
			Value:   func(h, eta, _ []float64) { h[0] = eta[0] * (eta[0]*eta[0] - 1) },
			Slope:   func(_ int, slope, _, eta, _ []float64) { slope[0] = 3*eta[0]*eta[0] - 1 },
		},
		Likelihood: &Likelihood{
			Loss:   func(eta, _ []float64) float64 { return (eta[0]*eta[0] - 1) * (eta[0]*eta[0] - 1) / 4 },
			Convex: func(_ int, slope, _, _, _ []float64) { slope[0] = 2 },
		},
	}.Solve("")
}

func TestALikelihoodIsClimbedToAMaximum(t *testing.T) {
	solution, err := doubleWell(0.1)
	if err != nil {
		t.Fatal(err)
	}
	wantClose(t, "the root", solution.Params.Values(), []float64{1}, 1e-12)
	if _, err := doubleWell(0); err == nil {
		t.Error("a minimum of the likelihood was taken for its maximum")
	}
}

// The level's only 0 weighs so much that the first step without it goes beyond where a probability rounds to 1.
func TestAReplicateThatDriftsIsRefused(t *testing.T) {
	level := Term{Names: []string{"level"}, Index: []int32{-1, -1, 0, 0}}
	weights := source([]float64{1, 1, 1000, 1})
	regression := Regression{
		X:       NewColumns([]bool{true, true, true, true}, Intercept(), level),
		Weight:  weights,
		Y:       live.Fixed([]float64{0, 1, 0, 1}),
		Family:  Logistic(),
		Refusal: Refusal{Finite: true},
	}
	solution, err := regression.Solve("")
	if err != nil {
		t.Fatal(err)
	}
	for _, without := range [][]float64{{1, 1, 0, 1}, {1, 1, 1000, 0}} {
		_, err = replicate(solution.Params, live.Change{Source: weights, Values: without})
		if failure, ok := errors.AsType[*Failure](err); !ok || !slices.Equal(failure.Drifting, level.Names) {
			t.Errorf("with the weights %v: %v", without, err)
		}
	}
}

func TestTheOrthonormalBasisIsARootOfTheCrossProduct(t *testing.T) {
	m := newMaker(200)
	x := m.shapes()["mixed"]
	size := len(x.Names)
	both := mat.NewDense(2*size, 2*size, Predictors{x, x}.Orthonormal(x.Counts).Data)
	second := both.Slice(size, 2*size, size, 2*size)
	var got mat.Dense
	got.Mul(second.T(), second)
	cross := denseCross(dense(x), dense(x), kernel.Ones(m.rows))
	wantClose(t, "R'R", got.RawMatrix().Data, cross.RawMatrix().Data, 1e-11)
}
