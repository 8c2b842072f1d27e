package kernel

import (
	"math"
	"slices"
	"sync"
)

// Gather sets out[i] to x[index[i]], or to 0 where the index is negative, and returns out.
func Gather(out, x []float64, index []int32) []float64 {
	out = out[:len(index)]
	for i, j := range index {
		if j < 0 {
			out[i] = 0
		} else {
			out[i] = x[j]
		}
	}
	return out
}

// Sequence returns the numbers from 0 to n-1.
func Sequence(n int) []int32 {
	numbers := make([]int32, n)
	for i := range numbers {
		numbers[i] = int32(i)
	}
	return numbers
}

// CodesAsNumbers returns the codes of a text column as a lineage holds them, with NaN for a missing one.
func CodesAsNumbers(codes []int32) []float64 {
	numbers := make([]float64, len(codes))
	for row, code := range codes {
		numbers[row] = float64(code)
		if code < 0 {
			numbers[row] = math.NaN()
		}
	}
	return numbers
}

// Marked lists the places of true. The list is never nil.
// To spare a branch it writes every place, and moves on only from a marked one.
func Marked(marks []bool) []int32 {
	count := 0
	for _, mark := range marks {
		count += Bit(mark)
	}
	places := make([]int32, count+1)
	n := 0
	for place, mark := range marks {
		places[n] = int32(place)
		n += Bit(mark)
	}
	return places[:count]
}

// Follow returns to[index[i]] for each i, and -1 where the index is -1.
func Follow(index, to []int32) []int32 {
	if len(to) == 0 {
		to = []int32{-1}
	}
	followed := make([]int32, len(index))
	for i, j := range index {
		// A branch would be mispredicted. For -1 all bits of none are set, which reads to[0] and then gives -1.
		none := j >> 31
		followed[i] = to[j&^none] | none
	}
	return followed
}

// Pick returns the listed elements. A nil slice, which stands for a constant, stays nil.
func Pick[T any](values []T, rows []int32) []T {
	if values == nil {
		return nil
	}
	picked := make([]T, len(rows))
	for i, row := range rows {
		picked[i] = values[row]
	}
	return picked
}

// SortByGroup lists the items by group, in their own order within each, and leaves out those whose
// group is -1. The items of group j are order[starts[j]:starts[j+1]].
//
// It is a counting sort in one array. Group j is counted at j + 2, so that the running sums leave its start at j + 1.
// Placing its items moves that on to its end, which is the start of group j + 1.
func SortByGroup(group []int32, groups int) (order, starts []int32) {
	if groups == 1 { // each item would wait for the one before it to move the same counter
		order = make([]int32, len(group)+1)
		count := 0
		for item, j := range group {
			order[count] = int32(item)
			count += Bit(j == 0)
		}
		return order[:count], []int32{0, int32(count)}
	}
	starts = make([]int32, groups+2)
	for _, j := range group {
		starts[j+2]++
	}
	starts[1] = 0 // the count of group -1
	for j := 2; j < len(starts); j++ {
		starts[j] += starts[j-1]
	}
	order = make([]int32, starts[groups+1])
	for item, j := range group {
		if j >= 0 {
			order[starts[j+1]] = int32(item)
			starts[j+1]++
		}
	}
	return order, starts[:groups+1]
}

// AddGathered adds table[index[i]] to out[i]. No index is negative.
// It loads four entries before it stores any, so that the loads overlap.
func AddGathered(out, table []float64, index []int32) {
	index = index[:len(out)]
	for ; len(out) >= 4 && len(index) >= 4; out, index = out[4:], index[4:] {
		a, b, c, d := table[index[0]], table[index[1]], table[index[2]], table[index[3]]
		out[0], out[1], out[2], out[3] = out[0]+a, out[1]+b, out[2]+c, out[3]+d
	}
	for i, j := range index {
		out[i] += table[j]
	}
}

// GatherTwo sets out[i] to a[inA[i]] + b[inB[i]]. No index is negative.
func GatherTwo(out, a, b []float64, inA, inB []int32) {
	inA, inB = inA[:len(out)], inB[:len(out)]
	for i := range out {
		out[i] = a[inA[i]] + b[inB[i]]
	}
}

// ScatterTwo is [Scatter] into two tables.
func ScatterTwo(a, b, x []float64, inA, inB []int32) {
	inA, inB = inA[:len(x)], inB[:len(x)]
	for i, v := range x {
		a[inA[i]] += v
		b[inB[i]] += v
	}
}

