package live

import (
	"math"
	"slices"

	"svypipe/internal/kernel"
	"svypipe/internal/work"
)

// This file is the second way to a sum of squares, for tables of thousands of domains after a calibration.
//
// A unit's total for one estimate is z_j = s_j + u_j'b. s_j comes from the sparse parts, and is 0 unless the unit has
// rows in the estimate's domain. u_j is the unit's total of the X of the parts of low rank, such as its totals of the
// controls, and b is the estimate's column of their B. So
//
//	Σ c_j z_j² = Σ c_j s_j (s_j + 2 u_j'b) + b' (Σ c_j u_j u_j') b.
//
// The first sum has few terms, and the matrix in the second serves all estimates. That costs far less than forming
// every z_j. But the terms may cancel, as they do for a control total, and such an estimate is left to the direct sum.

const (
	// maxRank bounds the length of u.
	maxRank = 640
	// leastShare is the share of its terms' size that a sum must keep. It then has about 11 digits or more.
	leastShare = 1e-5
)

// suitsMoments reports whether this way takes under half the multiplications of the direct one.
func (g *Gradient) suitsMoments(form Squares) bool {
	units := len(form.Coefficient)
	// rank is the length of u. sparse and lowRank bound the numbers in all s and in all u that are not 0.
	var rank, sparse, lowRank int
	for _, p := range g.parts {
		if p.b == nil {
			sparse += p.x.entries()
			continue
		}
		rank += p.x.Columns
		lowRank += min(p.x.entries(), units*p.x.Columns)
	}
	sparse = min(sparse, units*g.estimates)

	const passes = 4    // over each z_j: to clear it, add it to its mean, centre it and square it
	const overhead = 32 // of a call, in multiplications
	direct := g.estimates * (lowRank + passes*units)
	sums := (rank + overhead) * (lowRank + units + sparse)
	quadratic := kernel.WholeStrips(rank) * rank * g.estimates
	return rank <= maxRank && 2*(sums+quadratic) < direct
}

// byMoments sets squares, and returns the estimates for which it cannot be trusted.
func (g *Gradient) byMoments(form Squares, squares []float64) (doubtful []int32) {
	f := g.factored()
	f.transpose()
	byLane := make([]moments, lanes)
	for lane := range byLane {
		byLane[lane] = newMoments(g.estimates, f.b.Columns)
	}
	for _, plain := range form.uncentred() {
		f.accumulate(byLane, plain)
	}
	total := byLane[0]
	for _, lane := range byLane[1:] {
		total.merge(lane)
	}
	for estimate, sound := range total.finish(f.b, squares) {
		if !sound {
			doubtful = append(doubtful, int32(estimate))
		}
	}
	return doubtful
}

// factoredGradient is a gradient written as S + U B, with all its parts of low rank side by side in one U.
type factoredGradient struct {
	// The units' totals of sparse are s, and those of lowRank are u. That ends in zeros, up to a length that suits
	// the vector loops.
	sparse, lowRank *Gradient
	rowsOfB         [][]float64
	// b is B', so that each estimate's b is a row. It is nil until [factoredGradient.transpose].
	b *Block
}

func (g *Gradient) factored() factoredGradient {
	f := factoredGradient{sparse: NewGradient(g.estimates), lowRank: NewGradient(0)}
	for _, p := range g.parts {
		if p.b == nil {
			f.sparse.parts = append(f.sparse.parts, p)
			continue
		}
		f.lowRank.parts = append(f.lowRank.parts, part{scale: p.scale, x: p.x.shifted(len(f.rowsOfB)), to: p.to})
		for i := range p.x.Columns {
			f.rowsOfB = append(f.rowsOfB, p.b.Row(i))
		}
	}
	f.lowRank.estimates = kernel.WholeStrips(len(f.rowsOfB))
	return f
}

