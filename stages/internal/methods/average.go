package methods

import (
	"math"
	"slices"

	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
	"svypipe/pipeline/sampling"
)

// This file has `single_psu: average`. An estimate that has rows in H strata, of which S have one PSU, has its
// variance multiplied by H/(H − S), as in R's survey package. Strata without its rows do not count: they would
// pull the average towards zero, or add a variance that the estimate does not have.
//
// The formulas and the replicates' coefficients hold that factor for the whole design, as a tier's scale.
// So an estimate's variance is multiplied by the ratio of its own factor to that.

func (t *settledTier) averages() bool { return t.scale != 1 }

// average gives each domain its factors. One that has nothing to average becomes lonely: a certainty stratum
// has a variance of zero, which says nothing of a sampled one's. rows is that of [newCounter].
func average(tiers []*settledTier, rows []int32, domains []sampling.Rows, supports []sampling.Support) {
	for i, t := range tiers {
		if !t.averages() {
			continue
		}
		counter := newCounter(t, rows)
		for d, domain := range domains {
			if supports[d].Averaging == nil {
				supports[d].Averaging = &sampling.Averaging{Factors: kernel.Ones(len(tiers))}
			}
			n := counter.count(domain)
			switch {
			case n.singles == 0:
			case n.varied:
				supports[d].Averaging.Factors[i] = float64(n.groups) / float64(n.groups-n.singles)
			default:
				supports[d].Lonely = true
			}
		}
	}
}

// averagedSupports returns the support of each estimate, or nil unless their rows are of this design and it averages.
// Another design only supplies totals, and keeps the factor of all its strata.
func averagedSupports(request sampling.Request, design *sampling.Design, tiers []*settledTier) []sampling.Support {
	averages := slices.ContainsFunc(tiers, (*settledTier).averages)
	if !averages || request.Support == nil || request.Units.Design != design {
		return nil
	}
	supports := make([]sampling.Support, len(request.Estimates))
	for j := range supports {
		supports[j] = request.Support(j)
	}
	return supports
}

// averagedTier is a tier's number and its scale. The zero value stands for a tier that does not average.
type averagedTier struct {
	number int
	scale  float64
}

// ratios returns each estimate's own factor over the tier's, or nil if there is none to apply.
func (t averagedTier) ratios(supports []sampling.Support) []float64 {
	if t.scale == 0 || supports == nil {
		return nil
	}
	ratios := make([]float64, len(supports))
	for j, support := range supports {
		ratios[j] = support.Averaging.Factors[t.number] / t.scale
	}
	return ratios
}

// averagingStretch returns what each estimate's deviations are multiplied by, or nil. A replicate does not tell the
// tiers apart, so the first one's ratio serves for all.
func (m *Replication) averagingStretch(request sampling.Request) []float64 {
	first := m.own.tiers[:1]
	stretch := averagedTier{scale: first[0].scale}.ratios(averagedSupports(request, m.own.design, first))
	for j, ratio := range stretch {
		stretch[j] = math.Sqrt(ratio)
	}
	return stretch
}

// scaleCovariance multiplies each variance by its factor, and keeps the correlations. Nil factors are all 1.
func scaleCovariance(covariance *live.Block, factors []float64) {
	for i := range factors {
		for j := range factors {
			covariance.Row(i)[j] *= math.Sqrt(factors[i] * factors[j])
		}
	}
}