// Scatter adds x[i] to table[index[i]]. No index is negative.
func Scatter(table, x []float64, index []int32) {
	for i, j := range index[:len(x)] {
		table[j] += x[i]
	}
}

// ScatterRows adds scales[k] times row k of x to row index[k] of table. It is fastest if 4 divides their width.
func ScatterRows(table []float64, index []int32, scales, x []float64, width int) {
	scales, x = scales[:len(index)], x[:len(index)*width]
	highest := uint32(0)
	for _, j := range index {
		highest = max(highest, uint32(j))
	}
	if len(x) == 0 {
		return
	}
	_ = table[(int(highest)+1)*width-1] // the vector code checks no bounds
	if vectors && width%4 == 0 {
		scatterRows(table, index, scales, x, width)
		return
	}
	for k, j := range index {
		plainAxpy(table[int(j)*width:][:width], scales[k], x[k*width:][:width])
	}
}

// strip is the number of columns that the vector code adds up in registers.
const strip = 32

// WholeStrips rounds a number of columns up to one at which [AddProduct] is fastest.
func WholeStrips(columns int) int { return (columns + strip - 1) / strip * strip }

// AddProduct adds a times b to out. All are stored by rows: a has inner columns, and b and out
// have width. Zeros in a cost almost nothing.
//
// A row of the product is a combination of the rows of b. So it takes some rows of a at a time, lists their entries
// that are not zero, and adds up those rows of b in strips.
func AddProduct(out, a, b []float64, inner, width int) {
	if width == 0 || inner == 0 {
		return
	}
	b = b[:inner*width] // the vector code checks no bounds
	a = a[:len(out)/width*inner]
	entries := spareEntries.Get().(*sparseRows)
	defer spareEntries.Put(entries)
	for first := 0; first*inner < len(a); first += len(entries.ends) {
		entries.list(a[first*inner:], inner, width)
		// A strip of b stays in the cache while all of these rows use it.
		for column := 0; column < width; column += strip {
			start := 0
			for i, end := range entries.ends {
				part := out[(first+i)*width:][column:min(column+strip, width)]
				addRows(part, entries.scales[start:end], entries.offsets[start:end], b[column:])
				start = end
			}
		}
	}
}

// sparseRows holds the entries of some rows of a that are not zero, each with the offset of its row of b.
// ends says where each row's entries end.
type sparseRows struct {
	scales        []float64
	offsets, ends []int
}

var spareEntries = sync.Pool{New: func() any { return new(sparseRows) }}

// list takes rows from the start of a, until their entries would crowd the cache.
func (s *sparseRows) list(a []float64, inner, width int) {
	const most = 1 << 13
	if len(s.scales) < most+inner {
		s.scales = make([]float64, most+inner)
		s.offsets = make([]int, most+inner)
	}
	scales, offsets := s.scales, s.offsets
	s.ends = s.ends[:0]
	for count := 0; len(a) > 0 && count < most; a = a[inner:] {
		for j, scale := range a[:inner] {
			// Zeros come at random, so each entry is written, and the next overwrites a zero of either sign.
			scales[count], offsets[count] = scale, j*width
			count += Bit(math.Float64bits(scale)<<1 != 0)
		}
		s.ends = append(s.ends, count)
	}
}

// AddRows adds to out each scale times the part of b that begins at its offset.
func AddRows(out, scales []float64, offsets []int, b []float64) {
	for _, offset := range offsets[:len(scales)] {
		_ = b[offset:][:len(out)] // the vector code checks no bounds
	}
	for column := 0; column < len(out); column += strip {
		addRows(out[column:min(column+strip, len(out))], scales, offsets, b[column:])
	}
}

func addRows(out, scales []float64, offsets []int, b []float64) {
	switch {
	case !vectors:
		plainAddRows(out, scales, offsets, b)
	case len(out) == strip:
		addStrip(out, scales, offsets, b)
	default:
		for i, scale := range scales {
			Axpy(out, scale, b[offsets[i]:])
		}
	}
}

// Containers returns the outer group in which each inner one lies, and reports whether none lies in two.
// A row that lacks either group is passed over.
func Containers(inner, outer []int32) (holder []int32, nested bool) {
	holder = slices.Repeat([]int32{-1}, int(slices.Max(inner))+1)
	for row, group := range inner {
		switch {
		case group < 0 || outer[row] < 0:
		case holder[group] < 0:
			holder[group] = outer[row]
		case holder[group] != outer[row]:
			return nil, false
		}
	}
	return holder, true
}
