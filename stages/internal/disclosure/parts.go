package disclosure

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"svypipe/internal/kernel"
	"svypipe/pipeline/stage"
)

// This file finds the figures of another stage that add up to one of the table's sums, as the kinds of sales do to
// turnover, or as turnover less costs does to profit.

// These limit the search. It only proposes a sum, which [sameVariable] then tests on every row.
const (
	mostItems   = 100
	mostFitRows = 1000
)

// addedUp returns the figures that a reader gets by adding and subtracting several of another stage's, where that may
// give a sum's variable.
func (t *Table) addedUp(sum Sum, others []stage.Published) (found []stage.Published) {
	if sum.Values == nil {
		return nil
	}
	for _, items := range sideBySide(others) {
		rows := t.rowsOf(items[0].Data)
		if rows == nil || len(items) < 2 || len(items) > mostItems {
			continue
		}
		var terms []stage.Published
		var signs []float64
		for i, sign := range signsOf(sum, items, rows) {
			if sign != 0 {
				terms, signs = append(terms, items[i]), append(signs, sign)
			}
		}
		if len(terms) > 1 {
			found = append(found, signedSum(terms, signs))
		}
	}
	return found
}

// sideBySide sorts the weighted sums of variables into lists that one stage gives for the same parts.
// A list has each variable once.
func sideBySide(all []stage.Published) (lists [][]stage.Published) {
	for _, p := range all {
		if !p.Sums || p.Values == nil || p.Weight == nil {
			continue
		}
		i := slices.IndexFunc(lists, func(list []stage.Published) bool {
			return list[0].Stage == p.Stage && list[0].Data == p.Data && slices.Equal(list[0].Part, p.Part)
		})
		switch {
		case i < 0:
			lists = append(lists, []stage.Published{p})
		case !slices.ContainsFunc(lists[i], func(item stage.Published) bool { return sameValues(item, p) }):
			lists[i] = append(lists[i], p)
		}
	}
	return lists
}

// overSameRows returns the figures of variables, each with zeros on the rows that only others of its stage have.
// A change lacks the first period, and would otherwise not stand beside its level.
func overSameRows(all []stage.Published) (widened []stage.Published) {
	all = slices.DeleteFunc(slices.Clone(all), func(p stage.Published) bool { return p.Values == nil })
	for _, p := range all {
		p.Part, p.Values = slices.Clone(p.Part), slices.Clone(p.Values)
		for _, other := range all {
			if other.Stage != p.Stage || other.Data != p.Data || other.Parts != p.Parts {
				continue
			}
			for row, part := range p.Part {
				if part < 0 {
					p.Part[row], p.Values[row] = other.Part[row], 0
				}
			}
		}
		widened = append(widened, p)
	}
	return widened
}

func sameValues(a, b stage.Published) bool {
	return slices.EqualFunc(a.Values, b.Values, func(x, y float64) bool {
		return kernel.FiniteOr(x, 0) == kernel.FiniteOr(y, 0)
	})
}

// signsOf gives each item 1, -1 or 0, by rounding the coefficients of a fit of the sum's variable to the items.
// rows gives each of their rows the sum's. Each row is divided by its own value, so that large units do not rule.
func signsOf(sum Sum, items []stage.Published, rows []int32) []float64 {
	var usable []int
	for row, own := range rows {
		if own >= 0 && items[0].Part[row] >= 0 && sum.Weight[own] != 0 && valueAt(sum.Values, int(own)) != 0 {
			usable = append(usable, row)
		}
	}
	if usable == nil {
		return nil
	}
	count := min(len(usable), mostFitRows)
	x := mat.NewDense(count, len(items), nil)
	for i := range count {
		row := usable[i*len(usable)/count]
		for j, item := range items {
			x.Set(i, j, valueAt(item.Values, row)/sum.Values[rows[row]])
		}
	}
	signs := fitToOnes(x)
	largest := kernel.Largest(signs)
	if !(largest > 0) {
		return nil
	}
	for j := range signs {
		signs[j] = math.Round(signs[j] / largest) // the items may be in thousands
	}
	return signs
}

// fitToOnes returns the b with the least Σ |1 − x'b|/reach, by reweighted least squares, or nil if it finds none.
// That lets it pass over the few rows whose items were edited, and do not add up.
func fitToOnes(x *mat.Dense) []float64 {
	const (
		rounds     = 20
		leastError = 1e-6
		ridge      = 1e-10
	)
	rows, columns := x.Dims()
	reach := reaches(x)
	b := mat.NewVecDense(columns, nil)
	for range rounds {
		squares, products := mat.NewSymDense(columns, nil), mat.NewVecDense(columns, nil)
		for i := range rows {
			row := x.RowView(i)
			weight := 1 / (reach[i] * max(math.Abs(1-mat.Dot(row, b)), leastError*reach[i]))
			squares.SymRankOne(squares, weight, row)
			products.AddScaledVec(products, weight, row)
		}
		for j := range columns { // an item may be a sum of others, or zero throughout
			squares.SetSym(j, j, squares.At(j, j)*(1+ridge)+ridge)
		}
		var factor mat.Cholesky
		if !factor.Factorize(squares) {
			return nil
		}
		_ = factor.SolveVecTo(b, products) // it complains only of the condition, and the result is tested
	}
	return b.RawVector().Data
}

// reaches returns each row's largest multiple of a column's median size, and at least 1.
func reaches(x *mat.Dense) []float64 {
	rows, columns := x.Dims()
	reach := kernel.Ones(rows)
	for j := range columns {
		var sizes []float64
		for i := range rows {
			if x.At(i, j) != 0 {
				sizes = append(sizes, math.Abs(x.At(i, j)))
			}
		}
		if sizes == nil {
			continue
		}
		slices.Sort(sizes)
		for i := range rows {
			reach[i] = max(reach[i], math.Abs(x.At(i, j))/sizes[len(sizes)/2])
		}
	}
	return reach
}

// signedSum returns the sum of some items with the given signs, in the cells that show them all.
func signedSum(items []stage.Published, signs []float64) stage.Published {
	total := items[0]
	total.Values = make([]float64, len(total.Values))
	showing := map[string]int{}
	for i, item := range items {
		for row := range total.Values {
			total.Values[row] += signs[i] * valueAt(item.Values, row)
		}
		for _, cell := range item.Cells {
			if key := fmt.Sprint(cell); showing[key] == i {
				showing[key]++
			}
		}
	}
	total.Cells = slices.DeleteFunc(slices.Clone(total.Cells), func(cell []int32) bool {
		return showing[fmt.Sprint(cell)] < len(items)
	})
	return total
}
