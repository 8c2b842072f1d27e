package methods

import (
	"context"
	"fmt"
	"slices"

	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
	"svypipe/pipeline/sampling"
	"svypipe/stages/internal/leverage"
)

// stretched returns the tape on which a pull-back enlarges the residuals of each fit that is chosen.
func (l *Linearization) stretched(tape *live.Tape, chosen func(*leverage.Fit) bool) (*live.Tape, error) {
	factors := map[*live.Var][]float64{}
	for fit, weight := range live.Find[*leverage.Fit](tape.Linear()) {
		if !chosen(fit) {
			continue
		}
		stretch, err := l.stretchOf(fit)
		if err != nil {
			return nil, fmt.Errorf("stage %s is too large for the correction `leverage`, since %w; "+
				"list the other `corrections` without it", fit.Stage, err)
		}
		factors[weight] = stretch
	}
	return tape.Scaled(factors), nil
}

// stretchOf returns a fit's factors. Those of a calibration are found once for all the tables below it.
func (l *Linearization) stretchOf(fit *leverage.Fit) ([]float64, error) {
	if known, ok := l.stretches.Load(fit); ok {
		return known.([]float64), nil
	}
	design := fit.Units.Design
	t := l.prepare(design).tiers[0]
	rows, _ := fit.Units.RowsIn(design.Units)
	psus := t.forLeverage(rows, l.centres(design))
	if t.pooling != nil {
		pooled := t.pooledTier().forLeverage(rows, psus.Centred)
		psus.Pooled, psus.Period = &pooled, follow(design.Units.Periods.Index, rows)
	}
	stretch, err := fit.Stretch(psus)
	if err == nil && !fit.Regression {
		l.stretches.Store(fit, stretch)
	}
	return stretch, err
}

// forLeverage lists the tier's units and groups. rows is that of [newCounter].
func (t *settledTier) forLeverage(rows []int32, centred bool) leverage.PSUs {
	psus := leverage.PSUs{Rows: sampling.MembersOf(follow(t.Unit, rows), len(t.Group)), Centred: centred}
	members := sampling.MembersOf(t.Group, t.Groups)
	for stratum := range t.Groups {
		psus.Strata = append(psus.Strata, members.Of(stratum))
	}
	return psus
}

// countPSUs returns a design's number of PSUs, which with periods is their mean in one, and that number in words.
func (l *Linearization) countPSUs(design *sampling.Design) (count int, words string) {
	count = len(l.prepare(design).tiers[0].Group)
	if periods := design.Units.Periods; periods != nil {
		count /= periods.Count
		return count, fmt.Sprintf("about %d PSUs a period", count)
	}
	return count, fmt.Sprintf("%d PSUs", count)
}

// centres reports whether a design's formula compares each PSU with its stratum's mean.
func (l *Linearization) centres(design *sampling.Design) bool {
	return l.layoutOf(design).Scheme != sampling.Poisson && !l.ignoresStrata(design)
}

// notableRise is that of a variance which is worth a warning. Without it, a 95% interval covers less than 93%.
const notableRise = 1.2

// mayBeCrowded reports whether a fit is worth trying the correction on, which an ordinary design should not pay for.
// The mean leverage is about the parameters for each PSU, and the largest ones may be twice that. But one coefficient
// of a regression may rest on a few PSUs however few terms there are, and in a small design that is cheap to find.
func (l *Linearization) mayBeCrowded(fit *leverage.Fit) bool {
	const notableShare = (1 - 1/notableRise) / 2
	psus, _ := l.countPSUs(fit.Units.Design)
	if fit.Regression && psus <= smallDesign && len(fit.Units.Design.Weight) <= judgedCells {
		return true
	}
	return float64(fit.Solution.Parameters()-1) >= notableShare*float64(psus)
}

// leverageCaution returns the warning of a variance that the correction would raise notably, or "".
func (l *Linearization) leverageCaution(
	ctx context.Context, tape *live.Tape, request sampling.Request, result sampling.Result,
) string {
	var crowded []*leverage.Fit
	for fit := range live.Find[*leverage.Fit](tape.Linear()) {
		if l.mayBeCrowded(fit) {
			crowded = append(crowded, fit)
		}
	}
	if crowded == nil {
		return ""
	}
	tape, err := l.stretched(tape, func(fit *leverage.Fit) bool { return slices.Contains(crowded, fit) })
	if err != nil {
		return ""
	}
	some, first := window(request, mostJudged)
	corrected, err := l.estimateOn(ctx, tape, some)
	if err != nil {
		return ""
	}
	worst, rise := 0, 0.0
	for j, variance := range corrected.Variance {
		ratio := variance / result.Variance[first+j]
		if judgeable(request, result, first+j) && kernel.Finite(ratio) && ratio > rise {
			worst, rise = first+j, ratio
		}
	}
	if rise < notableRise {
		return ""
	}
	widest := slices.MaxFunc(crowded, func(a, b *leverage.Fit) int {
		return a.Solution.Parameters() - b.Solution.Parameters()
	})
	_, psus := l.countPSUs(widest.Units.Design)
	return fmt.Sprintf("the variance of %s is about %.0f%% too small, since stage %s fits %d controls or terms to "+
		"%s; add `leverage` to the `corrections` of a variance stage above this one, or fit fewer",
		request.Name(worst), 100*(1-1/rise), widest.Stage, widest.Solution.Parameters(), psus)
}
