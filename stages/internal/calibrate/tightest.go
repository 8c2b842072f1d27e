package calibrate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"svypipe/stages/internal/solve"
)

// sides says which ends of the bounds move.
type sides struct{ lower, upper bool }

var (
	lowerSide = sides{lower: true}
	upperSide = sides{upper: true}
	bothSides = sides{lower: true, upper: true}
)

// widest is the ratio beyond which widening bounds is not tried.
const widest = 1e6

// tightest advises the nearest bounds that work. It returns "" if the bounds are not what is wrong.
func (p Problem) tightest(ctx context.Context) string {
	if p.Bounds == nil && p.WeightBounds == nil {
		return ""
	}
	// A quick search nearly always finds them. But they have to work as a run would solve them.
	works := func(candidate Problem) bool { return candidate.works(ctx) }
	fails := func(candidate Problem) bool { return !works(candidate) }
	quick := p.quickTrial(ctx)
	var choices []Problem
	if quick != nil {
		choices = p.nearestBounds(quick)
	}
	if quick == nil || slices.ContainsFunc(choices, fails) {
		choices = p.nearestBounds(works)
	}
	if choices == nil {
		return ""
	}
	ranges := make([]string, len(choices))
	for i, choice := range choices {
		ranges[i] = choice.ranges()
	}
	return "The tightest that work: " + strings.Join(ranges, ", or ") + ". Replicates need more room than that"
}

// A trial reports whether a problem with other bounds has a solution.
type trial func(candidate Problem) bool

// quickTrial returns a trial that sets the equation up once, starts from the last solution that it found, and gives up
// early. It is nil for a problem that cannot be [Problem.hastened].
func (p Problem) quickTrial(ctx context.Context) trial {
	p = p.hastened()
	if !p.hasty {
		return nil
	}
	e, err := (&Result{problem: p}).equation(p.Margins.list)
	if err != nil {
		return nil
	}
	return func(candidate Problem) bool {
		bounds, err := candidate.interval()
		if err != nil || ctx.Err() != nil {
			return false
		}
		e.Function, e.Data = candidate.factor(bounds)
		solution, err := e.Solve(p.Run.Name)
		if failure := new(solve.Failure); errors.As(err, &failure) && !failure.OutOfReach && e.Start != nil {
			e.Start = nil // under these bounds, the last solution may lie where F is flat or has no value
			solution, err = e.Solve(p.Run.Name)
		}
		if err == nil {
			e.Start = solution.Params.Values()
		}
		return err == nil
	}
}

// nearestBounds moves the upper side alone, and the lower side alone. If neither is enough, it moves both.
func (p Problem) nearestBounds(works trial) (choices []Problem) {
	for _, side := range []sides{upperSide, lowerSide} {
		if ratio := p.leastRatio(works, side); ratio > 0 {
			choices = append(choices, p.widened(side, ratio))
		}
	}
	if choices != nil {
		return choices
	}
	both := p.leastRatio(works, bothSides)
	if both == 0 {
		return nil
	}
	// One side has decided that ratio, and the other may need less.
	up := cmp.Or(p.widened(lowerSide, both).leastRatio(works, upperSide), both)
	down := cmp.Or(p.widened(upperSide, up).leastRatio(works, lowerSide), both)
	return []Problem{p.widened(upperSide, up).widened(lowerSide, down)}
}

// leastRatio returns the least ratio by which the sides have to move out, or 0 if none is enough.
// It brackets the ratio by fourth powers, and then bisects its logarithm.
func (p Problem) leastRatio(works trial, moving sides) float64 {
	// Near the end many ratios round to the same bounds, which are solved only once.
	type bounds struct{ factor, weight [2]float64 }
	outcomes := map[bounds]bool{}
	enough := func(ratio float64) bool {
		candidate := p.widened(moving, ratio)
		key := bounds{factor: candidate.Bounds.numbers(), weight: candidate.WeightBounds.numbers()}
		if _, tried := outcomes[key]; !tried {
			outcomes[key] = works(candidate)
		}
		return outcomes[key]
	}
	tight, wide := 1.0, 2.0
	for !enough(wide) {
		if wide >= widest {
			return 0
		}
		tight = wide
		wide = min(wide*wide*wide*wide, widest)
	}
	for wide/tight > 1.0001 {
		if middle := math.Sqrt(tight * wide); enough(middle) {
			wide = middle
		} else {
			tight = middle
		}
	}
	return wide
}

// numbers returns what widening changes in a range, which may be nil.
func (r *Range) numbers() [2]float64 {
	if r == nil {
		return [2]float64{}
	}
	return [2]float64{r.low.number, r.high.number}
}

func (p Problem) widened(moving sides, ratio float64) Problem {
	p.Bounds = p.Bounds.widened(moving, ratio)
	p.WeightBounds = p.WeightBounds.widened(moving, ratio)
	return p
}

// widened moves some sides of a range, which may be nil, out by a ratio.
func (r *Range) widened(moving sides, ratio float64) *Range {
	if r == nil {
		return nil
	}
	wide := *r
	if moving.lower {
		wide.low.number = movedOut(r.low.number, ratio, lowerSide)
	}
	if moving.upper {
		wide.high.number = movedOut(r.high.number, ratio, upperSide)
	}
	return &wide
}

// movedOut multiplies a limit by the ratio, or divides it if outwards is towards zero. A limit of 0 or infinity stays.
// The result is rounded outwards to four digits, so that the bounds that are tried are those that a user would type.
func movedOut(number, ratio float64, side sides) float64 {
	if number == 0 || math.IsInf(number, 0) {
		return number
	}
	number *= ratio
	if towardsZero := side.lower == (number > 0); towardsZero {
		number /= ratio * ratio
	}
	round := math.Ceil
	if side.lower {
		round = math.Floor
	}
	exponent := int(math.Floor(math.Log10(math.Abs(number)))) - 3
	digits := round(number / math.Pow10(exponent))
	// Parsing gives the float nearest to the decimal, which a product with a power of ten may miss.
	typed, _ := strconv.ParseFloat(fmt.Sprintf("%.0fe%d", digits, exponent), 64) // it is a number by construction
	return typed
}
