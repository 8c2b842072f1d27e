package estimate

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/pipeline/internal/formula"
	"svypipe/pipeline/live"
	"svypipe/pipeline/sampling"
)

// Domains is one way to join a tabulation's cells into domains.
type Domains struct {
	tabulation *Tabulation
	// ofCell gives each cell its domain.
	ofCell []int32
	count  int
	// by lists the columns whose levels tell the domains apart.
	by []string
	// parts divides each domain by the classes of a standard population, which has shares in them. Part
	// d × classes + c is class c of domain d. Both are nil without standardizing.
	parts  *Domains
	shares []float64
	// unmeasured says that no estimate will get a variance.
	unmeasured bool

	// totals holds the domains' sums, by those of the cells.
	totals    map[*live.Var]*live.Var
	supports  map[*live.Var]*supports
	quantiles map[columnKey]*quantiles
	terms     map[termKey]*term
	// home gives each row its domain, as if the table had no condition.
	home func() *live.Var
}

// Domains joins cells into domains. ofCell gives each cell its domain, and by lists the columns that define them.
// A cell may have -1, for none, if no estimate stands inside another.
func (t *Tabulation) Domains(ofCell []int32, count int, by []string) *Domains {
	d := &Domains{
		tabulation: t, ofCell: ofCell, count: count, by: by,
		totals: map[*live.Var]*live.Var{}, supports: map[*live.Var]*supports{},
		quantiles: map[columnKey]*quantiles{}, terms: map[termKey]*term{},
	}
	d.home = sync.OnceValue(func() *live.Var {
		return jump("a domain", func(in [][]float64, out []float64) {
			for row, cell := range in[0] {
				out[row] = -1
				if cell >= 0 {
					out[row] = float64(ofCell[int(cell)])
				}
			}
		}).Of(d.stage(), t.home())
	})
	return d
}

// Standardized is [Tabulation.Domains] for direct standardization. Each average is computed within the classes of a
// standard population, and the results are weighted by its shares. partOf gives each cell domain × classes + class.
func (t *Tabulation) Standardized(partOf []int32, count int, by []string, shares []float64) *Domains {
	ofCell := make([]int32, len(partOf))
	for cell, part := range partOf {
		ofCell[cell] = part / int32(len(shares))
	}
	d := t.Domains(ofCell, count, by)
	d.parts = t.Domains(partOf, count*len(shares), by)
	d.shares = shares
	return d
}

// Unmeasured declares that the domains' series are for [Tabulation.Reweighted] alone, which spares them what only a
// variance needs.
//
// Deprecated: only svypipe itself needs this.
func (by *Domains) Unmeasured() *Domains {
	by.unmeasured = true
	return by
}

func (by *Domains) sample() *Sample { return by.tabulation.sample }

func (by *Domains) stage() string { return by.sample().Stage }

// columnKey identifies a variable within a subset of the rows.
type columnKey struct{ variable, subset *live.Var }

// total returns Σ w y over a subset's rows in each domain. A nil y is 1, and a nil subset is all rows.
func (by *Domains) total(y, subset *live.Var) *live.Var {
	t, key := by.tabulation, columnKey{y, subset}
	column, known := t.columns[key]
	if !known {
		column = t.cells.withGhosts(within(by.stage(), subset, y))
		t.columns[key] = column
	}
	return by.gather(t.cells.sum(column))
}

// gather adds a vector over the cells up by domain.
func (by *Domains) gather(sums *live.Var) *live.Var {
	if by.totals[sums] == nil {
		by.totals[sums] = live.SumBy(by.stage(), sums, nil, by.ofCell, by.count)
	}
	return by.totals[sums]
}

