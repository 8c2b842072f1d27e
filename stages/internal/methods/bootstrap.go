package methods

import (
	"cmp"
	"math"
	"math/rand/v2"

	"svypipe/internal/kernel"
	"svypipe/pipeline/sampling"
)

// usualBootstraps is the default number of replicates.
const usualBootstraps = 500

// resampler draws one tier's factors, which have mean 1 and multiply those of the tier above.
type resampler struct {
	tier *settledTier
	// groups lists the units of each group that has a variance.
	groups [][]int32
	// spread is each unit's λ: its factor is 1 + λ e, where e has mean 0 and variance 1.
	spread []float64
	// independent says that the units were selected one by one.
	independent bool
}

// bootstrap is Rao and Wu's rescaled bootstrap, with c = 1/R. A row's multiplier is the product of its
// factors in all tiers. Each replicate has its own random stream, so none depends on which core runs it.
func (p *planner) bootstrap() (*plan, error) {
	if p.layout.Pooled != nil {
		return p.panelBootstrap(), nil
	}
	count := cmp.Or(p.Count, usualBootstraps)
	// All tiers share one coefficient. It takes the largest scale, and the others' spreads make up for that.
	scale := 1.0
	for _, t := range p.tiers {
		scale = max(scale, t.scale)
	}
	resamplers := p.resamplers(scale)
	last := len(resamplers) - 1
	return &plan{
		design:       p.design,
		tier:         p.tiers[last],
		coefficients: equalCoefficients(count, scale/float64(count)),
		multiply: func(replicate int, a []float64) {
			random := p.Random(p.number*MaxReplicates + replicate)
			var above []float64
			for i, s := range resamplers {
				factors := a
				if i < last {
					factors = kernel.Ones(len(s.spread))
				}
				s.draw(random, factors)
				if above != nil {
					for unit, parent := range s.tier.parent {
						factors[unit] *= above[parent]
					}
				}
				above = factors
			}
		},
	}, nil
}

// resamplers sets each unit's λ² to its share of the variance, over the mean square of the multiplier
// that it inherits. A total then has the multistage variance in expectation.
func (p *planner) resamplers(scale float64) []resampler {
	resamplers := make([]resampler, len(p.tiers))
	inherited := kernel.Ones(p.tiers[0].Groups)
	for i, t := range p.tiers {
		s := resampler{
			tier:        t,
			groups:      t.varyingGroups(),
			spread:      make([]float64, len(t.Group)),
			independent: i == 0 && p.layout.Scheme == sampling.Poisson,
		}
		meanSquare := make([]float64, len(t.Group))
		for unit, parent := range t.parent {
			variance := 0.0
			if s.independent || t.sizes[t.Group[unit]] > 1 {
				variance = t.share(unit) * t.scale / scale
			}
			s.spread[unit] = math.Sqrt(variance / inherited[parent])
			meanSquare[unit] = inherited[parent] + variance
		}
		resamplers[i] = s
		inherited = meanSquare
	}
	return resamplers
}

// draw changes factors from 1. In a group of n, e is n/(n − 1) times a unit's count in n − 1 draws, less 1.
// For independent units it is 1 or −1.
func (s resampler) draw(random *rand.Rand, factors []float64) {
	if s.independent {
		for unit, spread := range s.spread {
			factors[unit] += spread * float64(2*random.IntN(2)-1)
		}
		return
	}
	for _, group := range s.groups {
		n := len(group)
		for _, unit := range group {
			factors[unit] -= s.spread[unit]
		}
		gain := float64(n) / float64(n-1)
		for range n - 1 {
			unit := group[random.IntN(n)]
			factors[unit] += gain * s.spread[unit]
		}
		s.keepSize(group, factors)
	}
}

// keepSize scales the factors of a group's uncertain units to a mean of 1, which unequal spreads do not
// give by themselves. A sample by size would otherwise lose the precision that its fixed size gives.
func (s resampler) keepSize(group []int32, factors []float64) {
	var count, sum float64
	unequal := false
	for _, unit := range group {
		if s.spread[unit] > 0 {
			count++
			sum += factors[unit]
		}
		unequal = unequal || s.spread[unit] != s.spread[group[0]]
	}
	if !unequal || count < 2 || sum == 0 {
		return
	}
	for _, unit := range group {
		if s.spread[unit] > 0 {
			factors[unit] *= count / sum
		}
	}
}