// transpose sets b.
func (f *factoredGradient) transpose() {
	estimates, rank := f.sparse.estimates, f.lowRank.estimates
	// A few estimates at a time keep both sides of the transposition in the cache.
	const batch = 32
	f.b = NewBlock(estimates, rank)
	work.Ranges(estimates, batch, func(_, first, end int) {
		for i, row := range f.rowsOfB {
			for estimate := first; estimate < end; estimate++ {
				f.b.Data[estimate*rank+i] = row[estimate]
			}
		}
	})
}

// plainSquares is Σ c_j z_j², where z_j is the sum of value times a gradient's rows in unit j. c may be negative.
type plainSquares struct {
	unit               []int32
	value, coefficient []float64
}

// uncentred writes the form as a sum of some without means. In a stratum of n units whose c add up to C,
//
//	Σ c (z − z̄)² = Σ c z² − (Σ c z)²/C + (Σ (C/n − c) z)²/C.
//
// In the last two terms the strata take the place of the units. The last vanishes where all c are equal.
func (form Squares) uncentred() []plainSquares {
	unit := form.Unit
	if unit == nil {
		unit = kernel.Sequence(len(form.Coefficient))
	}
	first := plainSquares{unit: unit, coefficient: form.Coefficient}
	if len(form.Stratum) == 0 {
		return []plainSquares{first}
	}

	strata := slices.Max(form.Stratum) + 1
	total := make([]float64, strata) // C
	count := make([]float64, strata) // n
	latest := make([]float64, strata)
	allEqual := true
	for j, h := range form.Stratum {
		c := form.Coefficient[j]
		if count[h] > 0 && c != latest[h] {
			allEqual = false
		}
		total[h] += c
		count[h]++
		latest[h] = c
	}
	reciprocal := make([]float64, strata)
	minusReciprocal := make([]float64, strata)
	for h, c := range total {
		reciprocal[h] = kernel.If(c != 0, 1/c)
		minusReciprocal[h] = -reciprocal[h]
	}

	stratum := kernel.Follow(unit, form.Stratum)
	second := plainSquares{unit: stratum, value: gathered(form.Coefficient, unit), coefficient: minusReciprocal}
	if allEqual {
		return []plainSquares{first, second}
	}
	shortfall := make([]float64, len(form.Stratum)) // C/n − c
	for j, h := range form.Stratum {
		shortfall[j] = total[h]/count[h] - form.Coefficient[j]
	}
	third := plainSquares{unit: stratum, value: gathered(shortfall, unit), coefficient: reciprocal}
	return []plainSquares{first, second, third}
}

// accumulate adds the units of a form to the moments. Each lane takes a portion of them.
func (f factoredGradient) accumulate(byLane []moments, form plainSquares) {
	units := len(form.coefficient)
	lowRank := f.lowRank.readTotals(form.unit, units, form.value)
	sparse := f.sparse.totalsBy(form.unit, units, form.value)
	sparse.sort(units)
	work.All(lanes, func(_, lane int) {
		var space []float64
		s := sparseTotal{values: make([]float64, f.sparse.estimates)}
		start, end := portion(lane, lanes, units)
		for first := start; first < end; first += lowRank.batch {
			u := lowRank.of(first, min(lowRank.batch, end-first), &space)
			for j, c := range form.coefficient[first : first+u.Rows] {
				if c != 0 {
					s.collect(sparse, first+j)
					byLane[lane].add(c, &s, u.Row(j), f.b)
				}
			}
		}
	})
}

// sparseTotal is one unit's s for every estimate. Nearly all are 0, so it is read and cleared by way of touched,
// which lists the others, some more than once.
type sparseTotal struct {
	values  []float64
	touched []int32
	// batch and term are work space.
	batch rowBatch
	term  entries
}

// collect adds up a unit's rows, which have to be sorted.
func (s *sparseTotal) collect(totals *unitTotals, unit int) {
	for i := range totals.parts {
		p := &totals.parts[i]
		for from, end := p.start(unit), p.start(unit+1); from < end; from += batchRows {
			s.batch.load(p.order, from, min(from+batchRows, end), nil, p.scale, p.value)
			for _, t := range p.x.Terms {
				s.term.load(t, s.batch.rows(), &s.batch.scale, 1)
				s.add(&s.term)
			}
		}
	}
}

