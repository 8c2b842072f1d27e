package methods

import (
	"context"
	"fmt"
	"math"
	"slices"

	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
	"svypipe/pipeline/sampling"
)

// This file has `corrections: [clusters]`. If the model's errors are correlated within a PSU, they add the square of
// the PSU's total of m_k, and not the squares of its rows. The sample's total M_j also varies with the sampling within
// the PSU, and with response. Other terms have counted both, so they are taken off:
//
//	Σ_j f_j (M_j² − V̂(M_j)).
//
// For a PSU of one row that is f_k P_k m_k², the term for independent errors.

// hasClusters reports whether some PSU may hold several of the estimates' rows.
func (l *Linearization) hasClusters(units *sampling.Units) bool {
	return l.layoutOf(units.Design).Clustered || units.Parent != nil
}

// clusteredModelForm returns the model's term for errors that are correlated within PSUs.
func (l *Linearization) clusteredModelForm(tape *live.Tape, request sampling.Request) quadratic {
	units := request.Units
	r := l.remainderOf(units.Design)
	rows, _ := units.RowsIn(units.Design.Units)
	psu := follow(r.tiers[0].Unit, rows)
	q := r.groupForm(units, psu)
	if q.isEmpty() || request.Response == nil {
		return q
	}

	// Each stage at which groups respond takes its part of 1 − P_k, and single rows have the rest.
	reached := kernel.Ones(len(psu))
	for _, source := range tape.Sources() {
		noise, isNoise := source.Origin().(*sampling.Noise)
		if !isNoise {
			continue
		}
		group, variance := respondingGroups(noise, units)
		if group == nil {
			continue
		}
		if _, withinPSUs := kernel.Containers(group, psu); !withinPSUs {
			continue
		}
		part := make([]float64, len(psu))
		for row := range part {
			part[row] = min(reached[row]*variance[row], reached[row]-request.Response[row])
			reached[row] -= part[row]
		}
		q.addScaled(roots(part), r.groupForm(units, group).negated())
	}
	kernel.Axpy(reached, -1, request.Response)
	q.squares = append(q.squares, rowForm(r.layout(), units, reached).negated().squares...)
	return q
}

// respondingGroups returns the groups of units' rows that a noise moves together, and each row's 1 − p.
// It returns nil if the noise moves the rows one by one, or belongs to other rows.
func respondingGroups(noise *sampling.Noise, units *sampling.Units) (group []int32, variance []float64) {
	rows, descends := units.RowsIn(noise.Units)
	switch {
	case !descends:
		return nil, nil
	case rows == nil:
		return noise.Unit, noise.Variance
	}
	variance = kernel.Gather(make([]float64, len(rows)), noise.Variance, rows)
	if noise.Unit == nil {
		return rows, variance
	}
	return follow(noise.Unit, rows), variance
}

// negated returns minus a form that has only sums of squares.
func (q quadratic) negated() (minus quadratic) {
	for _, form := range q.squares {
		coefficient := make([]float64, len(form.Coefficient))
		kernel.Axpy(coefficient, -1, form.Coefficient)
		form.Coefficient = coefficient
		minus.add(form)
	}
	return minus
}

// clustersCaution returns the warning of the estimate whose variance the correction would raise most, or "".
// With independent errors, the squares of n PSUs' totals stray from their expectation by the share √(2/n). A rise
// within three times that, on the share f of the variance that the model's term holds, may be chance.
func (l *Linearization) clustersCaution(
	ctx context.Context, tape *live.Tape, request sampling.Request, result sampling.Result,
) string {
	if !l.Model || l.Corrections.Clusters || !l.hasClusters(request.Units) || ctx.Err() != nil {
		return ""
	}
	psus := l.prepare(request.Units.Design).tiers[0]
	if psus.Fraction == nil || slices.Max(psus.Fraction) < materialLoss {
		return ""
	}
	some, first := window(request, mostJudged)
	clustered := make([]float64, len(some.Estimates))
	m := live.NewGradient(len(clustered))
	if err := some.Model(0, len(clustered), m); err != nil {
		return ""
	}
	l.clusteredModelForm(tape, request).addTo(clustered, nil, m, nil)

	fraction := kernel.Sum(psus.Fraction) / float64(len(psus.Fraction))
	worst, largest := 0, 0.0
	for i, term := range clustered {
		j := first + i
		// In a domain's total, belonging to the domain counts as an error, which says nothing of the outcome's.
		if request.HasTotals && request.Support != nil && request.Support(j).DF < float64(len(psus.Group)-psus.Groups) {
			continue
		}
		rise := (term - result.Model[j]) / result.Variance[j]
		count := float64(len(psus.Group))
		if request.Support != nil {
			count = min(count, request.Support(j).DF+1)
		}
		byChance := 3 * fraction * math.Sqrt(2/count)
		if share := rise / (1 + rise); judgeable(request, result, j) && rise > byChance && share > largest {
			worst, largest = j, share
		}
	}
	if largest < materialLoss {
		return ""
	}
	return fmt.Sprintf("`inference: model` takes the rows' errors as independent, but those of a PSU are alike, "+
		"so the variance of %s is about %.0f%% too small; add `clusters` to the variance stage's `corrections`",
		request.Name(worst), 100*largest)
}
