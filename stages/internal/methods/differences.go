package methods

import (
	"slices"

	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
	"svypipe/pipeline/sampling"
)

// The derivative of a difference is the difference of the derivatives. So once two estimates have their totals z_j in
// each PSU, their difference's are a subtraction away, and need not be pulled back through the chain again.
// This file serves [sampling.Request.Pairs] in that way.

// takesPairs reports whether the pairs' variances can be had beside those of the estimates, which are pulled back at
// once. They cannot where a variance or its degrees of freedom depend on more than the totals.
func (l *Linearization) takesPairs(request sampling.Request, contributions []contribution, model quadratic) bool {
	other := func(c contribution) bool { return !c.form.isPlain() }
	return request.Pairs != nil && !request.Covariance && !l.Corrections.DF && model.isEmpty() &&
		!slices.ContainsFunc(contributions, other)
}

// isPlain reports whether the form is made of sums of squares that are the same for every estimate.
func (q quadratic) isPlain() bool {
	other := func(part scaledForm) bool { return !part.form.isPlain() }
	return q.pairs == nil && q.panels == nil && len(q.averaged) == 0 && !slices.ContainsFunc(q.scaled, other)
}

// addWithPairs is [quadratic.addTo] for a plain form. variances has those of the estimates, and then of the pairs.
func (q quadratic) addWithPairs(variances []float64, g *live.Gradient, pairs [][2]int32) {
	for _, part := range q.scaled {
		scaled := live.NewGradient(g.Estimates())
		scaled.Add(g, part.scale)
		part.form.addWithPairs(variances, scaled, pairs)
	}
	for _, form := range q.squares {
		kernel.Axpy(variances, 1, g.SumSquaresWithPairs(form, pairs))
	}
}

// withPairs returns the request's estimates, and then the differences of its pairs.
func withPairs(request sampling.Request) []float64 {
	all := slices.Clone(request.Estimates)
	for _, pair := range request.Pairs {
		all = append(all, all[pair[0]]-all[pair[1]])
	}
	return all
}

// cutPairs takes all that follows the first count estimates off a result, and returns it.
func cutPairs(r *sampling.Result, count int) *sampling.Result {
	cut := func(part *[]float64) (rest []float64) {
		*part, rest = (*part)[:count:count], (*part)[count:]
		return rest
	}
	return &sampling.Result{
		Variance: cut(&r.Variance),
		Sampling: cut(&r.Sampling), Response: cut(&r.Response), Imputation: cut(&r.Imputation), Model: cut(&r.Model),
	}
}
