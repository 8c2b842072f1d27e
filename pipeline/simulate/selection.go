package simulate

import (
	"math/rand/v2"
	"slices"

	"svypipe/pipeline/stage"
)

// selection draws a sample's rows, and returns them in the order of the sorted list, or else the population's.
func (f *frame) selection(random *rand.Rand) (rows []int32) {
	for _, s := range f.strata {
		var chosen []int
		if f.Probability.Given() || f.SortedBy != nil || f.ProportionalTo.Given() {
			chosen = f.unequal(s.probabilities, random)
		} else {
			chosen = simple(random, len(s.psus), s.size)
		}
		for _, i := range chosen {
			rows = appendSome(rows, s.psus[i], f.Within, random)
		}
	}
	if f.SortedBy == nil {
		slices.Sort(rows)
	}
	return rows
}

// unequal draws PSUs that each have a probability of their own.
func (d *design) unequal(probabilities []float64, random *rand.Rand) []int {
	if d.Probability.Given() {
		return poisson(random, probabilities)
	}
	start := random.Float64()
	if d.SortedBy != nil {
		return systematic(start, inOrder(len(probabilities)), probabilities)
	}
	return systematic(start, random.Perm(len(probabilities)), probabilities) // Hartley and Rao (1962)
}

// taken returns how many of the available units are drawn, which is all unless most is given.
func taken(most stage.Setting[int], available int) int {
	if most.Given() {
		return min(most.Value, available)
	}
	return available
}

// appendSome appends a simple random sample of the units to rows.
func appendSome(rows, units []int32, most stage.Setting[int], random *rand.Rand) []int32 {
	size := taken(most, len(units))
	if size == len(units) {
		return append(rows, units...)
	}
	for _, i := range simple(random, len(units), size) {
		rows = append(rows, units[i])
	}
	return rows
}

// simple draws size of the numbers below count without replacement, by Floyd's algorithm (Bentley and Floyd 1987).
func simple(random *rand.Rand, count, size int) []int {
	chosen := make([]int, 0, size)
	seen := make(map[int]bool, size)
	for last := count - size; last < count; last++ {
		pick := random.IntN(last + 1)
		if seen[pick] {
			pick = last
		}
		chosen = append(chosen, pick)
		seen[pick] = true
	}
	return chosen
}

// poisson draws each unit independently.
func poisson(random *rand.Rand, probabilities []float64) (chosen []int) {
	for i, p := range probabilities {
		if random.Float64() < p {
			chosen = append(chosen, i)
		}
	}
	return chosen
}

// systematic lays the units' probabilities end to end in some order, and draws those at start, start + 1 and so on.
// A start that is uniform between 0 and 1 gives each exactly its probability.
func systematic(start float64, order []int, probabilities []float64) (chosen []int) {
	toNext := start
	for _, i := range order {
		toNext -= probabilities[i]
		if toNext < 0 {
			chosen = append(chosen, i)
			toNext++
		}
	}
	return chosen
}

// proportional returns probabilities that add up to size and are in proportion to the measures,
// except that any that would pass 1 is 1. That leaves more for the others, so it repeats until none is capped.
func proportional(measures []float64, size int) []float64 {
	probabilities := make([]float64, len(measures))
	for certain, changed := 0, true; changed; {
		left := float64(size - certain)
		total := 0.0
		for i, m := range measures {
			if probabilities[i] < 1 {
				total += m
			}
		}
		changed = false
		for i, m := range measures {
			if probabilities[i] < 1 {
				probabilities[i] = min(left*m/total, 1)
				if probabilities[i] == 1 {
					certain++
					changed = true
				}
			}
		}
	}
	return probabilities
}
