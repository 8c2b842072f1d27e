package leverage

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"svypipe/internal/kernel"
	"svypipe/internal/work"
)

// byDirection replaces the residuals ε of each PSU by (I − H_jj)^(−½) ε (Bell and McCaffrey 2002), so that each
// direction in the terms has a factor of its own. With K = LL', let A_j have the rows √u_k x_k'L. Then H_jj = A_j A_j',
// and the singular value decomposition of A_j gives each direction's leverage λ. What n/(n − 1) does not make up for is
//
//	h = n/(n − 1) × (λ − the mean leverage of the stratum's PSUs in that direction).
//
// In a design of one stratum that is Bell and McCaffrey's estimator, except that no residual is made smaller.
// It reports false, and does nothing, where the PSUs' totals have to serve: a PSU of one row has only one direction.
func (s *stretching) byDirection() bool {
	const mostTerms = 200 // a PSU costs the square of their number for each row
	p := s.X.Columns
	if s.Score == nil || p > mostTerms || !s.clustered() {
		return false
	}
	var cholesky mat.Cholesky
	if !cholesky.Factorize(mat.NewSymDense(p, s.Inverse.Data)) {
		return false
	}
	var triangle mat.TriDense
	cholesky.LTo(&triangle)
	root := mat.DenseCopyOf(&triangle)

	for _, psus := range s.Strata {
		n := float64(len(psus))
		if s.Centred && n < 2 {
			continue
		}
		var blocks []block
		mean := mat.NewSymDense(p, nil) // of A_j'A_j
		for _, j := range psus {
			if b := s.blockOf(j, root); b.rows != nil {
				blocks = append(blocks, b)
				mean.SymRankK(mean, 1/n, b.a.T())
			}
		}
		excess := func(leverage float64, direction mat.Vector) float64 {
			if !s.Centred {
				return leverage
			}
			return min(leverage, n/(n-1)*(leverage-mat.Inner(direction, mean, direction)))
		}
		for _, b := range blocks {
			s.stretchBlock(b, excess)
		}
	}
	return true
}

func (s *stretching) clustered() bool {
	for _, psus := range s.Strata {
		for _, j := range psus {
			if len(s.Rows.Of(int(j))) > 1 {
				return true
			}
		}
	}
	return false
}

// block is A_j, and the rows of the PSU that take part in the fit.
type block struct {
	rows []int32
	a    *mat.Dense
}

func (s *stretching) blockOf(psu int32, root *mat.Dense) (b block) {
	for _, row := range s.Rows.Of(int(psu)) {
		if s.U[row] > 0 {
			b.rows = append(b.rows, row)
		}
	}
	if b.rows == nil {
		return b
	}
	b.a = mat.NewDense(len(b.rows), s.X.Columns, work.Make[float64](len(b.rows)*s.X.Columns))
	for i, row := range b.rows {
		scale := math.Sqrt(s.U[row])
		s.each(row, func(column int, x float64) { kernel.Axpy(b.a.RawRowView(i), scale*x, root.RawRowView(column)) })
	}
	return b
}

// stretchBlock sets each row's factor to the ratio of its new residual to its old one.
func (s *stretching) stretchBlock(b block, excess func(leverage float64, direction mat.Vector) float64) {
	// Leverages that add up to less than this move no standard error by a thousandth, and are not worth decomposing.
	const negligible = 1e-3
	var svd mat.SVD
	if size := mat.Norm(b.a, 2); size*size < negligible || !svd.Factorize(b.a, mat.SVDThin) {
		return
	}
	var left, right mat.Dense
	svd.UTo(&left)
	svd.VTo(&right)

	residuals := mat.NewVecDense(len(b.rows), nil)
	for i, row := range b.rows {
		residuals.SetVec(i, s.Score[row]/math.Sqrt(s.U[row]))
	}
	stretched := mat.VecDenseCopyOf(residuals)
	for d, singular := range svd.Values(nil) {
		factor := s.factor(excess(singular*singular, right.ColView(d)))
		stretched.AddScaledVec(stretched, (factor-1)*mat.Dot(left.ColView(d), residuals), left.ColView(d))
	}
	for i, row := range b.rows {
		if ratio := stretched.AtVec(i) / residuals.AtVec(i); kernel.Finite(ratio) {
			s.factors[row] = ratio
		}
	}
}
