package estimate

import (
	"fmt"
	"math"

	"svypipe/pipeline/live"
	"svypipe/pipeline/problem"
)

// A quantile reads a winsorized column as fixed, so the check of how far that stage moves an estimate passes it by.
// But one that lies among the cut values is far too low, and its interval is squeezed with them.
// So F(q) is found again from the values as they were, and compared with its standard error.

// cutMark is the step by which a stage marks a column whose large values it has pulled in.
type cutMark interface {
	Uncut() (stage string, values []float64)
}

// uncutShare is F(q) in each domain, without the cuts of one stage.
type uncutShare struct {
	stage, item string
	share       []float64
}

// uncutShares has an entry for each stage that has cut the quantile's column, or one that it is made of.
func (in *Arguments) uncutShares(q []float64) (all []uncutShare) {
	if !in.Values[0].Live() {
		return nil
	}
	tape := live.NewTape(in.Values[0])
	for mark, column := range live.Find[cutMark](tape) {
		stage, before := mark.Uncut()
		uncut, err := tape.NewReplay().Outputs([]live.Change{{Source: column, Values: before}}, live.Solution{})
		if err != nil {
			continue // a stage between cannot do without the cuts, so there is nothing to compare with
		}
		share, total := make([]float64, len(q)), make([]float64, len(q))
		weights := in.by.sample().Weight.Values()
		for row, d := range in.by.support(in.term.subset).domain {
			if d < 0 {
				continue
			}
			total[d] += weights[row]
			if uncut[0][row] <= q[d] {
				share[d] += weights[row]
			}
		}
		for d := range share {
			share[d] /= total[d]
		}
		all = append(all, uncutShare{stage: stage, item: in.Names[0], share: share})
	}
	return all
}

// warnOfCuts takes the variance of each F(q).
func (s *Sample) warnOfCuts(w *woodruff, variances []float64) {
	for _, uncut := range w.uncut {
		for d, share := range uncut.share {
			if math.Abs(share-w.reached[d]) > math.Sqrt(variances[d])+shareRounding {
				s.Source.Warn(problem.Position{}, fmt.Sprintf("stage %s moves a quantile of %s by more than its "+
					"standard error, and an interval does not allow for that bias; "+
					"take quantiles from a stage above it", uncut.stage, uncut.item))
				break
			}
		}
	}
}
