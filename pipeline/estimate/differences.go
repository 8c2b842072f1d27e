package estimate

import (
	"context"
	"slices"

	"svypipe/pipeline/live"
	"svypipe/pipeline/sampling"
)

// subtraction says that a set is the plain differences of some pairs of another's estimates.
// A variance method may then give their variances with the other's, at little cost.
type subtraction struct {
	of    *live.Var
	pairs [][2]int32
	// result is set once it has.
	result *sampling.Result
}

// subtractionOf returns the first of some later sets that is made so from this one, or nil.
// It passes over a set that wants more than its variances.
func (s Set) subtractionOf(later []Set) *subtraction {
	i := slices.IndexFunc(later, func(d Set) bool {
		plain := d.namer() == nil && d.Blocks == nil && d.Overall == nil
		return plain && d.subtraction != nil && d.subtraction.of == s.Value
	})
	if i < 0 || s.Blocks != nil {
		return nil
	}
	return later[i].subtraction
}

// varianceOf is [Sample.variance] for a request about a set, which may have been answered already.
func (s *Sample) varianceOf(ctx context.Context, set Set, request sampling.Request) (sampling.Result, error) {
	if own := set.subtraction; own != nil && own.result != nil {
		return *own.result, nil
	}
	if set.subtracted == nil {
		return s.variance(ctx, request)
	}
	request.Pairs = set.subtracted.pairs
	result, err := s.variance(ctx, request)
	set.subtracted.result = result.Pairs
	return result, err
}
