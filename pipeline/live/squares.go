package live

import (
	"slices"

	"svypipe/internal/kernel"
	"svypipe/internal/work"
)

// Squares describes Σ_j c_j (z_j − z̄_h)², the form of most design variances. z_j is the sum of a
// gradient's rows in unit j, and z̄_h is the plain mean of z over the units of j's stratum.
// For n_h PSUs drawn with replacement, c_j is n_h/(n_h − 1).
//
// Deprecated: only svypipe itself needs this.
type Squares struct {
	// Unit gives each row's unit, or -1 for none. If nil, each row is a unit.
	Unit []int32
	// Coefficient gives each unit's c.
	Coefficient []float64
	// Stratum gives each unit's stratum, counting from 0. If nil, z is not centred.
	Stratum []int32
}

// lanes is the number of separate sums, which the cores share. It is fixed so that the cores' number changes no bit.
const lanes = 8

// directEstimates is the most estimates whose unit totals are formed at once. As a power of two,
// it would put a column of a block in one set of the cache.
const directEstimates = 2000

// SumSquares evaluates the form for each estimate. It has two ways. The direct one forms every z_j, as the formula
// reads. For many estimates the way of moments.go is far cheaper, and leaves only a few to the direct one.
// Under thousands of controls it is not, and strips.go takes the direct way in a better order.
//
// Deprecated: only svypipe itself needs this.
func (g *Gradient) SumSquares(form Squares) []float64 {
	squares := make([]float64, g.estimates)
	left := kernel.Sequence(g.estimates)
	switch {
	case g.suitsMoments(form):
		left = g.byMoments(form, squares)
	case g.suitsStrips(form):
		return g.byStrips(form)
	}
	for estimates := range slices.Chunk(left, directEstimates) {
		sums := g.Selected(estimates).sumDeviations(form, len(estimates), kernel.AddSquares)
		for i, estimate := range estimates {
			squares[estimate] = sums[i]
		}
	}
	return squares
}

// SumSquaresWithPairs evaluates the form for each estimate, and then for the difference of each pair of them.
//
// Deprecated: only svypipe itself needs this.
func (g *Gradient) SumSquaresWithPairs(form Squares, pairs [][2]int32) []float64 {
	return g.sumDeviations(form, g.estimates+len(pairs), func(sum []float64, c float64, deviation []float64) {
		kernel.AddSquares(sum[:len(deviation)], c, deviation)
		ofPairs := sum[len(deviation):][:len(pairs)]
		for i, pair := range pairs {
			difference := deviation[pair[0]] - deviation[pair[1]]
			ofPairs[i] += c * difference * difference
		}
	})
}

// CrossProducts evaluates the form for each pair of estimates: Σ_j c_j (z_j − z̄_h)(z_j − z̄_h)'.
//
// Deprecated: only svypipe itself needs this.
func (g *Gradient) CrossProducts(form Squares) *Block {
	size := g.estimates
	addOuterProduct := func(sum []float64, c float64, deviation []float64) {
		for i, d := range deviation {
			kernel.Axpy(sum[i*size:(i+1)*size], c*d, deviation)
		}
	}
	return &Block{Rows: size, Columns: size, Data: g.sumDeviations(form, size*size, addOuterProduct)}
}

// An accumulator adds one unit to a sum. deviation is the unit's z − z̄, with an element for each estimate.
type accumulator func(sum []float64, c float64, deviation []float64)

// sumDeviations is the direct way. It hands add every unit, and returns their sum, which has the given size.
func (g *Gradient) sumDeviations(form Squares, size int, add accumulator) []float64 {
	units := form.byStratum()
	totals := g.readTotals(units.ofRow, len(units.original), nil)
	batches := g.planBatches(units, totals.batch)
	sums := NewBlock(lanes, size)
	work.All(lanes, func(_, lane int) {
		var space []float64
		first, end := portion(lane, lanes, len(batches))
		for _, batch := range batches[first:end] {
			z := totals.of(batch.first, batch.count, &space)
			batch.centre(z)
			for j := range batch.count {
				if c := form.Coefficient[units.original[batch.first+j]]; c != 0 {
					add(sums.Row(lane), c, z.Row(j))
				}
			}
		}
	})
	for lane := 1; lane < lanes; lane++ {
		kernel.Axpy(sums.Row(0), 1, sums.Row(lane))
	}
	return sums.Row(0)
}