// within returns y on a subset's rows, and 0 on the others whatever they hold. Either may be nil, for 1.
func within(stage string, subset, y *live.Var) *live.Var {
	if subset == nil || y == nil {
		return cmp.Or(subset, y)
	}
	return live.Rowwise{
		Value: func(in [][]float64, out []float64) { kernel.Weigh(out, in[0], in[1]) },
		Slopes: func(at live.Point) ([][]float64, error) {
			// The subset has no derivative of its own: its rows cross an edge, or it jumps.
			return [][]float64{make([]float64, len(at.Out[0])), at.In[0]}, nil
		},
	}.Of(stage, subset, y)
}

// countsByLevel returns Σ w over a subset's rows at level × domains + domain.
func (by *Domains) countsByLevel(level *live.Var, levels int, subset *live.Var) *live.Var {
	count := by.tabulation.layout.Cells
	ofCell := make([]int32, levels*count)
	for i := range ofCell {
		ofCell[i] = by.ofCell[i%count]
		if ofCell[i] >= 0 {
			ofCell[i] += int32(i / count * by.count)
		}
	}
	return live.SumBy(by.stage(), by.tabulation.split(level, levels, subset).sum(nil), nil, ofCell, levels*by.count)
}

// standardize returns Σ W_g θ_g over each domain's parts. A class without a share is left out, whatever it holds.
func (by *Domains) standardize(parts *live.Var) *live.Var {
	classes := len(by.shares)
	domain := make([]int32, len(parts.Values()))
	for i := range domain {
		domain[i] = -1
		if by.shares[i%classes] > 0 {
			domain[i] = int32(i / classes)
		}
	}
	shares := slices.Repeat(by.shares, len(domain)/classes)
	return live.SumBy(by.stage(), parts, shares, domain, len(domain)/classes)
}

// supports is what the estimates over one subset of the rows rest on.
type supports struct {
	// domain gives each row of the subset that has a weight its domain, and the others -1.
	domain []int32
	each   []*Support
}

func (by *Domains) support(subset *live.Var) *supports {
	if known := by.supports[subset]; known != nil {
		return known
	}
	s := &supports{domain: kernel.Follow(by.tabulation.layout.Cell, by.ofCell), each: make([]*Support, by.count)}
	dropZeros(s.domain, by.sample().Weight)
	dropZeros(s.domain, subset)
	for d, rows := range sampling.Partition(s.domain, by.count) {
		s.each[d] = &Support{rows: rows, n: len(rows[0])}
	}
	by.supports[subset] = s
	return s
}

// dropZeros sets an index to -1 where a column, which may be nil, is 0.
// Such rows come at random, so it takes no branch.
func dropZeros(index []int32, column *live.Var) {
	if column == nil {
		return
	}
	for row, v := range column.Values() {
		index[row] |= -int32(kernel.Bit(v == 0))
	}
}

// weights returns the full-sample weights of a subset's rows in the domains, and 0 for other rows.
func (by *Domains) weights(subset *live.Var) []float64 {
	weights := slices.Clone(by.sample().Weight.Values())
	for row, cell := range by.tabulation.layout.Cell {
		weights[row] = kernel.If(cell >= 0, weights[row])
	}
	if subset != nil {
		kernel.Weigh(weights, subset.Values(), weights)
	}
	return weights
}

// spread gives each row its domain's element of a vector that was computed from a subset of the rows.
func (by *Domains) spread(estimates, subset *live.Var) formula.Value {
	return asValue(live.Spread(by.stage(), estimates, by.home(), func() []float64 { return by.weights(subset) }))
}

// lacks reports whether one of some estimates has no value in a row's domain.
func (by *Domains) lacks(terms []*term, row int) bool {
	cell := by.tabulation.layout.Cell[row]
	return cell >= 0 && slices.ContainsFunc(terms, func(t *term) bool {
		return math.IsNaN(t.value.Values()[t.by.ofCell[cell]])
	})
}

func asValue(v *live.Var) formula.Value {
	value := formula.Value{Column: arrowio.NewNumbers(v.Values())}
	if v.Live() {
		value.Live = v
	}
	return value
}

func asVar(v formula.Value) *live.Var {
	if v.Live != nil {
		return v.Live
	}
	return live.Fixed(v.Column.Numbers())
}
