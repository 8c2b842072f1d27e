package impute

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
)

// Chained equations make thousands of fits that need no lineage, and that must not stop at a collinear term or a
// perfect prediction in some round. So they are plain penalized fits, with the penalty λ b'b/2.
const (
	// linearPenalty only picks one of the solutions that fit equally well.
	linearPenalty = 1e-6
	// logitPenalty is a normal prior with a standard deviation of about 3 for each log odds ratio.
	logitPenalty = 0.1
)

var errNoFit = errors.New("has no finite solution")

// predictors holds z for the donors of a class, and then for its recipients. Column 0 is the intercept.
type predictors struct {
	// Row i has one entry for each term, from entries[i × terms] on.
	entries        []entry
	terms, columns int
}

type entry struct {
	column int
	value  float64
}

// newPredictors standardizes the terms on some rows. Only the levels that those rows have get a column.
func newPredictors(terms []live.Term, rows []int32) predictors {
	z := predictors{terms: len(terms) + 1, columns: 1}
	z.entries = make([]entry, len(rows)*z.terms)
	for i := range rows {
		z.row(i)[0].value = 1
	}
	for t, term := range terms {
		values := standardized(term, rows)
		columnOf := make([]int, term.Width)
		for i, row := range rows {
			level := int32(0)
			if term.Index != nil {
				level = term.Index[row]
			}
			if level < 0 || values[i] == 0 {
				continue
			}
			if columnOf[level] == 0 {
				columnOf[level] = z.columns
				z.columns++
			}
			z.row(i)[t+1] = entry{columnOf[level], values[i]}
		}
	}
	return z
}

// standardized returns a term's values with a mean square of 1. It centres a term that is one column.
func standardized(term live.Term, rows []int32) []float64 {
	n := float64(len(rows))
	values := kernel.Ones(len(rows))
	if term.Value != nil {
		kernel.Gather(values, term.Value, rows)
	}
	if term.Index == nil {
		origin := values[0] // taken off first, so that a constant becomes exactly 0
		for i := range values {
			values[i] -= origin
		}
		mean := kernel.Sum(values) / n
		for i := range values {
			values[i] -= mean
		}
	}
	if size := math.Sqrt(kernel.Dot(values, values) / n); size > 0 {
		for i := range values {
			values[i] /= size
		}
	}
	return values
}

func (z predictors) row(i int) []entry { return z.entries[i*z.terms : (i+1)*z.terms] }

// times returns z_i'b.
func (z predictors) times(i int, b []float64) (sum float64) {
	for _, e := range z.row(i) {
		sum += e.value * b[e.column]
	}
	return sum
}

// addRow adds scale × z_i to a vector.
func (z predictors) addRow(vector []float64, i int, scale float64) {
	for _, e := range z.row(i) {
		vector[e.column] += scale * e.value
	}
}

// addSquare adds scale × z_i z_i' to the block of a matrix that starts at its first element.
func (z predictors) addSquare(block []float64, stride, i int, scale float64) {
	for _, e := range z.row(i) {
		z.addRow(block[e.column*stride:], i, scale*e.value)
	}
}

// penaltyOn returns a coefficient's λ. An intercept has none.
func (z predictors) penaltyOn(coefficient int, penalty float64) float64 {
	return kernel.If(coefficient%z.columns != 0, penalty)
}

// solve returns (A + λ I)⁻¹ g, from the upper triangle of A, which it changes.
func (z predictors) solve(a, g []float64, penalty float64) ([]float64, error) {
	size := len(g)
	for j := range size {
		a[j*size+j] += z.penaltyOn(j, penalty)
	}
	var factor mat.Cholesky
	solution := mat.NewVecDense(size, nil)
	if !factor.Factorize(mat.NewSymDense(size, a)) || factor.SolveVecTo(solution, mat.NewVecDense(size, g)) != nil {
		return nil, errNoFit
	}
	b := solution.RawVector().Data
	if !kernel.Finite(kernel.Sum(b)) {
		return nil, errNoFit
	}
	return b, nil
}

// fitLinear solves Σ w z (y − z'b) = λ b over the donors.
func (z predictors) fitLinear(y, weights []float64) ([]float64, error) {
	squares, products := make([]float64, z.columns*z.columns), make([]float64, z.columns)
	for i, w := range weights {
		z.addSquare(squares, z.columns, i, w)
		z.addRow(products, i, w*y[i])
	}
	return z.solve(squares, products, linearPenalty)
}

// probabilities sets row i's chance of each level, in proportion to exp(z'b_l). The last level has b = 0.
func (z predictors) probabilities(i int, b, chances []float64) {
	clear(chances)
	for level := range len(chances) - 1 {
		chances[level] = z.times(i, b[level*z.columns:])
	}
	largest := slices.Max(chances)
	for level, logit := range chances {
		chances[level] = math.Exp(logit - largest)
	}
	sum := kernel.Sum(chances)
	for level := range chances {
		chances[level] /= sum
	}
}

// fitMultinomial maximizes the donors' penalized likelihood by Newton's method, and halves a step that overshoots.
func (z predictors) fitMultinomial(outcome []int, levels int, weights []float64) ([]float64, error) {
	const mostSteps, mostHalvings, tolerance = 100, 30, 1e-6
	b := make([]float64, (levels-1)*z.columns)
	if levels == 1 {
		return b, nil
	}
	reached := z.logLikelihood(b, outcome, levels, weights)
	for range mostSteps {
		score, information := z.derivatives(b, outcome, levels, weights)
		step, err := z.solve(information, score, logitPenalty)
		if err != nil {
			return nil, err
		}
		if kernel.Dot(step, score) < tolerance { // twice what the step would gain
			return b, nil
		}
		for halvings := range mostHalvings {
			next := slices.Clone(b)
			kernel.Axpy(next, math.Ldexp(1, -halvings), step)
			if likelihood := z.logLikelihood(next, outcome, levels, weights); likelihood > reached {
				b, reached = next, likelihood
				break
			}
		}
	}
	return nil, errNoFit
}

// logLikelihood returns Σ w log p − λ b'b/2, where p is the chance of the donor's own level.
func (z predictors) logLikelihood(b []float64, outcome []int, levels int, weights []float64) (sum float64) {
	chances := make([]float64, levels)
	for i, w := range weights {
		z.probabilities(i, b, chances)
		sum += w * math.Log(chances[outcome[i]])
	}
	for j, coefficient := range b {
		sum -= z.penaltyOn(j, logitPenalty) * coefficient * coefficient / 2
	}
	return sum
}

// derivatives returns the score Σ w (y_l − p_l) z − λ b_l, and the upper blocks of Σ w p_l (δ_lm − p_m) z z'.
func (z predictors) derivatives(b []float64, outcome []int, levels int, weights []float64) (score, squares []float64) {
	size := len(b)
	score, squares = make([]float64, size), make([]float64, size*size)
	chances := make([]float64, levels)
	for i, w := range weights {
		z.probabilities(i, b, chances)
		for l, p := range chances[:levels-1] {
			z.addRow(score[l*z.columns:], i, w*(kernel.If(outcome[i] == l, 1)-p))
			for m := l; m < levels-1; m++ {
				z.addSquare(squares[(l*size+m)*z.columns:], size, i, w*p*(kernel.If(l == m, 1)-chances[m]))
			}
		}
	}
	for j, coefficient := range b {
		score[j] -= z.penaltyOn(j, logitPenalty) * coefficient
	}
	return score, squares
}