// sortedUnits is a form's units, numbered again so that each stratum is a run of them.
type sortedUnits struct {
	// ofRow gives each row its unit, and original gives each unit its number in the form.
	ofRow, original []int32
	// starts gives each stratum's first unit, and then the number of units. It is nil without strata.
	starts []int32
}

func (form Squares) byStratum() sortedUnits {
	count := len(form.Coefficient)
	stratum := form.Stratum
	if stratum == nil {
		stratum = make([]int32, count)
	}
	strata := 1
	for _, h := range stratum {
		strata = max(strata, int(h)+1)
	}
	original, starts := kernel.SortByGroup(stratum, strata)
	renumbered := make([]int32, count)
	for unit, old := range original {
		renumbered[old] = int32(unit)
	}
	units := sortedUnits{ofRow: renumbered, original: original}
	if form.Unit != nil {
		units.ofRow = kernel.Follow(form.Unit, renumbered)
	}
	if form.Stratum != nil {
		units.starts = starts
	}
	return units
}

// in counts the units of the strata from first to end-1.
func (u sortedUnits) in(first, end int) int { return int(u.starts[end] - u.starts[first]) }

// unitBatch is a run of units whose totals are formed at once. Without strata it has neither starts nor mean.
type unitBatch struct {
	first, count int
	// starts is set if it is some whole strata. It gives the first unit of each, and then the end of the last.
	starts []int32
	// mean is z̄, if it is a piece of one stratum.
	mean []float64
}

// planBatches cuts the units into batches of at most size. Each takes as many whole strata as fit, and then finds
// their means by itself. A stratum that is too large for that needs its mean beforehand.
func (g *Gradient) planBatches(units sortedUnits, size int) []unitBatch {
	if units.starts == nil {
		return pieces(0, len(units.original), size, nil)
	}
	var batches []unitBatch
	means := g.largeStratumMeans(units, size)
	strata := len(units.starts) - 1
	for h := 0; h < strata; {
		first := int(units.starts[h])
		end := h + 1
		if units.in(h, end) > size {
			batches = append(batches, pieces(first, units.in(h, end), size, means[h])...)
		} else {
			for end < strata && units.in(h, end+1) <= size {
				end++
			}
			batches = append(batches, unitBatch{first: first, count: units.in(h, end), starts: units.starts[h : end+1]})
		}
		h = end
	}
	return batches
}

// pieces cuts count units that share a mean, from first on, into batches of at most size.
func pieces(first, count, size int, mean []float64) (batches []unitBatch) {
	for done := 0; done < count; done += size {
		batches = append(batches, unitBatch{first: first + done, count: min(size, count-done), mean: mean})
	}
	return batches
}

// largeStratumMeans returns z̄ for each stratum with more than size units, from one pass over the rows.
func (g *Gradient) largeStratumMeans(units sortedUnits, size int) map[int][]float64 {
	var large []int
	var reciprocals []float64 // of their numbers of units
	// place gives each unit its stratum's place among the large ones.
	place := slices.Repeat([]int32{-1}, len(units.original))
	for h := range len(units.starts) - 1 {
		count := units.in(h, h+1)
		if count <= size {
			continue
		}
		for unit := units.starts[h]; unit < units.starts[h+1]; unit++ {
			place[unit] = int32(len(large))
		}
		large = append(large, h)
		reciprocals = append(reciprocals, 1/float64(count))
	}
	if large == nil {
		return nil
	}
	inStratum := Indicators(len(units.ofRow), kernel.Follow(units.ofRow, place), len(large))
	block := g.Project(inStratum, nil).Scale(reciprocals)
	means := map[int][]float64{}
	for i, h := range large {
		means[h] = block.Row(i)
	}
	return means
}

// centre turns the batch's totals z into z − z̄.
func (b unitBatch) centre(z *Block) {
	if b.mean != nil {
		for j := range b.count {
			kernel.Axpy(z.Row(j), -1, b.mean)
		}
		return
	}
	sum := make([]float64, z.Columns)
	for h := 1; h < len(b.starts); h++ {
		first, end := int(b.starts[h-1])-b.first, int(b.starts[h])-b.first
		clear(sum)
		for j := first; j < end; j++ {
			kernel.Axpy(sum, 1, z.Row(j))
		}
		for j := first; j < end; j++ {
			kernel.Axpy(z.Row(j), -1/float64(end-first), sum)
		}
	}
}
