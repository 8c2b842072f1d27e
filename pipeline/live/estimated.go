package live

import (
	"math"
	"sync"

	"svypipe/internal/kernel"
	"svypipe/pipeline/internal/density"
)

// estimated describes a column that is a function of estimates, such as a poverty line.
type estimated struct {
	// held is the same column, but its linear form keeps the estimates at their full-sample values.
	held func() *Var
	// basis is the rows from which they were estimated, in so many groups.
	basis  func() density.Basis
	groups int
}

// Spread gives each row the estimate of its group, or a missing value where the group is -1.
// weight gives the weights that the estimates were computed with, and is called only if a threshold needs them.
func Spread(stage string, estimates, group *Var, weight func() []float64) *Var {
	v := lookUp(stage, estimates, group)
	if !estimates.Live() {
		return v
	}
	v.estimated = &estimated{
		held: sync.OnceValue(func() *Var {
			return lookUp(stage, twoForms(estimates, func() *Var { return Fixed(estimates.values) }), group)
		}),
		basis: sync.OnceValue(func() density.Basis {
			return density.Basis{Group: Index(group.values), Groups: len(estimates.values), Weight: weight()}
		}),
		groups: len(estimates.values),
	}
	return v
}

// Index returns a column of whole numbers, such as groups, as an index.
func Index(values []float64) []int32 {
	index := make([]int32, len(values))
	for row, v := range values {
		index[row] = int32(v)
	}
	return index
}

// Estimated reports whether the column comes from [Spread], by way of [Rowwise] steps and [Take].
func (v *Var) Estimated() bool { return v.estimated != nil }

// held returns the column with its estimates, if it has any, fixed in its linear form.
func (v *Var) held() *Var {
	if v.estimated == nil {
		return v
	}
	return v.estimated.held()
}

// finestEstimate returns, of some columns' estimates, the one with the most groups, or nil if they have none.
func finestEstimate(vars ...*Var) *estimated {
	var finest *estimated
	for _, v := range vars {
		if v.estimated != nil && (finest == nil || v.estimated.groups > finest.groups) {
			finest = v.estimated
		}
	}
	return finest
}

// taken describes a column whose row i is made of row rows[i] of e's, or of row i if rows is nil.
func (e *estimated) taken(rows []int32, held func() *Var) *estimated {
	taken := &estimated{held: sync.OnceValue(held), basis: e.basis, groups: e.groups}
	if rows != nil {
		taken.basis = sync.OnceValue(func() density.Basis {
			basis := e.basis()
			basis.Group = kernel.Follow(rows, basis.Group)
			basis.Weight = gathered(basis.Weight, rows)
			return basis
		})
	}
	return taken
}

func lookUp(stage string, table, group *Var) *Var {
	out := Apply(stage, lookUpStep{}, len(group.values), table, group.settled())
	return withEdges(stage, out, edgesOf(group), func(c crossing) []float64 {
		values := make([]float64, len(group.values))
		lookUpStep{}.Apply(nil, [][]float64{table.values, c.valuesOf(group)}, [][]float64{values})
		return values
	})
}

// lookUpStep has the inputs table and group.
type lookUpStep struct{ Function }

func (lookUpStep) Apply(_ []float64, in, out [][]float64) {
	table := append([]float64{math.NaN()}, in[0]...) // the first is for group -1
	for row, group := range in[1] {
		out[0][row] = table[1+int(kernel.Choose(group >= 0, group, -1))]
	}
}

// Linearize leaves the groups alone. If they jump, their own step says so.
func (lookUpStep) Linearize(at Point) (PullBack, error) {
	group := Index(at.In[1])
	return func(out, in []*Gradient) { in[0].addUpByGroup(out[0], group, len(at.In[0])) }, nil
}
