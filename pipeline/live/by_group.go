package live

import (
	"cmp"
	"math"
	"slices"

	"svypipe/internal/kernel"
	"svypipe/internal/work"
)

// Scaled is the gradient by a vector with an element for each group, and each row's slope on its group's element.
// A nil Slope is all 1.
type Scaled struct {
	Slope []float64
	By    *Gradient
}

// AddByGroup is the pull-back of sums by group. To each row k it adds Slope[k] times row group[k] of By, for each of
// the sums. A row whose group is -1 gets nothing, whatever its slope.
//
// A row has one number for each estimate that its group enters, however many sums that estimate reads. So the two
// sums of a mean give the one number (y − ȳ)/N̂.
func (g *Gradient) AddByGroup(group []int32, groups int, sums ...Scaled) {
	if g == nil {
		return
	}
	bySum := make([]sparseRows, len(sums))
	blocks := make([]*Block, len(sums))
	sparseSums, count := 0, 0
	for i, sum := range sums {
		if len(sum.By.parts) == 0 {
			continue
		}
		sparse, lowRank := sum.By.split(groups)
		if len(lowRank.parts) > 0 {
			blocks[i] = lowRank.Dense(groups)
		}
		sparseSums += kernel.Bit(len(sparse.entries) > 0)
		bySum[i] = sparse
		count += len(sparse.entries)
	}
	entries := make([]groupEntry, 0, count)
	for i, sparse := range bySum {
		for j := range len(sparse.starts) - 1 {
			for _, e := range sparse.row(j) {
				entries = append(entries, groupEntry{entry: e, group: int32(j), sum: int32(i)})
			}
		}
	}
	depth := assignLayers(entries)
	// A layer holds a number for each row, and a block one for each group and estimate. The denominator of a share
	// enters every level's estimate, so with many levels there are many layers, and a block for each sum is smaller.
	const fewLayers = 4
	blocksAreSmaller := depth > fewLayers*sparseSums && sparseSums*groups*g.estimates < depth*len(group)
	switch {
	case depth == 0:
	case blocksAreSmaller:
		g.addToBlocks(blocks, groups, entries)
	case g.keepsLayers:
		g.layers = append(g.layers, newLayers(entries, depth, group, groups, sums)...)
	default:
		g.addLayers(newLayers(entries, depth, group, groups, sums))
	}
	g.addDenseByGroup(group, sums, blocks)
}

// groupEntry is one number of the gradient by one group's element of one sum.
type groupEntry struct {
	entry
	group, sum, layer int32
}

// assignLayers puts the first estimate that each group enters in layer 0, its second in layer 1, and so on.
// It returns the number of layers.
func assignLayers(entries []groupEntry) (depth int) {
	slices.SortFunc(entries, func(a, b groupEntry) int {
		return int(cmp.Or(a.group-b.group, a.estimate-b.estimate, a.sum-b.sum))
	})
	for i := range entries {
		if i > 0 && entries[i].group == entries[i-1].group {
			entries[i].layer = entries[i-1].layer
			if entries[i].estimate != entries[i-1].estimate {
				entries[i].layer++
			}
		}
		depth = max(depth, int(entries[i].layer)+1)
	}
	return depth
}

// addToBlocks adds each entry to its sum's block, which it makes if there is none.
func (g *Gradient) addToBlocks(blocks []*Block, groups int, entries []groupEntry) {
	for _, e := range entries {
		if blocks[e.sum] == nil {
			blocks[e.sum] = NewBlock(groups, g.estimates)
		}
		blocks[e.sum].Row(int(e.group))[e.estimate] += e.value
	}
}

