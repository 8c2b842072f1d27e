package solve

import (
	"math"

	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
)

// Family is a mean function μ(η) with a variance function V(μ).
type Family struct {
	// Mean is μ(η), and takes no data.
	Mean Function
	// Link is the inverse of the mean function.
	Link     func(mean float64) float64
	Variance func(mean float64) float64
	// score is (μ − y) μ'/V, whose data is y. It is nil for a canonical link, where μ' = V.
	score *Function
}

// Linear returns the family of least squares.
func Linear() Family {
	return Family{Mean: Identity(), Link: unchanged, Variance: func(float64) float64 { return 1 }}
}

// Poisson returns the family with a logarithmic link.
func Poisson() Family {
	return Family{Mean: Exponential(), Link: math.Log, Variance: func(mean float64) float64 { return mean }}
}

func binomialVariance(p float64) float64 { return p * (1 - p) }

// Logistic returns the binomial family with a logit link.
func Logistic() Family {
	return Family{
		Mean: Function{
			Value: func(h, eta []float64, _ [][]float64) { kernel.Logistic(h, eta) },
			Slope: func(slope, h, _ []float64, _ [][]float64) {
				for i, p := range h {
					slope[i] = p * (1 - p)
				}
			},
		},
		Link:     func(p float64) float64 { return math.Log(p / (1 - p)) },
		Variance: binomialVariance,
	}
}

// Regression is the likelihood equation Σ w_k x_k (y_k − μ_k) μ'_k/V_k = 0, with μ_k = μ(x_k'b + offset_k).
type Regression struct {
	X         *Columns
	Weight, Y *live.Var
	Family    Family
	// Offset may be nil. It needs a canonical link.
	Offset *live.Var
	Refusal
}

// Solve fits the coefficients b. A row that counts in X but is not to be fitted has weight 0.
// The iteration starts from the intercept that gives the outcome's mean.
func (r Regression) Solve(stage string) (*Solution, error) {
	e := Equation{X: r.X, Weight: r.Weight, Function: r.Family.residual(), Data: []*live.Var{r.Y}, Refusal: r.Refusal}
	e.Size = r.Spread()
	intercept := r.Family.Link(r.mean(r.Y, unchanged))
	if r.Offset != nil {
		e.Function = WithOffset(e.Function)
		e.Data = append(e.Data, r.Offset)
		intercept -= r.mean(r.Offset, unchanged)
	}
	if r.X.HasIntercept() && kernel.Finite(intercept) {
		e.Start = []float64{intercept}
	}
	return e.Solve(stage)
}

// Spread returns a typical size of a residual: the outcome's mean absolute deviation, but no less than a share of its
// mean that rounding can still resolve.
func (r Regression) Spread() float64 {
	mean := r.mean(r.Y, unchanged)
	deviation := r.mean(r.Y, func(y float64) float64 { return math.Abs(y - mean) })
	return max(deviation, 1e-4*math.Abs(mean))
}

func unchanged(x float64) float64 { return x }

// mean returns the mean of f(v) over the fitted rows, with the weights' absolute values.
func (r Regression) mean(v *live.Var, f func(float64) float64) float64 {
	var sum, size float64
	for row, w := range r.Weight.Values() {
		if w != 0 && r.X.Counts[row] {
			sum += math.Abs(w) * f(v.Values()[row])
			size += math.Abs(w)
		}
	}
	if size == 0 {
		return 0
	}
	return sum / size
}

// residual returns h = (μ − y) μ'/V, whose data is y.
func (f Family) residual() Function {
	if f.score != nil {
		return *f.score
	}
	return Function{
		Value: func(h, eta []float64, data [][]float64) {
			f.Mean.Value(h, eta, nil)
			kernel.Axpy(h, -1, data[0])
		},
		Slope: func(slope, _, eta []float64, _ [][]float64) {
			f.Mean.Value(slope, eta, nil)
			f.Mean.Slope(slope, slope, eta, nil) // each canonical slope reads a row of h before it writes it
		},
		DataSlope: func(_ int, slope, _, _ []float64, _ [][]float64) { kernel.Fill(slope, -1) },
	}
}
