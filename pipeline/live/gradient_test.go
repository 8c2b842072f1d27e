package live

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// maker draws sparse things, each with the dense matrix that it stands for.
type maker struct{ *rand.Rand }

func newMaker(seed int) maker { return maker{rand.New(rand.NewPCG(uint64(seed), 8))} }

// numbers has a fifth of zeros.
func (m maker) numbers(n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		if m.IntN(5) > 0 {
			values[i] = m.NormFloat64()
		}
	}
	return values
}

// index runs from -1 to width-1.
func (m maker) index(n, width int) []int32 {
	index := make([]int32, n)
	for i := range index {
		index[i] = int32(m.IntN(width+1) - 1)
	}
	return index
}

// matrix has a term of each width. Every other one has values, and those of width 1 have no index.
func (m maker) matrix(rows int, widths ...int) *Matrix {
	x := &Matrix{Rows: rows}
	for i, width := range widths {
		t := Term{Offset: x.Columns, Width: width}
		if width != 1 {
			t.Index = m.index(rows, width)
		}
		if i%2 == 1 {
			t.Value = m.numbers(rows)
		}
		x.Terms = append(x.Terms, t)
		x.Columns += width
	}
	return x
}

func denseOf(x *Matrix, scale []float64) *mat.Dense {
	dense := mat.NewDense(x.Rows, x.Columns, nil)
	for _, t := range x.Terms {
		for row := range x.Rows {
			j := 0
			if t.Index != nil {
				j = int(t.Index[row])
			}
			if j >= 0 {
				dense.Set(row, t.Offset+j, dense.At(row, t.Offset+j)+orOne(t.Value, row)*orOne(scale, row))
			}
		}
	}
	return dense
}

func product(a, b mat.Matrix) *mat.Dense {
	var c mat.Dense
	c.Mul(a, b)
	return &c
}

func (b *Block) dense() *mat.Dense { return mat.NewDense(b.Rows, b.Columns, b.Data) }

// gradient has sparse parts that overlap, parts of low rank, a part that is added twice, and parts from other rows.
func (m maker) gradient(rows, estimates, rank int) (*Gradient, *mat.Dense) {
	direct := func(rows int) (*Gradient, *mat.Dense) {
		g, sparse := NewGradient(estimates), m.matrix(rows, 1, estimates-1)
		overlapping := Term{Index: m.index(rows, estimates), Value: m.numbers(rows), Width: estimates}
		sparse.Terms = append(sparse.Terms, overlapping)
		g.AddSparse(sparse)
		dense, x := denseOf(sparse, nil), m.matrix(rows, 1, 1, rank)
		b := &Block{Rows: x.Columns, Columns: estimates, Data: m.numbers(x.Columns * estimates)}
		for _, scale := range [][]float64{nil, m.numbers(rows)} {
			g.AddLowRank(scale, x, b)
			dense.Add(dense, product(denseOf(x, scale), b.dense()))
		}
		return g, dense
	}
	g, dense := direct(rows)
	other, otherDense := direct(rows / 2)
	to, scale, moved := m.index(rows/2, rows), m.numbers(rows), NewGradient(estimates)
	moved.addTo(other, to)
	g.Add(moved, scale)
	for i, row := range to {
		for j := 0; row >= 0 && j < estimates; j++ {
			dense.Set(int(row), j, dense.At(int(row), j)+scale[row]*otherDense.At(i, j))
		}
	}
	return g, dense
}

func wantClose(t *testing.T, what string, got, want []float64) {
	t.Helper()
	size := max(slices.Max(want), -slices.Min(want))
	for i := range want {
		if !(math.Abs(got[i]-want[i]) <= 1e-11*size) {
			t.Fatalf("%s: element %d is %v, want %v", what, i, got[i], want[i])
		}
	}
}

// onAnyCores returns what compute does, and holds that the number of cores changes no bit of it.
func onAnyCores(t *testing.T, compute func() []float64) []float64 {
	t.Helper()
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	one := compute()
	runtime.GOMAXPROCS(3)
	if !slices.Equal(one, compute()) {
		t.Errorf("one core and three give other bits")
	}
	return one
}

