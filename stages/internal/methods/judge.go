package methods

import (
	"context"
	"math"

	"svypipe/pipeline/live"
	"svypipe/pipeline/sampling"
)

// This file has what both methods do once they have the variances: they lower the degrees of freedom if the spec asks
// for that, and warn where an interval is unlikely to cover. docs/coverage.md says how much each test looks at.

// These limit what is tried for the sake of a warning.
const (
	// mostJudged is the most estimates of one request, and judgedCells the most rows × estimates.
	mostJudged  = 256
	judgedCells = 1 << 16
	// smallDesign is a number of PSUs.
	smallDesign = 200
)

// judge completes a result. linear is the method's own linearization, and tape the one that this pulls back through.
// It is nil for replicates that hide their design.
func judge(
	ctx context.Context, linear *Linearization, tape *live.Tape, request sampling.Request, result *sampling.Result,
) error {
	if request.Name != nil {
		result.Warnings = append(result.Warnings, trimCautions(request, *result)...)
		result.Warnings = append(result.Warnings, overlapCautions(request)...)
	}
	if linear == nil || request.Support == nil || request.Pick == nil {
		return nil
	}
	a := analysis{method: linear, tape: tape, request: request, result: result}
	switch {
	case linear.DF > 0: // the spec has the last word
	case linear.Corrections.DF:
		df, err := a.correctedDF(ctx)
		if err != nil {
			return err
		}
		result.DF = df
	case request.Name != nil:
		warn(result, a.dfCaution(ctx))
	}
	a.explain(ctx)
	return ctx.Err()
}

// warn adds a warning, unless it is empty.
func warn(result *sampling.Result, warning string) {
	if warning != "" {
		result.Warnings = append(result.Warnings, warning)
	}
}

// judgeable reports whether an estimate will be published with a standard error that is more than rounding.
func judgeable(request sampling.Request, result sampling.Result, j int) bool {
	if request.Support != nil && (request.Support(j).Lonely || !(request.Support(j).DF > 0)) {
		return false
	}
	variance, estimate := result.Variance[j], request.Estimates[j]
	return !math.IsNaN(variance+estimate) && !isRounding(variance, estimate)
}

// window returns a request for a run of at most so many estimates, and the place of its first. The run holds the
// estimate with the most degrees of freedom, which is an overall one if there is any.
func window(request sampling.Request, most int) (sampling.Request, int) {
	count, first := len(request.Estimates), 0
	if request.Support != nil {
		for j := range count {
			if request.Support(j).DF > request.Support(first).DF {
				first = j
			}
		}
	}
	most = min(most, count)
	first = min(first, count-most)

	some := request
	some.Estimates = request.Estimates[first : first+most]
	some.Statistic = request.Pick(places(first, most))
	some.Covariance = false
	some.Overall, some.Pick = nil, nil
	if request.Support != nil {
		some.Support = func(j int) sampling.Support { return request.Support(first + j) }
	}
	if request.Model != nil {
		some.Model = func(from, to int, m *live.Gradient) error { return request.Model(first+from, first+to, m) }
	}
	return some, first
}
