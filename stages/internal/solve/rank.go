package solve

import (
	"fmt"
	"math"
	"slices"

	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
)

const (
	// spanned is the share of a column's sum of squares below which what earlier columns leave of it counts as nothing.
	spanned = 1e-11
	// maxDense and maxBorder bound the dense parts of an equation.
	maxDense  = 5000
	maxBorder = 25_000_000
)

// Independent marks the columns that those to their left do not span, on the rows that count.
func (c *Columns) Independent() ([]bool, error) {
	if c.blocks == nil {
		return c.independent(noLead)
	}
	if err := c.fits(noLead); err != nil {
		return nil, err
	}
	return c.blocks().independent(c.pack().matrix), nil
}

// Basis marks some columns that span all of them. It is faster than [Columns.Independent] with a
// large categorical term, which it keeps whole wherever it stands.
func (c *Columns) Basis() ([]bool, error) { return c.independent(leadingTerm(c.Matrix)) }

// fits refuses columns that are too many for their dense cross products.
func (c *Columns) fits(lead int) error {
	if c.blocks != nil {
		return c.blocks().fit()
	}
	dense := c.Matrix.Columns
	if lead != noLead {
		dense -= c.Matrix.Terms[lead].Width
	}
	if dense <= maxDense && dense*c.Matrix.Columns <= maxBorder {
		return nil
	}
	widest := slices.MaxFunc(c.Matrix.Terms, func(a, b live.Term) int { return a.Width - b.Width })
	return fmt.Errorf("it has %d terms or controls, past the limit of %d "+
		"(more if nearly all are cells of one control); "+
		"%d are levels such as %s, so check that no id or measurement is used as a category",
		c.Matrix.Columns, maxDense, widest.Width, c.Names[widest.Offset])
}

// fit is [Columns.fits] for the one dense Jacobian of several predictors.
func (p Predictors) fit() error {
	if params := p.First(len(p)); params > maxDense {
		return fmt.Errorf("it has %d coefficients, past the limit of %d; use fewer terms or levels", params, maxDense)
	}
	return nil
}

// sweep eliminates the columns of a symmetric matrix from left to right, in its upper triangle. That is a Cholesky
// factorization without the square roots: pivot j of X'X is what the earlier columns leave of column j's sum of
// squares. A column whose pivot is not usable takes no part in the later ones.
func sweep(a *live.Block, usable func(j int, pivot float64) bool) {
	for j := range a.Rows {
		row := a.Row(j)
		if !usable(j, row[j]) {
			continue
		}
		for i := j + 1; i < a.Rows; i++ {
			if row[i] != 0 {
				kernel.Axpy(a.Row(i)[i:], -row[i]/row[j], row[i:])
			}
		}
	}
}

// independent sweeps X'X, and skips the columns whose pivot vanishes. The leading term's columns come first.
func (c *Columns) independent(lead int) ([]bool, error) {
	if err := c.fits(lead); err != nil {
		return nil, err
	}
	m := c.pack().matrix
	var means []float64
	if lead == noLead {
		m, means = centred(m)
	}
	gram := crossProduct(m, m, kernel.Ones(m.Rows), lead)
	sizes := make([]float64, gram.rest.Rows)
	for j := range sizes {
		sizes[j] = gram.rest.Row(j)[j]
		if means != nil { // centring a constant leaves rounding error, which is no variation
			sizes[j] += 1e-13 * means[j] * means[j] * float64(m.Rows)
		}
	}
	gram.eliminate()
	usable := make([]bool, len(sizes))
	sweep(gram.rest, func(j int, pivot float64) bool {
		usable[j] = pivot > spanned*sizes[j]
		return usable[j]
	})
	keep := make([]bool, m.Columns)
	for column := range keep {
		if j, leading := gram.place(column); leading {
			keep[column] = gram.diagonal[j] > 0
		} else {
			keep[column] = usable[j]
		}
	}
	return keep, nil
}

// Regress returns the unweighted least-squares coefficients of each column of y on c, whose columns
// are independent, over the rows that count in c. It has a row for each column of c.
func (c *Columns) Regress(y *live.Matrix) *live.Block {
	coefficients := c.Matrix.Cross(y, live.Indicator(c.Counts))
	m := c.pack().matrix
	weightedCross(m, m, kernel.Ones(m.Rows), nil).solve(coefficients, false)
	return coefficients
}

// weightedCross factorizes C' diag(weights) X + diag(ridge).
func weightedCross(c, x *live.Matrix, weights, ridge []float64) *factor {
	l := newLayout([]*live.Matrix{c}, []*live.Matrix{x}, weights, kernel.Ones(1))
	return l.factorize(l.assemble(func(int) [][]float64 { return [][]float64{weights} }), ridge, false)
}

// Orthonormal returns the triangular R with R'R = X'X for each predictor, over the marked rows. The elements of R λ
// are the parameters of orthonormal columns, so their covariance stays well conditioned with terms such as year and
// year^2. A Wald statistic is the same in any basis, so R need not be accurate, and a little ridge keeps it regular.
func (p Predictors) Orthonormal(marked []bool) *live.Block {
	const ridge = 1e-13
	size := p.First(len(p))
	root := live.NewBlock(size, size)
	for i, c := range p {
		first := p.First(i)
		gram := c.Matrix.Cross(c.Matrix, live.Indicator(marked))
		for j := range gram.Rows {
			gram.Row(j)[j] *= 1 + ridge
		}
		sweep(gram, func(j int, pivot float64) bool {
			if pivot > 0 {
				row := root.Row(first + j)[first+j : first+gram.Rows]
				copy(row, gram.Row(j)[j:])
				kernel.Divide(row, math.Sqrt(pivot))
			}
			return pivot > 0
		})
	}
	return root
}