func TestProjectIsAMatrixProduct(t *testing.T) {
	for name, c := range map[string]struct {
		rows, estimates, rank int
		widths                []int
	}{
		"narrow":               {700, 40, 6, []int{1, 1, 5, 9}},
		"one row a unit":       {60, 2, 30, []int{50}},
		"too wide to hold":     {300, 70, 1500, []int{1, 1500}},
		"a term of no columns": {40, 3, 2, []int{2, 0}},
	} {
		m := newMaker(c.rows)
		g, dense := m.gradient(c.rows, c.estimates, c.rank)
		x, scale := m.matrix(c.rows, c.widths...), m.numbers(c.rows)
		if c.rank < 10 {
			x.Terms = append(x.Terms, x.Terms[0])
		}
		got := onAnyCores(t, func() []float64 { return g.Project(x, scale).Data })
		wantClose(t, name, got, product(denseOf(x, scale).T(), dense).RawMatrix().Data)
		wantClose(t, name+", whole", g.Dense(c.rows).Data, dense.RawMatrix().Data)
	}
}

func TestTwinTermsGiveTheSameProduct(t *testing.T) {
	const rows, domains, twins = 700, 3, mostTwins + fewestTwins + 1
	m := newMaker(5)
	index, sparse := m.index(rows, domains), &Matrix{Rows: rows, Columns: twins * domains}
	for i := range twins {
		twin := Term{Offset: i * domains, Index: index, Value: m.numbers(rows), Width: domains}
		sparse.Terms = append(sparse.Terms, twin)
	}
	own, to := NewGradient(sparse.Columns), m.index(rows, rows)
	own.AddSparse(sparse)
	moved := NewGradient(sparse.Columns)
	moved.addTo(own, to)
	dense := denseOf(sparse, nil)
	for g, dense := range map[*Gradient]*mat.Dense{
		own: dense, moved: product(denseOf(Indicators(rows, to, rows), nil).T(), dense),
	} {
		x, scale := m.matrix(rows, 1, 1, 5, 0, 9), m.numbers(rows)
		got := onAnyCores(t, func() []float64 { return g.Project(x, scale).Data })
		wantClose(t, "twins", got, product(denseOf(x, scale).T(), dense).RawMatrix().Data)
	}
}

func TestMatrixProducts(t *testing.T) {
	const rows = 20_000
	m := newMaker(1)
	x, y := m.matrix(rows, 1, 1, 4, 6), m.matrix(rows, 3, 1)
	b, weights := m.numbers(x.Columns), m.numbers(rows)
	dense := denseOf(x, nil)
	times := product(dense, mat.NewDense(len(b), 1, b))
	wantClose(t, "Times", x.Times(make([]float64, rows), b), times.RawMatrix().Data)
	totals := product(mat.NewDense(1, rows, weights), dense)
	wantClose(t, "Totals", x.Totals(weights), totals.RawMatrix().Data)
	cross := product(denseOf(x, weights).T(), denseOf(y, nil))
	wantClose(t, "Cross", x.Cross(y, weights).Data, cross.RawMatrix().Data)
}

// deviations returns √c (z − z̄) for each unit, from the definition.
func deviations(form Squares, g *mat.Dense) *mat.Dense {
	rows, estimates := g.Dims()
	z := mat.NewDense(len(form.Coefficient), estimates, nil)
	for row := range rows {
		unit := row
		if form.Unit != nil {
			unit = int(form.Unit[row])
		}
		for j := 0; unit >= 0 && j < estimates; j++ {
			z.RawRowView(unit)[j] += g.At(row, j)
		}
	}
	for j := range estimates {
		sum, count := map[int32]float64{}, map[int32]float64{}
		for unit, h := range form.Stratum {
			sum[h] += z.At(unit, j)
			count[h]++
		}
		for unit, c := range form.Coefficient {
			mean := 0.0
			if form.Stratum != nil {
				mean = sum[form.Stratum[unit]] / count[form.Stratum[unit]]
			}
			z.Set(unit, j, math.Sqrt(c)*(z.At(unit, j)-mean))
		}
	}
	return z
}

