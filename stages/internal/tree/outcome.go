package tree

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
)

// outcome is numbers, or else codes of so many categories.
type outcome struct {
	numbers    []float64
	codes      []int32
	categories int
}

func newOutcome(column *arrowio.Column) outcome {
	if column.Kind() == arrowio.Number {
		return outcome{numbers: column.Numbers()}
	}
	codes, categories := column.Ranks()
	return outcome{codes: codes, categories: categories}
}

// cell sums up the fitted rows of a node that have some levels of a predictor.
type cell struct {
	levels []int
	// rows counts them, and needed those of which a leaf has to keep one.
	rows, needed int
	// counts has the rows of each category.
	counts []float64
	// For a number, sum and squares are about the node's mean, so that a large mean loses no digits.
	sum, squares float64
}

func (c *cell) add(other *cell) {
	c.levels = append(c.levels, other.levels...)
	c.rows += other.rows
	c.needed += other.needed
	c.sum += other.sum
	c.squares += other.squares
	kernel.Axpy(c.counts, 1, other.counts)
}

// tally returns a cell for each level that some of the rows have.
func (o outcome) tally(p *predictor, rows []int32, needed []bool) []*cell {
	mean := 0.0
	if o.numbers != nil {
		for _, row := range rows {
			mean += o.numbers[row] / float64(len(rows))
		}
	}
	cells := make([]*cell, p.count)
	for _, row := range rows {
		level := p.codes[row]
		if cells[level] == nil {
			cells[level] = &cell{levels: []int{int(level)}, counts: make([]float64, o.categories)}
		}
		c := cells[level]
		c.rows++
		if needed != nil && needed[row] {
			c.needed++
		}
		if o.numbers == nil {
			c.counts[o.codes[row]]++
		} else {
			deviation := o.numbers[row] - mean
			c.sum += deviation
			c.squares += deviation * deviation
		}
	}
	return slices.DeleteFunc(cells, func(c *cell) bool { return c == nil })
}

// test is a statistic for some cells' being alike: F, or χ² if dfWithin is 0. A statistic of 0 needs no df.
type test struct{ statistic, df, dfWithin float64 }

func (o outcome) test(cells ...*cell) test {
	if o.numbers != nil {
		return analysisOfVariance(cells)
	}
	return pearson(cells, o.categories)
}

// logP returns the logarithm of the p-value.
func (t test) logP() float64 {
	switch {
	case t.statistic == 0:
		return 0
	case t.dfWithin == 0:
		return logChiSquaredTail(t.statistic, t.df)
	}
	return logFTail(t.statistic, t.df, t.dfWithin)
}

// surelyStronger reports whether a test of two cells has a p-value no larger than another's, beyond rounding. Both
// tails fall with the statistic. That of χ² rises with its df, and that of F(1, ν) falls with ν.
func (t test) surelyStronger(other test) bool {
	const rounding = 1e-6
	return t.statistic > other.statistic*(1+rounding) && t.df <= other.df && t.dfWithin >= other.dfWithin
}

// pearson is Pearson's test that g cells have the same shares of the c categories that occur:
//
//	X² = Σ (count − expected)²/expected,   expected = the cell's rows × the category's share of all rows
//
// on (g − 1)(c − 1) degrees of freedom, with no correction for continuity.
func pearson(cells []*cell, possible int) test {
	rows := 0
	for _, c := range cells {
		rows += c.rows
	}
	statistic, categories := 0.0, 0
	for category := range possible {
		total := 0.0
		for _, c := range cells {
			total += c.counts[category]
		}
		if total == 0 {
			continue
		}
		categories++
		for _, c := range cells {
			expected := total * float64(c.rows) / float64(rows)
			gap := c.counts[category] - expected
			statistic += gap * gap / expected
		}
	}
	if categories < 2 {
		return test{}
	}
	return test{statistic: statistic, df: float64((len(cells) - 1) * (categories - 1))}
}

// analysisOfVariance is the one-way test that g cells of n rows in all have the same mean:
//
//	F = (B/(g − 1)) / (W/(n − g))
//
// where B and W are the sums of squares between and within the cells.
func analysisOfVariance(cells []*cell) test {
	var all cell
	for _, c := range cells {
		all.rows += c.rows
		all.sum += c.sum
		all.squares += c.squares
	}
	mean := all.sum / float64(all.rows)
	between := 0.0
	for _, c := range cells {
		gap := c.sum/float64(c.rows) - mean
		between += float64(c.rows) * gap * gap
	}
	// A sum of squares below this share of the whole is rounding. As B it shows no difference.
	// As W it is raised to that share, so that cells without any spread still have a finite F.
	const rounding = 1e-12
	if all.rows == len(cells) || between <= rounding*all.squares {
		return test{}
	}
	within := max(all.squares-all.sum*mean-between, rounding*all.squares)
	dfBetween := float64(len(cells) - 1)
	dfWithin := float64(all.rows - len(cells))
	return test{statistic: between / dfBetween / (within / dfWithin), df: dfBetween, dfWithin: dfWithin}
}

// underflow is the tail below which the first terms of its series stand in for it.
const underflow = 1e-280

// logChiSquaredTail returns log P(χ² > statistic). With a = df/2 and x = statistic/2 that is the upper
// incomplete gamma function Q(a, x), which far out is near xᵃ⁻¹ e⁻ˣ / (Γ(a) (1 − (a − 1)/x)).
func logChiSquaredTail(statistic, df float64) float64 {
	a, x := df/2, statistic/2
	if tail := mathext.GammaIncRegComp(a, x); tail > underflow {
		return math.Log(tail)
	}
	logGamma, _ := math.Lgamma(a)
	return (a-1)*math.Log(x) - x - logGamma - math.Log1p(-(a-1)/x)
}

// logFTail returns log P(F > statistic). That is the incomplete beta function I_x(a, b), which for a small x
// is near xᵃ (1 − x)ᵇ / (a B(a, b) (1 − x (a + b)/(a + 1))).
func logFTail(statistic, dfBetween, dfWithin float64) float64 {
	a, b := dfWithin/2, dfBetween/2
	x := dfWithin / (dfWithin + dfBetween*statistic)
	if tail := mathext.RegIncBeta(a, b, x); tail > underflow {
		return math.Log(tail)
	}
	return a*math.Log(x) + b*math.Log1p(-x) - math.Log(a) - mathext.Lbeta(a, b) - math.Log1p(-x*(a+b)/(a+1))
}
