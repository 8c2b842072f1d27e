package solve

import (
	"math"
	"slices"

	"svypipe/internal/kernel"
)

// patience is the number of iterations without progress after which there is taken to be no root.
const patience = 25

// newton iterates λ ← λ − J⁻¹G(λ) from a point, and returns the best point that it met. Where a whole step does not
// bring it nearer, [system.search] shortens the step. It stops when every gap is within the aim, when no part of a step
// helps, or when its iterations or its patience run out; the caller tells these apart by the gaps.
//
// A cautious iteration limits each step first, so that a root at infinity shows: see [system.cautiousLength].
func (s *system) newton(now point, cautious bool) (best point, iterations int) {
	e := s.equation
	best = now
	idle := 0
	for best.worst > e.aim() && iterations < e.MaxIterations && idle < patience {
		iterations++
		jacobian := s.stepper(now)
		step := jacobian.step(now.gap)
		if cautious {
			step = scaled(s.cautiousLength(now.params, step), step)
		}
		next, found := s.search(now, step, best.norm)
		if !found {
			break
		}
		if e.Hasty && next.norm < 0.3*now.norm { // so near the root, this Jacobian serves for more steps
			next = s.chord(jacobian, next)
		}
		now = next
		// A likelihood has risen with every step, though its gaps may have grown on the way.
		climbed := e.likelihood != nil
		idle++
		if climbed || now.norm < 0.99*best.norm {
			idle = 0
		}
		if climbed || now.norm < best.norm || now.worst <= e.aim() {
			best = now
		}
	}
	return best, iterations
}

// polished takes one more step from a root, if that helps. It takes the gaps from the tolerance to rounding error.
func (s *system) polished(root point, step []float64) point {
	if next := s.at(moved(root.params, 1, step)); next.worst < root.worst {
		return next
	}
	return root
}

// stepper returns the J of Newton's step −J⁻¹G. Where a likelihood is not concave that step may lead downhill, or to a
// saddle. J is then bent toward the likelihood's convex stand-in, no further than it takes to become definite.
func (s *system) stepper(now point) *factor {
	jacobian := s.jacobian(now.params, 0)
	for _, bend := range []float64{0.05, 0.3, 1} {
		if jacobian.indefinite && s.equation.likelihood.Convex != nil {
			jacobian = s.jacobian(now.params, bend)
		}
	}
	return jacobian
}

// search finds a better point along a step, by the best measure that the equation has: its likelihood, else the
// convex function whose gradient is the gap, else the gaps' norm. leastNorm is the smallest norm so far.
func (s *system) search(from point, step []float64, leastNorm float64) (point, bool) {
	if s.equation.likelihood != nil {
		return s.searchLikelihood(from, step)
	}
	whole := s.at(moved(from.params, 1, step))
	if whole.norm <= 0.9*leastNorm {
		return whole, true
	}
	if s.equation.Hasty && (s.outOfReach(whole.params) || s.outOfReach(from.params)) {
		s.gaveUp = true
		return from, false
	}
	if slope := kernel.Dot(step, from.gap); slope < 0 && s.convex() {
		return s.searchConvex(from, whole, step, slope)
	}
	return s.searchNorm(from, whole, step)
}

// outOfReach reports whether the totals fall short of their targets along a direction d, however far λ goes that way.
// Far out, each h is at its upper bound where x'd > 0, and at its lower one where x'd < 0. If C is X, no values
// within the bounds make d'G larger than those do. So if it is still negative there is no root (Farkas's lemma).
func (s *system) outOfReach(direction []float64) bool {
	const far = 1e30
	forgiven := 0.0
	for j, d := range direction {
		forgiven += math.Abs(d) * s.equation.Tolerance * s.equation.scales[j]
	}
	limit := s.at(scaled(far, direction))
	return kernel.Finite(limit.norm) && kernel.Dot(direction, limit.gap) < -forgiven
}

// convex reports whether the gap is the gradient of a convex function. It is that of Σ w H(x'λ) − target'λ, where
// H' = h, if there is one predictor, C is X, h rises and no weight is negative.
func (s *system) convex() bool {
	negative := func(w float64) bool { return w < 0 }
	return len(s.x) == 1 && s.equation.symmetric() && !slices.ContainsFunc(s.weights, negative)
}

// searchLikelihood halves the step until the likelihood is no lower, but for rounding.
func (s *system) searchLikelihood(from point, step []float64) (point, bool) {
	const rounding = 1e-11
	before := from.loss
	if before == nil {
		before = s.lossAt(from.params)
	}
	for length := 1.0; length > 1e-12; length /= 2 {
		params := moved(from.params, length, step)
		if after := s.lossAt(params); after.value <= before.value+rounding*before.size {
			reached := s.at(params)
			reached.loss = after
			return reached, true
		}
	}
	return from, false
}

// searchConvex goes toward the minimum, along step, of the convex function whose gradient is the gap. Unlike the gaps'
// norm, that keeps falling where bounds make the equation flat. It bisects between a length at which the function
// still falls and one at which it rises, until the slope has lost half its size.
// trial is the point at the whole step, and slope is the function's slope at from.
func (s *system) searchConvex(from, trial point, step []float64, slope float64) (point, bool) {
	short, long := 0.0, 1.0
	length := long
	reached := from
	for range 60 {
		slopeThere := kernel.Dot(step, trial.gap)
		if falling := slopeThere <= 0 && !math.IsInf(trial.norm, 0); falling {
			short = length
			reached = trial
			if length == 1 || slopeThere > 0.5*slope {
				break
			}
		} else {
			long = length
		}
		length = (short + long) / 2
		if short == 0 && long < 0.3 { // the step is far too long, and halving would be slow
			length = long / 8
		}
		trial = s.at(moved(from.params, length, step))
	}
	return reached, short > 0
}

// searchNorm shortens the step until the gaps' norm falls, by Armijo's rule. trial is the point at the whole step.
func (s *system) searchNorm(from, trial point, step []float64) (point, bool) {
	for length := 1.0; length > 1e-16; {
		if trial.norm < (1-1e-4*length)*from.norm {
			return trial, true
		}
		length /= 3
		trial = s.at(moved(from.params, length, step))
	}
	return from, false
}

// chord iterates with a Jacobian from elsewhere, which costs one pass over the rows a step, for as long as that
// converges quickly. Broyden's updates correct the Jacobian along the steps taken, and need only those steps: from
// z = −J⁻¹G, each earlier step s_i adds s_{i+1} s_i'z/s_i's_i to z, and the last divides z by 1 − s_i'z/s_i's_i.
func (s *system) chord(jacobian *factor, now point) point {
	const mostSteps = 20
	// The inner product counts each parameter by its column's size, so that the units of a term change nothing.
	inner := func(a, b []float64) (sum float64) {
		for j, size := range jacobian.x.sizes {
			sum += a[j] * b[j] * size * size
		}
		return sum
	}
	var steps [][]float64
	for now.worst > s.equation.aim() && len(steps) < mostSteps {
		step := jacobian.step(now.gap)
		for i, earlier := range steps {
			share := inner(earlier, step) / inner(earlier, earlier)
			if i+1 < len(steps) {
				kernel.Axpy(step, share, steps[i+1])
			} else {
				step = scaled(1/(1-share), step)
			}
		}
		next := s.at(moved(now.params, 1, step))
		if next.norm > 0.7*now.norm {
			break
		}
		now = next
		steps = append(steps, step)
	}
	return now
}
