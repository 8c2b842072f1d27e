package rescale

import (
	"math"
	"slices"

	"svypipe/internal/kernel"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

// warnOfUnevenBlend warns if the factors read as the shares of a stack's parts, and are not. With factors f_p that add
// up to 1 and weights that add up to T_p, part p gets f_p T_p/Σ f T of the blend, which is f_p only if all T_p agree.
// Samples that were raked to shares each keep a sum of their own.
func (s *settings) warnOfUnevenBlend(r *stage.Run, factors []float64) {
	// Thirds are written 0.33, and the populations of a few pooled years differ a little.
	const ofSum, ofShare = 0.011, 0.02
	given, sums := factorsOfParts(r.From, factors)
	if len(given) < 2 || math.Abs(kernel.Sum(given)-1) > ofSum {
		return
	}
	whole := kernel.Dot(given, sums)
	var sumTexts, shareTexts []string
	uneven := false
	for p, factor := range given {
		share := factor * sums[p] / whole
		uneven = uneven || math.Abs(share-factor) > ofShare
		sumTexts = append(sumTexts, problem.Number(sums[p]))
		shareTexts = append(shareTexts, problem.Number(math.Round(100*share))+"%")
	}
	if uneven {
		r.Warnf(s.Multiply.At, "the factors add up to 1, but the weights of the stack's parts add up to %s, so the "+
			"parts make %s of the blend; first give them one size, by a rescale with `sum` and the stack's label "+
			"as `within`", problem.Few(sumTexts), problem.Few(shareTexts))
	}
}

// factorsOfParts returns the factor and the sum of weights of each part of a stack.
// It returns nil if the data is no stack, or if some part has no weight or several factors.
func factorsOfParts(data *stage.Data, factors []float64) (given, sums []float64) {
	weights, first := data.Weight.Values(), 0
	for _, part := range data.Units.Parts {
		own := weights[first : first+part.ID.Len()]
		weighted := slices.IndexFunc(own, func(w float64) bool { return w != 0 })
		if weighted < 0 {
			return nil, nil
		}
		factor := factors[first+weighted]
		for row, w := range own {
			if w != 0 && factors[first+row] != factor {
				return nil, nil
			}
		}
		given, sums = append(given, factor), append(sums, kernel.Sum(own))
		first += len(own)
	}
	return given, sums
}
