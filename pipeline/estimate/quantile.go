package estimate

import (
	"math"

	"svypipe/internal/kernel"
	"svypipe/pipeline/internal/density"
	"svypipe/pipeline/live"
)

// A quantile q = min{y : F(y) ≥ p} has no derivative. Its variance comes from that of F(q), the share of the weight
// at or below the full-sample q, through the line
//
//	q + slope × (F(q) − the full sample's F(q)).
//
// A quantile that is shown takes the slope that gives it Woodruff's standard error, under every method. One inside an
// argument takes −1/f(q), with the kernel density that conditions on it use too, so that the two nearly cancel. That is
// its linear form, and other replicates compute it again.

// quantile returns the line through the quantile at p. Inside an argument, that is only its linear form.
func (in *Arguments) quantile(p float64) *live.Var {
	stage, by, y := in.stage(), in.by, in.Values[0]
	step := by.quantilesOf(y.Stepwise(), in.term.subset)
	exact := step.add(p)
	if by.unmeasured || in.inner && !exact.Live() {
		return exact
	}
	share := in.shareUpTo(exact.Values())
	if in.inner {
		return in.innerQuantile(exact, share)
	}
	in.term.exact = exact
	in.term.woodruff = &woodruff{
		line:    line{at: exact.Values(), reached: share.Values(), slope: make([]float64, by.count)},
		share:   share,
		support: by.support(in.term.subset).each,
		full:    step.distributions,
		imputed: y.Live(),
		uncut:   in.uncutShares(exact.Values()),
	}
	return live.Apply(stage, in.term.woodruff, by.count, share)
}

// shareUpTo returns F(q) in each domain, for fixed values q.
func (in *Arguments) shareUpTo(q []float64) *live.Var {
	cells := in.by.tabulation.cells
	below := within(in.stage(), cells.withGhosts(in.term.subset), in.atOrBelow(q))
	return in.Smooth(quotient, in.by.gather(cells.sum(below)), in.Count())
}

// atOrBelow returns 1 for each row, ghosts included, whose value is at most its domain's q.
func (in *Arguments) atOrBelow(q []float64) *live.Var {
	stage, by, cells, y := in.stage(), in.by, in.by.tabulation.cells, in.Values[0]
	if cells.moving == nil && !y.Live() && (in.term.subset == nil || !in.term.subset.Live()) {
		// Nothing moves, so no step has to be recorded. No value is at or below the limit of cell -1.
		limits := append([]float64{math.NaN()}, kernel.Gather(make([]float64, len(by.ofCell)), q, by.ofCell)...)
		below := make([]float64, len(cells.cell))
		for row, value := range y.Values() {
			below[row] = kernel.Indicator(value <= limits[cells.cell[row]+1])
		}
		return live.Fixed(below)
	}
	what := "the quantile of " + in.Names[0]
	cell := cells.moving
	if cell == nil {
		cell = live.Fixed(asNumbers(cells.cell))
	}
	limit := jump(what, func(in [][]float64, out []float64) {
		for row, c := range in[0] {
			out[row] = math.NaN()
			if c >= 0 {
				out[row] = q[by.ofCell[int(c)]]
			}
		}
	}).Of(stage, cell)
	// y may itself hold estimates, as in median(abs(y - median(y))), and q is then a threshold like any other.
	return live.Classify(stage, in.Names[0], jump(what, func(in [][]float64, out []float64) {
		for row, y := range in[0] {
			out[row] = kernel.Indicator(y <= in[1][row])
		}
	}), cells.withGhostsOnEdge(y), limit)
}

// innerQuantile gives a quantile the linear form with dq = −dF(q)/f(q).
func (in *Arguments) innerQuantile(exact, share *live.Var) *live.Var {
	by, y, q := in.by, in.Values[0].Values(), exact.Values()
	domain := by.support(in.term.subset).domain
	return live.WithLinear(exact, func() *live.Var {
		basis := density.Basis{Group: domain, Groups: by.count, Weight: by.sample().Weight.Values()}
		u := kernel.Gather(make([]float64, len(y)), q, domain)
		for row, limit := range u {
			u[row] = y[row] - limit
		}
		heights, heaped := basis.Kernel(u)
		// f(q) = Σ w K_h(y − q) / Σ w
		count, mass := make([]float64, by.count), make([]float64, by.count)
		for row, height := range heights {
			if d := basis.Group[row]; d >= 0 {
				count[d] += basis.Weight[row]
				mass[d] += basis.Weight[row] * height
			}
		}
		l := line{at: q, reached: share.Values(), slope: make([]float64, by.count)}
		for d := range l.slope {
			l.slope[d] = kernel.FiniteOr(-count[d]/mass[d], 0) // a constant has no density, and its quantile stays
		}
		linear := live.Apply(in.stage(), l, by.count, share)
		if heaped {
			return live.MarkHeaped(in.stage(), in.Names[0], linear)
		}
		return linear
	})
}

// line is the step from F(q) to at + slope × (F(q) − reached).
type line struct {
	live.Function
	at, reached, slope []float64
}

func (l line) Apply(_ []float64, in, out [][]float64) {
	for d, share := range in[0] {
		out[0][d] = l.at[d] + l.slope[d]*(share-l.reached[d])
	}
}

func (l line) Linearize(live.Point) (live.PullBack, error) {
	return func(out, in []*live.Gradient) { in[0].Add(out[0], l.slope) }, nil
}

// woodruff is the line of a quantile that is shown. Its slope depends on the variance method, so [Measure] finds it on
// the tape, and settles it before anything else is measured.
type woodruff struct {
	line
	share   *live.Var
	support []*Support
	full    []distribution
	// imputed says that the values themselves depend on the sample.
	imputed bool
	uncut   []uncutShare
	// intervals is nil until it is settled.
	intervals []woodruffInterval
}

// woodruffInterval is a quantile's interval in one domain.
type woodruffInterval struct {
	low, high float64
	// open says that a limit is missing, so that there is no standard error. lost says that F(q) has none either.
	open, lost bool
}

// settle takes the variance and degrees of freedom of each F(q). Woodruff's limits are the quantiles at F(q) ± t·se,
// and the quantile's standard error is their distance over 2t.
func (w *woodruff) settle(variances, df []float64, critical *Critical) {
	w.intervals = make([]woodruffInterval, len(variances))
	for d, variance := range variances {
		share := w.reached[d]
		se := math.Sqrt(variance)
		t := critical.T(df[d])
		low := w.full[d].quantile(share - t*se)
		high := w.full[d].quantile(share + t*se)
		slope := -(high - low) / (2 * t * se)
		if variance < roundingShare*share*share { // a census, or a control
			low, high = w.at[d], w.at[d]
			slope = 0
		}
		// At the largest value F(q) is 1 in every replicate, which says nothing unless there is no other unit to see.
		known := w.support[d].enumerated && !w.imputed
		if share > 1-shareRounding && !known {
			low, high, slope = math.NaN(), math.NaN(), math.NaN()
		}
		w.slope[d] = kernel.FiniteOr(slope, 0)
		w.intervals[d] = woodruffInterval{low: low, high: high, open: math.IsNaN(slope), lost: math.IsNaN(se)}
	}
}
