package estimate

import (
	"math"
	"slices"

	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
)

// shareRounding bounds the rounding error of F.
const shareRounding = 1e-10

// distribution is a domain's F, times its count. It lists the values y at which that is higher than ever before,
// which with negative weights are not all.
type distribution struct {
	count      float64
	y, reached []float64
}

// newDistribution takes rows in increasing order of y, and uses their memory.
func newDistribution(weight, y []float64) distribution {
	var below, highest float64
	listed := 0
	for k, w := range weight {
		below += w
		lastOfTies := k+1 == len(y) || y[k+1] != y[k]
		if below > highest && lastOfTies {
			highest = below
			y[listed], weight[listed] = y[k], below
			listed++
		}
	}
	return distribution{count: below, y: y[:listed], reached: weight[:listed]}
}

// quantile returns the least y with F(y) ≥ p, or NaN if there is none or p is negative.
func (d distribution) quantile(p float64) float64 {
	// With equal weights F often equals p exactly, and rounding must not move the answer up a row.
	k, _ := slices.BinarySearch(d.reached, (p-shareRounding)*d.count)
	if !(d.count > 0 && p >= 0) || k == len(d.y) {
		return math.NaN()
	}
	return kernel.FiniteOr(d.y[k], math.NaN())
}

// quantiles is the step that reads all of one variable's quantiles from its distribution in each domain.
// It has an output for each probability.
type quantiles struct {
	*directStep
	inputs        []*live.Var
	probabilities []float64
	first         *live.Var
	// distributions are those of the full sample.
	distributions []distribution
}

func (by *Domains) quantilesOf(y, subset *live.Var) *quantiles {
	key := columnKey{y, subset}
	if known := by.quantiles[key]; known != nil {
		return known
	}
	q := &quantiles{distributions: make([]distribution, by.count)}
	cells := by.tabulation.cells
	if subset != nil && subset.Live() {
		cells = by.tabulation.exactlyWithin(subset)
	}
	q.directStep, q.inputs = by.directStep(Direct{Sorted: true}, cells, []*live.Var{y}, subset)
	for d := range q.distributions {
		var rows Domain
		q.gather(&rows, q.full, q.arranged.rows(d))
		q.distributions[d] = newDistribution(rows.Weight, rows.Values[0])
	}
	by.quantiles[key] = q
	return q
}

// add returns the quantile at p in each domain.
func (q *quantiles) add(p float64) *live.Var {
	q.probabilities = append(q.probabilities, p)
	if q.first == nil {
		q.first = live.Apply(q.by.stage(), q, q.by.count, q.inputs...)
		return q.first
	}
	values := make([]float64, q.by.count)
	for d, f := range q.distributions {
		values[d] = f.quantile(p)
	}
	return q.first.Beside(values)
}

func (q *quantiles) Apply(_ []float64, in, out [][]float64) {
	isFull := slices.EqualFunc(in, q.full, kernel.Same)
	arranged := q.arrangedAt(in)
	var rows Domain
	for d, f := range q.distributions {
		if !isFull {
			q.gather(&rows, in, q.withValues(arranged.rows(d), in))
			f = newDistribution(rows.Weight, rows.Values[0])
		}
		for i, values := range out {
			if values != nil { // or else this replay has no use for it
				values[d] = f.quantile(q.probabilities[i])
			}
		}
	}
}
