package density

import (
	"cmp"
	"math"
	"slices"

	"svypipe/internal/kernel"
)

const (
	// largestHeap is the most that m may be, in units of σ. S80/S20 is the most sensitive of the usual figures,
	// and about there its standard error begins to be a tenth too small.
	largestHeap = 0.5
	// fewestRows make a heap. A household's members share their income, and are none.
	fewestRows = 10
	// feltWithin is the distance, in bandwidths, past which a heap hardly enters a linear form.
	feltWithin = 3
)

// heaped reports whether one group's values near the threshold are tied so heavily that a kernel of bandwidth h
// misleads. It reorders the points.
//
// The kernel lets weight cross the threshold bit by bit, and tied rows cross all at once. Let p be the share of the
// weight below it, whose sampling error is about σ = √(p(1 − p)/n) with Kish's n. From sample to sample the threshold
// lands anywhere within p ± 2σ. If it lands in a heap with the share m, then the share on either side misses its
// smooth value by an amount that is uniform over a width m, and has the variance m²/12. Linear forms lack that term.
// So values are heaped if the root mean square of m, over p ± 2σ, is large beside σ.
func heaped(points []point, h float64) bool {
	if h == 0 { // the two sides are one estimate, or the values are constant
		return false
	}
	var whole, squaredWeights, below float64
	for _, p := range points {
		whole += p.weight
		squaredWeights += p.weight * p.weight
		below += kernel.If(p.u < 0, p.weight) + kernel.If(p.u == 0, p.weight/2)
	}
	// From here on, shares are in units of weight.
	share := below / whole
	sigma := math.Sqrt(share * (1 - share) * squaredWeights)
	from, to := max(below-2*sigma, 0), min(below+2*sigma, whole)

	var squares float64
	for _, t := range tiesBetween(points, from, to) {
		if t.rows >= fewestRows && math.Abs(t.u) < feltWithin*h {
			overlap := min(t.before+t.weight, to) - max(t.before, from)
			squares += overlap * t.weight * t.weight
		}
	}
	return math.Sqrt(squares/(to-from)) > largestHeap*sigma
}

// tie is the rows that share one value. before is the weight of all lower values.
type tie struct {
	u, weight, before float64
	rows              int
}

// tiesBetween lists, in order, the values over which the cumulative weight passes from one amount to another.
func tiesBetween(points []point, from, to float64) []tie {
	lowest, highest := reached(points, from), reached(points, to)
	lower, before := moveFirst(points, lowest)
	count, _ := moveFirst(points[lower:], math.Nextafter(highest, math.Inf(1)))
	near := points[lower:][:count]
	slices.SortFunc(near, func(a, b point) int { return cmp.Compare(a.u, b.u) })
	var ties []tie
	for i, p := range near {
		if i == 0 || p.u != near[i-1].u {
			ties = append(ties, tie{u: p.u, before: before})
		}
		last := &ties[len(ties)-1]
		last.rows++
		last.weight += p.weight
		before += p.weight
	}
	return ties
}
