package kernel

import (
	"cmp"
	"math"
	"slices"
)

// SortByValue returns some places in increasing order of their values, and may change the list. Ties keep the list's
// order, and values that are not finite come last.
//
// It is a radix sort, from the lowest digit up. On 70,000 values that takes a fifth of the time of slices.SortFunc.
func SortByValue(places []int32, values []float64) []int32 {
	const (
		digitBits = 11
		digits    = (64 + digitBits - 1) / digitBits
		base      = 1 << digitBits
	)
	if len(places) < base/4 {
		byValue := func(a, b int32) int { return cmp.Compare(sortKey(values[a]), sortKey(values[b])) }
		slices.SortStableFunc(places, byValue)
		return places
	}
	keys := make([]uint64, len(places))
	counts := make([][base]int32, digits)
	for i, place := range places {
		keys[i] = sortKey(values[place])
		for digit := range counts {
			counts[digit][keys[i]>>(digit*digitBits)%base]++
		}
	}
	nextKeys, nextPlaces := make([]uint64, len(places)), make([]int32, len(places))
	for digit := range counts {
		shift, starts := digit*digitBits, &counts[digit]
		if int(starts[keys[0]>>shift%base]) == len(keys) {
			continue // all have the same digit, as whole numbers do in the low ones
		}
		start := int32(0)
		for j, count := range starts {
			starts[j] = start
			start += count
		}
		for i, key := range keys {
			next := &starts[key>>shift%base]
			nextKeys[*next], nextPlaces[*next] = key, places[i]
			*next++
		}
		keys, nextKeys = nextKeys, keys
		places, nextPlaces = nextPlaces, places
	}
	return places
}

// sortKey returns whole numbers in the order of the floats: a negative one has all its bits turned over, and any other
// only its sign. Adding 0 makes −0 a tie with 0.
func sortKey(x float64) uint64 {
	bits := math.Float64bits(FiniteOr(x, math.Inf(1)) + 0)
	return bits ^ (uint64(int64(bits)>>63) | 1<<63)
}
