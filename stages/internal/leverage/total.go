package leverage

import (
	"slices"

	"svypipe/internal/kernel"
	"svypipe/internal/work"
)

// byTotal gives all rows of a PSU one factor: that of the residual of their total. With t_j = Σ u_k x_k and
// U_j = Σ u_k over PSU j, and K = (X'UX)⁻¹, its leverage is t_j'K t_j/U_j. In a stratum of n PSUs with the mean x̄,
// of which m take part in the fit, the leverage that n/(n − 1) does not make up for is
//
//	h_j = n/(n − 1) × [(t_j − U_j x̄)'K(t_j − U_j x̄)/U_j + (1/m − 1/n) x̄'K x̄ ΣU].
func (s *stretching) byTotal() {
	psu, stratum := newTotal(s.X.Columns), newTotal(s.X.Columns)
	towardsMean := make([]float64, s.X.Columns) // K x̄, in the columns that the stratum has
	squares := s.squaredTotals()
	for _, psus := range s.Strata {
		n, m := float64(len(psus)), 0.0
		stratum.reset()
		for _, j := range psus {
			before := stratum.weight
			s.addRows(stratum, j)
			if stratum.weight > before {
				m++
			}
		}
		if m == 0 || s.Centred && n < 2 {
			continue
		}
		ofMean := 0.0 // x̄'K x̄
		if s.Centred {
			for _, column := range stratum.columns {
				towardsMean[column] = stratum.dot(s.Inverse.Row(column)) / stratum.weight
			}
			ofMean = stratum.dot(towardsMean) / stratum.weight
		}
		for _, j := range psus {
			psu.reset()
			s.addRows(psu, j)
			if psu.weight == 0 {
				continue
			}
			h := squares[j] / psu.weight
			if s.Centred {
				beyondMean := h - 2*psu.dot(towardsMean) + psu.weight*ofMean
				// The fit's own leverage bounds it, as a small PSU far from the others' mean might not.
				h = min(h, n/(n-1)*(beyondMean+(1/m-1/n)*ofMean*stratum.weight))
			}
			factor := s.factor(h)
			for _, row := range s.Rows.Of(int(j)) {
				s.factors[row] = factor
			}
		}
	}
}

// squaredTotals returns each PSU's t'K t = Σ_i t_i (K t)_i. Under thousands of controls K is far larger than the cache,
// so each of its rows meets all the PSUs that need it before the next.
func (s *stretching) squaredTotals() []float64 {
	// An entry is one t_i of one PSU. Those of a PSU stand together.
	var owners, columns []int32
	var values []float64
	var spans [][2]int
	t := newTotal(s.X.Columns)
	psus := slices.Concat(s.Strata...)
	for place, j := range psus {
		t.reset()
		s.addRows(t, j)
		spans = append(spans, [2]int{len(values), len(values) + len(t.columns)})
		for _, column := range t.columns {
			owners = append(owners, int32(place))
			columns = append(columns, int32(column))
			values = append(values, t.sums[column])
		}
	}
	products := make([]float64, len(values))
	order, starts := kernel.SortByGroup(columns, s.X.Columns)
	work.All(s.X.Columns, func(_, i int) {
		k := s.Inverse.Row(i)
		for _, entry := range order[starts[i]:starts[i+1]] {
			span := spans[owners[entry]]
			sum := 0.0
			for other, column := range columns[span[0]:span[1]] {
				sum += values[span[0]+other] * k[column]
			}
			products[entry] = values[entry] * sum
		}
	})
	squares := make([]float64, 1+slices.Max(append(psus, 0)))
	for entry, product := range products {
		squares[psus[owners[entry]]] += product
	}
	return squares
}

func (s *stretching) addRows(t *total, psu int32) {
	for _, row := range s.Rows.Of(int(psu)) {
		if u := s.U[row]; u > 0 {
			t.weight += u
			s.each(row, func(column int, x float64) { t.add(column, u*x) })
		}
	}
}

// total is Σ u x and Σ u over some rows. It lists the columns that they reach, which may be a few of thousands.
type total struct {
	weight  float64
	sums    []float64
	reached []bool
	columns []int
}

func newTotal(columns int) *total {
	return &total{sums: make([]float64, columns), reached: make([]bool, columns)}
}

func (t *total) add(column int, x float64) {
	if !t.reached[column] {
		t.reached[column] = true
		t.columns = append(t.columns, column)
	}
	t.sums[column] += x
}

func (t *total) reset() {
	for _, column := range t.columns {
		t.sums[column] = 0
		t.reached[column] = false
	}
	t.columns = t.columns[:0]
	t.weight = 0
}

// dot returns t'v.
func (t *total) dot(v []float64) (sum float64) {
	if len(t.columns) > len(t.sums)/4 { // reading all in order is then quicker than picking those
		return kernel.Dot(t.sums, v)
	}
	for _, column := range t.columns {
		sum += t.sums[column] * v[column]
	}
	return sum
}