func sumsOfSquares(z *mat.Dense) []float64 {
	_, estimates := z.Dims()
	sums := make([]float64, estimates)
	for j := range sums {
		sums[j] = mat.Dot(z.ColView(j), z.ColView(j))
	}
	return sums
}

// forms has every way in which units and strata are given. Stratum 1 is empty.
func (m maker) forms(rows, units int) map[string]Squares {
	stratum, equal, unequal := make([]int32, units), make([]float64, units), m.numbers(units)
	for unit := range stratum {
		stratum[unit] = []int32{0, 0, 0, 0, 2, 3}[m.IntN(6)]
		equal[unit] = float64(stratum[unit] % 3)
		unequal[unit] = math.Abs(unequal[unit])
	}
	unit := m.index(rows, units)
	if units == rows {
		unit = nil
	}
	return map[string]Squares{
		"uncentred": {unit, unequal, nil},
		"equal":     {unit, equal, stratum},
		"unequal":   {unit, unequal, stratum},
	}
}

func TestEveryWayToSumSquaresGivesTheDefinition(t *testing.T) {
	for _, c := range []struct{ rows, units, estimates int }{
		{600, 30, 5}, {300, 300, 3}, {400, 200, 40}, {900, 60, 250}, {150, 100, directEstimates + 100},
	} {
		m := newMaker(c.rows)
		g, dense := m.gradient(c.rows, c.estimates, 4)
		for name, form := range m.forms(c.rows, c.units) {
			name, z := fmt.Sprint(c, name), deviations(form, dense)
			want := sumsOfSquares(z)
			if suits := g.suitsMoments(form); suits && c.estimates < 100 || !suits && c.estimates > directEstimates {
				t.Errorf("%s: moments suit only many estimates", name)
			}
			wantClose(t, name, onAnyCores(t, func() []float64 { return g.SumSquares(form) }), want)
			directly := g.sumDeviations(form, c.estimates, func(sum []float64, c float64, z []float64) {
				for j, v := range z {
					sum[j] += c * v * v
				}
			})
			wantClose(t, name+", directly", directly, want)
			byMoments := make([]float64, c.estimates)
			if doubtful := g.byMoments(form, byMoments); doubtful != nil {
				t.Errorf("%s: nothing cancels, yet %v are doubted", name, doubtful)
			}
			wantClose(t, name+", by moments", byMoments, want)
			wantClose(t, name+", by strips", onAnyCores(t, func() []float64 { return g.byStrips(form) }), want)
			if c.estimates < 100 {
				wantClose(t, name+", covariances", g.CrossProducts(form).Data, product(z.T(), z).RawMatrix().Data)
			}
		}
	}
}

// The low-rank part takes back all of the first estimates' sparse part, as calibration does for a control total,
// or all but a ten-millionth.
func TestSumsThatCancelKeepTheirDigits(t *testing.T) {
	const rows, controls, estimates, left = 500, 6, 1500, 1e-7
	m := newMaker(3)
	group, weights := m.index(rows, controls), m.numbers(rows)
	g, b := NewGradient(estimates), NewBlock(controls, estimates)
	g.AddSparse(&Matrix{Rows: rows, Columns: estimates, Terms: []Term{
		{Index: group, Value: weights, Width: controls},
		{Offset: controls, Index: m.index(rows, estimates-controls), Value: weights, Width: estimates - controls},
	}})
	for j := range controls {
		b.Row(j)[j] = -1 + left*float64(j%2)
	}
	g.AddLowRank(weights, Indicators(rows, group, controls), b)
	for name, form := range m.forms(rows, 100) {
		if !g.suitsMoments(form) {
			t.Fatal("the test no longer reaches the moments")
		}
		got, whole := g.SumSquares(form), sumsOfSquares(deviations(form, denseOf(g.parts[0].x, nil)))
		for j := range controls {
			want := whole[j] * left * left * float64(j%2)
			if math.Abs(got[j]-want) > 1e-7*want+1e-28*whole[j] {
				t.Errorf("%s: estimate %d has %v, want %v", name, j, got[j], want)
			}
		}
		wantClose(t, name, got[controls:], whole[controls:])
	}
}
