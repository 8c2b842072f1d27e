// Package density tells how much of a sample's weight lies near a threshold.
//
// A count of the rows below a threshold is a step function of it, with no useful derivative. A Gaussian kernel
// smooths the steps, for the variance alone, as R's convey does after Osier (2009).
package density

import (
	"iter"
	"math"
	"slices"

	"svypipe/internal/kernel"
)

// Basis is the rows from which a threshold was estimated. Each group has a threshold of its own.
type Basis struct {
	// Group gives each row its group, or -1.
	Group  []int32
	Groups int
	// Weight is 0 on the rows that took no part.
	Weight []float64
}

// reach is the distance, in bandwidths, past which the kernel counts as 0. Its tails then lack 6e-7 of its mass.
const reach = 5

// Kernel returns K_h(u) = φ(u/h)/h for each row, where u is its distance from the threshold, and h is its group's
// bandwidth. It is 0 where u is missing, and in a group whose u does not vary.
// It also reports whether the values in some group are so [heaped] that the kernel misleads.
func (b Basis) Kernel(u []float64) (heights []float64, misleads bool) {
	bandwidths := make([]float64, 1+b.Groups) // the first is that of group -1
	for group, points := range b.points(u) {
		bandwidths[1+group] = bandwidth(points)
		misleads = misleads || heaped(points, bandwidths[1+group])
	}
	heights = make([]float64, len(u))
	for row, group := range b.Group {
		h := bandwidths[1+group]
		if z := u[row] / h; math.Abs(z) < reach {
			heights[row] = math.Exp(-z*z/2) / (h * math.Sqrt(2*math.Pi))
		}
	}
	return heights, misleads
}

// point is one row's distance and weight.
type point struct{ u, weight float64 }

// points yields each group with its rows that took part. The slice is valid until the next.
func (b Basis) points(u []float64) iter.Seq2[int, []point] {
	return func(yield func(int, []point) bool) {
		order, starts := kernel.SortByGroup(b.Group, b.Groups)
		var points []point
		for group := range b.Groups {
			points = slices.Grow(points[:0], int(starts[group+1]-starts[group]))
			for _, row := range order[starts[group]:starts[group+1]] {
				if b.Weight[row] != 0 && kernel.Finite(u[row]) {
					points = append(points, point{u[row], math.Abs(b.Weight[row])})
				}
			}
			if !yield(group, points) {
				return
			}
		}
	}
}

// bandwidth is Silverman's robust rule, h = 0.9 min(sd, IQR/1.34) n^−0.2, with the weighted sd and interquartile
// range, and Kish's effective n. The normal rule is too wide for incomes, and inflates the variance of S80/S20.
// It reorders the points.
func bandwidth(points []point) float64 {
	if len(points) < 2 {
		return 0
	}
	// Distances from one of the values give a constant a spread of exactly 0.
	origin := points[0].u
	var count, squaredWeights, first, second float64
	for _, p := range points {
		count += p.weight
		squaredWeights += p.weight * p.weight
		first += p.weight * (p.u - origin)
		second += p.weight * (p.u - origin) * (p.u - origin)
	}
	spread := math.Sqrt(max(second-first*first/count, 0) / count)
	if quartiles := reached(points, 0.75*count) - reached(points, 0.25*count); quartiles > 0 {
		spread = min(spread, quartiles/1.34)
	}
	effectiveN := count * count / squaredWeights
	return 0.9 * spread * math.Pow(effectiveN, -0.2)
}

// reached returns the least u at which the cumulative weight is wanted or more. It is Hoare's selection,
// which unlike a sort takes linear time. It reorders the points.
func reached(points []point, wanted float64) float64 {
	for {
		pivot := points[len(points)/2].u
		lower, below := moveFirst(points, pivot)
		if lower > 0 && below >= wanted {
			points = points[:lower]
			continue
		}
		ties, tied := moveFirst(points[lower:], math.Nextafter(pivot, math.Inf(1)))
		if lower+ties == len(points) || below+tied >= wanted {
			return pivot
		}
		points = points[lower+ties:]
		wanted -= below + tied
	}
}

// moveFirst moves the points below a limit to the front, and returns their number and weight.
// They come at random, so it swaps every point and takes no branch.
func moveFirst(points []point, limit float64) (count int, weight float64) {
	for i, p := range points {
		points[i], points[count] = points[count], p
		count += kernel.Bit(p.u < limit)
		weight += kernel.If(p.u < limit, p.weight)
	}
	return count, weight
}