// addDenseByGroup adds, for each sum that has a block, Slope[k] times row group[k] of that block to each row k.
// They make one part, which the earlier steps then handle at once. A slope outside the groups may be missing.
func (g *Gradient) addDenseByGroup(group []int32, sums []Scaled, blocks []*Block) {
	x := &Matrix{Rows: len(group)}
	var data [][]float64
	for i, block := range blocks {
		if block != nil {
			x.Terms = append(x.Terms, Term{Offset: x.Columns, Index: group, Value: sums[i].Slope, Width: block.Rows})
			x.Columns += block.Rows
			data = append(data, block.Data)
		}
	}
	if x.Terms == nil {
		return
	}
	stacked := &Block{Rows: x.Columns, Columns: g.estimates, Data: data[0]}
	if len(data) > 1 {
		work.Need(stacked.Rows*stacked.Columns, "")
		stacked.Data = slices.Concat(data...)
	}
	g.AddLowRank(nil, x, stacked)
}

// layer gives each group at most one estimate, so that it makes one term of a sparse matrix.
type layer struct {
	// group gives each row its group. estimate gives each group its estimate less offset, which is below width,
	// or -1 if it has none.
	group, estimate []int32
	offset, width   int
	// sums lists the sums that the estimates read. Each has its slopes by row, and its coefficients by group.
	sums                 []int32
	slopes, coefficients [][]float64
}

// newLayers sorts the entries into the layers that they were assigned.
func newLayers(entries []groupEntry, depth int, group []int32, groups int, sums []Scaled) []layer {
	layers := make([]layer, depth)
	for i := range layers {
		layers[i] = layer{group: group, estimate: slices.Repeat([]int32{-1}, groups)}
	}
	for _, e := range entries {
		l := &layers[e.layer]
		l.estimate[e.group] = e.estimate
		i := slices.Index(l.sums, e.sum)
		if i < 0 {
			i = len(l.sums)
			l.sums = append(l.sums, e.sum)
			l.slopes = append(l.slopes, sums[e.sum].Slope)
			l.coefficients = append(l.coefficients, make([]float64, groups))
		}
		l.coefficients[i][e.group] = e.value
	}
	for i := range layers {
		layers[i].shift()
	}
	return layers
}

// addLayers adds a sparse part with a term for each layer.
func (g *Gradient) addLayers(layers []layer) {
	x := &Matrix{Rows: len(layers[0].group), Columns: g.estimates, Terms: make([]Term, len(layers))}
	// Estimates over the same domains differ only in their offset, and share one index.
	indexes := map[uint64][]int{}
	for i, l := range layers {
		t := &x.Terms[i]
		t.Offset, t.Width = l.offset, l.width
		key := fingerprint(l.estimate)
		twin := slices.IndexFunc(indexes[key], func(j int) bool { return slices.Equal(layers[j].estimate, l.estimate) })
		if twin >= 0 {
			t.Index = x.Terms[indexes[key][twin]].Index
			continue
		}
		t.Index = kernel.Follow(l.group, l.estimate)
		indexes[key] = append(indexes[key], i)
	}
	work.All(len(layers), func(_, i int) { x.Terms[i].Value = layers[i].values() })
	g.AddSparse(x)
}

// shift numbers the layer's estimates from 0.
func (l *layer) shift() {
	first, last := int32(math.MaxInt32), int32(0)
	for _, estimate := range l.estimate {
		if estimate >= 0 {
			first, last = min(first, estimate), max(last, estimate)
		}
	}
	for group, estimate := range l.estimate {
		if estimate >= 0 {
			l.estimate[group] -= first
		}
	}
	l.offset, l.width = int(first), int(last-first)+1
}

// fingerprint is a hash of an index, in the manner of Fowler, Noll and Vo.
func fingerprint(index []int32) (hash uint64) {
	for _, i := range index {
		hash = (hash ^ uint64(uint32(i))) * 1099511628211
	}
	return hash
}

// values returns each row's Σ coefficient × slope. It does not branch on whether a row has a group,
// since those without one come at random.
func (l layer) values() []float64 {
	values := newZeros(len(l.group))
	for i, coefficient := range l.coefficients {
		slope := l.slopes[i]
		if slope == nil {
			for row, j := range l.group {
				values[row] += kernel.If(j >= 0, coefficient[orZero(j)])
			}
			continue
		}
		for row, j := range l.group {
			values[row] += kernel.If(j >= 0, coefficient[orZero(j)]*slope[row])
		}
	}
	return values
}
