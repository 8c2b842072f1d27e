package methods

import (
	"fmt"
	"math"
	"slices"
	"sync"

	"svypipe/pipeline/live"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/sampling"
)

// trimMark is the step by which a column that accepts a bias can be found on a tape.
type trimMark struct {
	live.Alias
	stage  string
	before []float64
	cure   string
}

// Trimmed marks a column whose extreme values a stage has cut, so that estimates can be told what that did to them.
// cure tells the user how to cut less.
func Trimmed(stage, cure string, before, after *live.Var) *live.Var {
	if slices.Equal(before.Values(), after.Values()) {
		return after
	}
	return live.Apply(stage, trimMark{stage: stage, before: before.Values(), cure: cure}, len(after.Values()), after)
}

// trimmed is a marked column.
type trimmed struct {
	mark   trimMark
	column *live.Var
}

// lastTrims returns the trims that are judged. Each costs a pass through all the stages below it, so many rounds on a
// large sample would cost the square of their number. The last ones have the most say.
func lastTrims(tape *live.Tape) (trims []trimmed) {
	const fewest, cells = 20, 1 << 21
	for mark, column := range live.Find[trimMark](tape) {
		trims = append(trims, trimmed{mark, column})
	}
	if trims == nil {
		return nil
	}
	most := max(fewest, cells/max(len(trims[0].mark.before), 1))
	return trims[max(len(trims)-most, 0):]
}

// trimCautions warns of each trim that moves an estimate by more than its standard error, which no interval allows
// for. It redoes the stages below the trim with the column as it was before. If they then fail, it cannot tell.
func trimCautions(request sampling.Request, result sampling.Result) (warnings []string) {
	tape := live.NewTape(request.Statistic.Inputs()...)
	replay := sync.OnceValue(tape.NewReplay)
	for _, trim := range lastTrims(tape) {
		mark, column := trim.mark, trim.column
		untrimmed := make([]float64, len(request.Estimates))
		in, err := replay().Outputs([]live.Change{{Source: column, Values: mark.before}}, live.Solution{})
		if err != nil || request.Statistic.Evaluate(in, untrimmed) != nil {
			continue
		}
		moved, worst, farthest := 0, 0, 0.0
		for j, estimate := range request.Estimates {
			shift := math.Abs(estimate-untrimmed[j]) / math.Sqrt(result.Variance[j])
			if !(shift > 1) || !judgeable(request, result, j) {
				continue
			}
			moved++
			if shift > farthest {
				worst, farthest = j, shift
			}
		}
		if moved == 0 {
			continue
		}
		others := ""
		if moved > 1 {
			others = fmt.Sprintf(" (and %s by more than one)", problem.Count(moved-1, "other estimate"))
		}
		warnings = append(warnings, fmt.Sprintf("stage %s moves %s by %.1f standard errors%s, "+
			"and an interval does not allow for that bias; "+
			"%s, unless what it cuts is known to be wrong or unique",
			mark.stage, request.Name(worst), farthest, others, mark.cure))
	}
	return warnings
}
