package methods

import (
	"fmt"
	"math"
	"slices"

	"svypipe/internal/kernel"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/sampling"
)

// gaps are the places where one estimate is undefined in a replicate, as the mean of a domain that it misses.
// With `failed_replicates: drop` that estimate alone does without the replicate:
//
//	V = (Σ c over all replicates/Σ c over its own) Σ c (θ_r − θ)² over its own.
//
// A gap is filled with the centre, where it adds nothing to any square or product.
// So covariances stay those of one set of vectors, and no difference gets a negative variance.
type gaps struct {
	// mass is Σ c, and count is Σ 1, over each estimate's gaps.
	mass, count []float64
	// held has the replicates with gaps, if products are wanted. Those need the centre, which is known last.
	held []deviation
}

// noteGaps counts the gaps in a replicate's deviations, and sets them to zero.
func (s *spread) noteGaps(d []float64, c float64) {
	if s.products != nil {
		s.gaps.held = append(s.gaps.held, deviation{values: slices.Clone(d), coefficient: c})
	}
	for j := range d {
		if !kernel.Finite(d[j]) {
			d[j] = 0
			s.gaps.mass[j] += c
			s.gaps.count[j]++
		}
	}
}

// fillGaps brings the sums to what they would be with the centre in each gap.
func (s *spread) fillGaps(onMean bool) {
	centre := make([]float64, len(s.squares))
	for j, count := range s.gaps.count {
		if !onMean || count == 0 || count == s.count {
			continue
		}
		centre[j] = s.plain[j] / (s.count - count)
		s.squares[j] += s.gaps.mass[j] * centre[j] * centre[j]
		s.weighted[j] += s.gaps.mass[j] * centre[j]
		s.plain[j] += count * centre[j]
	}
	for _, held := range s.gaps.held {
		for j, d := range held.values {
			if !kernel.Finite(d) {
				held.values[j] = centre[j]
			}
		}
		s.addProducts(held.values, held.coefficient)
	}
}

// makeUpForGaps scales each estimate's variance up for the replicates that it lacks, or makes it NaN if too few remain.
func (s *spread) makeUpForGaps() {
	factors := kernel.Ones(len(s.squares))
	for j, count := range s.gaps.count {
		switch {
		case count == 0:
		case s.enoughRemain(j):
			factors[j] = s.mass / (s.mass - s.gaps.mass[j])
		default:
			factors[j] = math.NaN()
		}
	}
	kernel.Multiply(s.squares, s.squares, factors)
	if s.products != nil {
		scaleCovariance(s.products, factors)
	}
}

func (s *spread) enoughRemain(estimate int) bool {
	lost := int(s.gaps.count[estimate])
	return enoughRemain(lost, int(s.count)-lost)
}

// describeGaps returns the warning of the estimates whose standard errors rest on fewer replicates, or "".
func (s *spread) describeGaps(request sampling.Request) string {
	if s.gaps == nil {
		return ""
	}
	estimates, most := 0, 0.0
	for j, count := range s.gaps.count {
		withheld := !s.enoughRemain(j) || request.Support != nil && request.Support(j).Lonely
		if count > 0 && !withheld {
			estimates++
			most = max(most, count)
		}
	}
	if estimates == 0 {
		return ""
	}
	return fmt.Sprintf("for %s, up to %g of %g replicates are empty or undefined, and each leaves out its own and "+
		"scales up the rest; such standard errors may be too small, so merge the rarest levels if you can",
		problem.Count(estimates, "estimate"), most, s.count)
}
