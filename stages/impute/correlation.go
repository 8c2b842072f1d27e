package impute

import (
	"math"
	"slices"

	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
)

// A row's errors in the items of a list go together: a firm with high wages for its size has high other costs too.
// The imputation term of an estimate that reads several items is then
//
//	Σ_k f_k Σ_i Σ_j r_ij σ_ik σ_jk d_ik d_jk,
//
// where d_ik is its derivative by item i's error in row k, and r the errors' correlation in the row's class.
// A variance method takes its sources as independent. So with r = LL', the errors are made of independent ones,
//
//	ε_ik = σ_ik Σ_j L_ij u_jk,
//
// each with the variance 1. That leaves the variance of each item alone as it was.

// kindred is the noises of one kind, one from each item of a list.
type kindred struct {
	noises []*noise
	// sources are the u_j.
	sources []*live.Var
	// group gives each row its class, and factors gives each class its L. They are set once all items are fitted.
	group   []int32
	factors [][][]float64
}

// errorKinds holds the errors of a list: of its amounts, of the signs in a two-part model, and of a block's one draw.
// All are nil for a single item.
type errorKinds struct{ amounts, signs, draws *kindred }

func (l *list) newErrorKinds() (kinds errorKinds) {
	if len(l.items) > 1 {
		kinds.amounts, kinds.signs = &kindred{}, &kindred{}
	}
	if l.isBlock() {
		kinds.draws = &kindred{}
	}
	return kinds
}

// join makes a new noise a mixture of its own source and those of the items before it.
func (k *kindred) join(stage string, n *noise) {
	step := mixture{of: k, item: len(k.noises)}
	k.noises = append(k.noises, n)
	k.sources = append(k.sources, n.zeros)
	n.zeros = live.Apply(stage, step, len(n.residuals), slices.Clone(k.sources)...)
}

// mixture is the step from the sources to one item's ε. Its slopes σ_ik L_ij are made as they are needed,
// since a list has a column of them for each pair of items.
type mixture struct {
	live.Function
	of   *kindred
	item int
}

// Apply gives zeros, since no replicate moves a noise.
func (mixture) Apply(_ []float64, _, out [][]float64) { clear(out[0]) }

func (m mixture) Linearize(live.Point) (live.PullBack, error) {
	return func(out, in []*live.Gradient) {
		for j := range in {
			if in[j] != nil {
				in[j].Add(out[0], m.loadings(j))
			}
		}
	}, nil
}

// loadings returns each row's σ_ik L_ij.
func (m mixture) loadings(j int) []float64 {
	loadings := slices.Clone(m.of.noises[m.item].deviations)
	for row, sigma := range loadings {
		if sigma > 0 {
			loadings[row] *= m.of.factors[m.of.group[row]][m.item][j]
		}
	}
	return loadings
}

// correlate finds the correlations of each kind of error. Items whose classes differ get one for all rows.
func (l *list) correlate(kinds errorKinds) {
	group, groups := l.items[0].classes.index, len(l.items[0].classes.names)
	if !l.sharesClasses() {
		group, groups = make([]int32, len(group)), 1
	}
	for _, k := range []*kindred{kinds.amounts, kinds.signs, kinds.draws} {
		if k == nil || k.noises == nil {
			continue
		}
		k.group = group
		for _, r := range k.correlations(groups, l.r.From.Weight.Values()) {
			k.factors = append(k.factors, cholesky(r))
		}
		k.standardize()
	}
}

// correlations returns the lower triangle of each class's r, from the standardized residuals of the donors that have
// both items of a pair. A class with few of those takes all classes together, and a pair with few in all counts as 0.
func (k *kindred) correlations(groups int, weights []float64) [][][]float64 {
	r := make([][][]float64, groups)
	for i, first := range k.noises {
		for class := range r {
			r[class] = append(r[class], make([]float64, i))
		}
		for j, second := range k.noises[:i] {
			var all products
			byClass := make([]products, groups)
			for row, a := range first.residuals {
				b := second.residuals[row]
				if kernel.Finite(a+b) && weights[row] > 0 {
					all.add(weights[row], a, b)
					byClass[k.group[row]].add(weights[row], a, b)
				}
			}
			for class, own := range byClass {
				if own.donors < fewDonors {
					own = all
				}
				r[class][i][j] = own.correlation()
			}
		}
	}
	return r
}

// products adds up the weighted squares and products of two residuals.
type products struct {
	aa, ab, bb float64
	donors     int
}

func (p *products) add(w, a, b float64) {
	p.aa += w * a * a
	p.ab += w * a * b
	p.bb += w * b * b
	p.donors++
}

func (p *products) correlation() float64 {
	if p.donors < fewDonors || p.aa == 0 || p.bb == 0 {
		return 0
	}
	return p.ab / math.Sqrt(p.aa) / math.Sqrt(p.bb)
}

// cholesky returns the L with LL' = r, given the correlations below the diagonal.
// Items that add up to a total make r singular, and correlations from different rows may fit no matrix at all.
// So an entry is cut to what is left of its row's length of 1, and an item that the earlier ones fix adds no source.
func cholesky(r [][]float64) [][]float64 {
	const fixed = 1e-6
	factor := make([][]float64, len(r))
	for i := range r {
		row := make([]float64, i+1)
		left := 1.0
		for j := range i {
			if pivot := factor[j][j]; pivot > fixed {
				limit := math.Sqrt(left)
				row[j] = min(max((r[i][j]-kernel.Dot(row[:j], factor[j][:j]))/pivot, -limit), limit)
				left = max(left-row[j]*row[j], 0)
			}
		}
		row[i] = math.Sqrt(left)
		factor[i] = row
	}
	return factor
}

// standardize moves each σ_ik from its source to the loadings. A source then has the variance 1 wherever it is read.
func (k *kindred) standardize() {
	isRead := make([]float64, len(k.group))
	for _, n := range slices.Backward(k.noises) {
		n.deviations = make([]float64, len(isRead))
		for row, variance := range n.origin.Variance {
			if variance > 0 {
				n.deviations[row] = math.Sqrt(variance)
				isRead[row] = 1
			}
		}
		n.origin.Variance = slices.Clone(isRead)
		n.residuals = nil
	}
	for i, n := range k.noises {
		if n.origin.Balance != nil {
			k.standardizeBalance(i)
		}
	}
}

// standardizeBalance turns the balance of item i's draw into that of its source. The share of its variance that
// the item's sum keeps is τ_i = Σ_j L_ij² τ'_j, where τ' is that of the sources, and that gives τ'_i.
func (k *kindred) standardizeBalance(i int) {
	n := k.noises[i]
	balance := n.origin.Balance
	balance.Variance, balance.Size = n.origin.Variance, n.deviations
	for class, kept := range balance.Kept {
		loadings := k.factors[class][i]
		for j, earlier := range k.noises[:i] {
			kept -= loadings[j] * loadings[j] * earlier.origin.Balance.Kept[class]
		}
		balance.Kept[class] = kernel.If(kept > 0 && loadings[i] > 0, kept/(loadings[i]*loadings[i]))
	}
}
