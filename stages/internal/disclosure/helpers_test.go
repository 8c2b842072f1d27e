package disclosure

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"svypipe/internal/kernel"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

// firm is a row of made-up data.
type firm struct {
	unit   int32
	levels [4]int
	values []float64
}

// tabulate makes the table of some groupings with all their margins. A grouping has a bit for each of its columns.
// The cells come in an order that depends on their levels alone.
func tabulate(firms []firm, groupings ...int) *Table {
	compare := func(a, b [4]int) int { return slices.Compare(a[:], b[:]) }
	distinct := func(keys [][4]int) [][4]int { return slices.Compact(slices.SortedFunc(slices.Values(keys), compare)) }
	var finest [][4]int
	for _, f := range firms {
		finest = append(finest, f.levels)
	}
	finest = distinct(finest)
	t := &Table{Parts: len(finest)}
	for subset := range 16 {
		if !slices.ContainsFunc(groupings, func(grouping int) bool { return subset&^grouping == 0 }) {
			continue
		}
		keys, columns := slices.Clone(finest), 0
		for column := range 4 {
			kept := subset >> column & 1
			columns += kept
			for part := range keys {
				keys[part][column] *= kept
			}
		}
		domains := distinct(keys)
		cells := make([][]int32, len(domains))
		for part, key := range keys {
			cell, _ := slices.BinarySearchFunc(domains, key, compare)
			cells[cell] = append(cells[cell], int32(part))
		}
		t.Cells = append(t.Cells, cells...)
		t.Columns = append(t.Columns, slices.Repeat([]int{columns}, len(cells))...)
	}
	var parts []int32
	for _, f := range firms {
		part, _ := slices.BinarySearchFunc(finest, f.levels, compare)
		parts = append(parts, int32(part))
		t.Units = append(t.Units, f.unit)
	}
	for i := range firms[0].values {
		sum := Sum{Name: string(rune('x' + i)), Part: parts, Weight: kernel.Ones(len(firms))}
		for _, f := range firms {
			sum.Values = append(sum.Values, f.values[i])
		}
		t.Sums = append(t.Sums, sum)
	}
	return t
}

// register draws so many rows, of units with so many rows each, over columns with so many levels.
func register(random *rand.Rand, rows, each int, levels ...int) []firm {
	firms := make([]firm, rows)
	for i := range firms {
		firms[i] = firm{unit: int32(i / each), values: []float64{math.Ceil(100 * math.Exp(random.NormFloat64()))}}
		for column, count := range levels {
			firms[i].levels[column] = random.IntN(count)
		}
	}
	return firms
}

func given[T int | float64](value T) stage.Setting[T] {
	return stage.Setting[T]{Value: value, At: problem.Position{Line: 1}}
}

var usualRules = &Rules{MinUnits: given(3), PPercent: given(10.0)}

func protect(t testing.TB, table *Table, rules *Rules) *Pattern {
	t.Helper()
	pattern, err := table.Protect(t.Context(), rules)
	if err != nil {
		t.Fatal(err)
	}
	return pattern
}

// count returns the number of cells of one kind that are withheld.
func (p *Pattern) count(kind string) (count int) {
	for _, verdict := range p.Verdicts {
		count += kernel.Bit(verdict.Withheld && verdict.Kind() == kind)
	}
	return count
}

// span is the tests' own judge of what follows from what: dense elimination in exact fractions.
type span []map[int32]*big.Rat

func (s span) remainder(parts []int32) map[int32]*big.Rat {
	left := map[int32]*big.Rat{}
	for _, part := range parts {
		left[part] = big.NewRat(1, 1)
	}
	for _, row := range s {
		pivot := int32(math.MaxInt32)
		for part := range row {
			pivot = min(pivot, part)
		}
		if left[pivot] == nil {
			continue
		}
		factor := new(big.Rat).Quo(left[pivot], row[pivot])
		for part, value := range row {
			if left[part] == nil {
				left[part] = new(big.Rat)
			}
			if left[part].Sub(left[part], new(big.Rat).Mul(factor, value)).Sign() == 0 {
				delete(left, part)
			}
		}
	}
	return left
}

func (s span) with(cells ...[]int32) span {
	s = slices.Clip(s)
	for _, parts := range cells {
		if left := s.remainder(parts); len(left) > 0 {
			s = append(s, left)
		}
	}
	return s
}

func (s span) has(parts []int32) bool { return len(s.remainder(parts)) == 0 }