// add adds a term's numbers. It lists every estimate, and moves on only from one that had nothing, to spare a branch.
func (s *sparseTotal) add(term *entries) {
	listed := len(s.touched)
	touched := slices.Grow(s.touched, term.count)[:listed+term.count]
	for k, estimate := range term.place[:term.count] {
		touched[listed] = estimate
		listed += kernel.Bit(s.values[estimate] == 0)
		s.values[estimate] += term.value[k]
	}
	s.touched = touched[:listed]
}

// moments are the sums over the units that the formula needs.
type moments struct {
	// sparse is each estimate's Σ c s (s + 2 u'b), and gram is the upper triangle of Σ c u u'.
	sparse []float64
	gram   *Block
	// sparseSize is each estimate's Σ |c| s², and uSize is Σ |c| u² for each element of u. They bound the rounding.
	sparseSize, uSize []float64
}

func newMoments(estimates, rank int) moments {
	return moments{
		sparse:     make([]float64, estimates),
		gram:       NewBlock(rank, rank),
		sparseSize: make([]float64, estimates),
		uSize:      make([]float64, rank),
	}
}

// add adds one unit, and sets s back to 0.
func (m moments) add(c float64, s *sparseTotal, u []float64, b *Block) {
	for _, estimate := range s.touched {
		if v := s.values[estimate]; v != 0 {
			m.sparse[estimate] += c * v * (v + 2*kernel.Dot(u, b.Row(int(estimate))))
			m.sparseSize[estimate] += math.Abs(c) * v * v
			s.values[estimate] = 0
		}
	}
	s.touched = s.touched[:0]
	kernel.AddSquares(m.uSize, math.Abs(c), u)
	for i, v := range u {
		if v != 0 {
			kernel.Axpy(m.gram.Row(i)[i:], c*v, u[i:])
		}
	}
}

// merge adds the moments of other units.
func (m moments) merge(other moments) {
	kernel.Axpy(m.sparse, 1, other.sparse)
	kernel.Axpy(m.gram.Data, 1, other.gram.Data)
	kernel.Axpy(m.sparseSize, 1, other.sparseSize)
	kernel.Axpy(m.uSize, 1, other.uSize)
}

// finish sets each estimate's sum of squares, and uses the moments up. By the triangle inequality no term of an
// estimate's formula is larger than size², where
//
//	size = √(Σ |c| s²) + Σ_i |b_i| √(Σ |c| u_i²).
//
// Rounding errs by a fixed share of that, so the sums that keep enough of it are marked as sound.
func (m moments) finish(b *Block, squares []float64) (sound []bool) {
	rank := b.Columns
	uNorm := m.uSize
	for i := range rank {
		uNorm[i] = math.Sqrt(uNorm[i])
		// In b' gram b, an element above the diagonal stands for its mirror image too.
		for j := i + 1; j < rank; j++ {
			m.gram.Row(i)[j] *= 2
		}
	}
	const batch = 64
	sound = make([]bool, len(squares))
	space := NewBlock(work.Workers(), batch*rank)
	work.Ranges(len(squares), batch, func(worker, first, end int) {
		// Each row is one estimate's b' gram.
		products := &Block{Rows: end - first, Columns: rank, Data: space.Row(worker)[:(end-first)*rank]}
		clear(products.Data)
		kernel.AddProduct(products.Data, b.Data[first*rank:], m.gram.Data, rank, rank)
		for estimate := first; estimate < end; estimate++ {
			own := b.Row(estimate)
			squares[estimate] = m.sparse[estimate] + kernel.Dot(own, products.Row(estimate-first))
			size := math.Sqrt(m.sparseSize[estimate])
			for i, v := range own {
				size += math.Abs(v) * uNorm[i]
			}
			sound[estimate] = squares[estimate] >= leastShare*size*size
		}
	})
	return sound
}
