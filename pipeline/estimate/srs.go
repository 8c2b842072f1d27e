package estimate

import (
	"context"
	"math"
	"slices"

	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
)

// simpleRandomVariances returns, for each estimate, N Σ w (z − z̄)²/(n − 1) over its domain's rows, where z is its
// derivative by the weight. That is its variance in a simple random sample of n from the domain, with replacement,
// and the denominator of its design effect. It is NaN where there is no such derivative.
//
// z is space for a value in each row. Several goroutines call this at once, for different series.
func (s *Series) simpleRandomVariances(ctx context.Context, z []float64) []float64 {
	variances := kernel.Fill(make([]float64, s.Len()), math.NaN())
	if s.terms == nil {
		s.markConstantOveralls(ctx, z, variances)
		return variances
	}
	if s.isFixedCategories() {
		// With z = (y − p)/N for a y of 0 or 1, the sum comes to p(1 − p)/(n − 1).
		for i, p := range s.value.Values() {
			p = snapShare(p)
			variances[i] = max(kernel.FiniteOr(p*(1-p)/float64(s.informing.each[i%s.by.count].n-1), 0), 0)
		}
		return variances
	}
	tape := live.NewTape(s.value)
	weights := slices.DeleteFunc(marked[weightMark](tape), func(w *live.Var) bool { return len(w.Values()) != len(z) })
	slopes, err := tape.OwnSlopes(ctx, s.Len(), weights, func(in []*live.Gradient) {
		vector{s.value}.Seed(0, s.Len(), in)
	})
	if err != nil {
		return variances
	}
	support, domains := s.informing, s.by.count
	for level := range s.levels {
		slopes.Read(z, support.domain, level*domains, domains)
		support.simpleRandomVariance(variances[level*domains:][:domains], s.by.sample().Weight.Values(), z)
	}
	return variances
}

// isFixedCategories reports whether the series is the plain shares of some categories, and no row can change its own,
// its domain, or whether it counts.
func (s *Series) isFixedCategories() bool {
	layout := s.by.tabulation.layout
	if s.Counts() == nil || layout.Moving != nil || layout.Where != nil {
		return false
	}
	t := s.terms[0]
	return t.inner == nil && !t.variables[0].Live() && (t.subset == nil || !t.subset.Live())
}

// markConstantOveralls serves a series that has nothing but overall(), and so no rows of its own and no design effect.
// It sets the variance to 0 where none of those varies in the sample, so that a standard error of 0 gets its flag.
func (s *Series) markConstantOveralls(ctx context.Context, z, variances []float64) {
	clear(variances)
	for _, o := range s.overalls {
		own := o.series.simpleRandomVariances(ctx, z)
		values, places := o.series.value.Values(), o.places()
		for i := range variances {
			place := places[i%len(places)]
			if place < 0 || !(own[place] <= srsRoundingShare*values[place]*values[place]) {
				variances[i] = math.NaN()
			}
		}
	}
}

// simpleRandomVariance sets out to (Σ w Σ w e² − (Σ w e)²)/(n − 1) in each domain, where e is z less any constant.
func (s *supports) simpleRandomVariance(out, weight, z []float64) {
	// Deviations from a domain's first value make the sum of squares exactly zero for a constant.
	sums := make([]struct{ origin, count, first, second float64 }, 1+len(out))
	// The first takes the rows of domain -1, which come at random. A count that is never 0 spares them a branch.
	sums[0].count = math.Inf(1)
	for row, d := range s.domain {
		sum := &sums[1+d]
		if sum.count == 0 && sum.second == 0 {
			sum.origin = z[row]
		}
		w := weight[row]
		deviation := z[row] - sum.origin
		sum.count += w
		sum.first += w * deviation
		sum.second += w * deviation * deviation
	}
	for d, sum := range sums[1:] {
		out[d] = max(kernel.FiniteOr((sum.count*sum.second-sum.first*sum.first)/float64(s.each[d].n-1), 0), 0)
	}
}
