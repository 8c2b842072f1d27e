package impute

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sort"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
	"svypipe/pipeline/problem"
)

// link is one item in the chained equations of one set (van Buuren 2007).
type link struct {
	*filling
	// levels lists a category's values, and level gives each row's place among them. Both are nil for an amount.
	levels []float64
	level  []int32
	// classes lists those that have recipients.
	classes []linkClass
	// base is the weight before the bootstrap.
	base []float64
}

type linkClass struct{ donors, recipients []int32 }

// chain leaves each item's values after the last round in its filling.
func (l *list) chain(ctx context.Context, fillings []*filling) error {
	links := make([]*link, len(fillings))
	for i, f := range fillings {
		var err error
		links[i], err = f.newLink()
		if err != nil {
			return err
		}
	}
	if l.drifts == nil {
		l.drifts = make([]drift, len(links))
	}
	for round := range l.Chained.Value {
		for i, item := range links {
			if err := ctx.Err(); err != nil {
				return err
			}
			if round == l.Chained.Value/2 {
				l.drifts[i].middle = append(l.drifts[i].middle, item.imputedMean())
			}
			if err := item.imputeFrom(links); err != nil {
				return err
			}
		}
	}
	for i, item := range links {
		l.drifts[i].last = append(l.drifts[i].last, item.imputedMean())
		l.drifts[i].sources = max(l.drifts[i].sources, item.sources())
	}
	return nil
}

// newLink starts each recipient with the value of a random donor from its class.
func (f *filling) newLink() (*link, error) {
	f.current = slices.Clone(asNumbers(f.item.Column))
	k := &link{filling: f, base: f.baseWeight().Values()}
	if f.item.Column.Kind() != arrowio.Number || isCoded(f.item.Column) {
		if err := k.findLevels(); err != nil {
			return nil, err
		}
	} else {
		f.prediction = make([]float64, len(f.scope))
		f.donor = slices.Repeat([]int32{-1}, len(f.scope))
	}
	donorsOf := f.donorsByClass(part{donors: f.respondents, weight: f.weight})
	recipientsOf := f.classes.members(func(row int) bool { return f.recipients[row] })
	for class, name := range f.classes.names {
		donors, recipients := donorsOf.Of(class), recipientsOf.Of(class)
		if len(recipients) == 0 {
			continue
		}
		if len(donors) == 0 {
			return nil, noDonor(name, someWeight)
		}
		k.classes = append(k.classes, linkClass{donors, recipients})
		for _, row := range recipients {
			k.copyValue(row, donors[f.random.IntN(len(donors))])
		}
	}
	return k, nil
}

// findLevels numbers the values of a category.
func (k *link) findLevels() error {
	const mostLevels = 50
	k.levels = slices.DeleteFunc(slices.Clone(k.current), math.IsNaN)
	slices.Sort(k.levels)
	k.levels = slices.Compact(k.levels)
	if len(k.levels) > mostLevels {
		return problem.New(problem.Data, k.Variable.At, "%s has %d levels, and `chained` fits at most %d; "+
			"merge them, or impute it in a stage of its own with `draw: hot_deck`",
			k.Variable.Source, len(k.levels), mostLevels)
	}
	k.level = slices.Repeat([]int32{-1}, len(k.current))
	for row, value := range k.current {
		if place, found := slices.BinarySearch(k.levels, value); found {
			k.level[row] = int32(place)
		}
	}
	return nil
}

func (k *link) copyValue(recipient, donor int32) {
	k.current[recipient] = k.current[donor]
	if k.level != nil {
		k.level[recipient] = k.level[donor]
	} else {
		k.donor[recipient] = donor
	}
}

// imputeFrom imputes the item again, from the model's terms and the other items as they stand.
func (k *link) imputeFrom(all []*link) error {
	var terms []live.Term
	if k.terms != nil {
		terms = slices.Clone(k.terms.Matrix.Terms)
	}
	for _, other := range all {
		switch {
		case other == k:
		case other.level != nil:
			terms = append(terms, live.Term{Index: other.level, Width: len(other.levels)})
		default:
			terms = append(terms, live.Term{Value: other.current, Width: 1})
		}
	}
	for _, class := range k.classes {
		z := newPredictors(terms, slices.Concat(class.donors, class.recipients))
		draw := k.matchMeans
		if k.level != nil {
			draw = k.drawLevels
		}
		if err := draw(z, class); err != nil {
			return problem.At(k.Variable.At, "the fit of %s %v; look for extreme values in the items and in `model`",
				k.Variable.Source, err)
		}
	}
	return nil
}

// drawLevels draws each recipient's category from a multinomial fit to the levels that the class's donors have.
func (k *link) drawLevels(z predictors, class linkClass) error {
	var examples []int32 // a donor of each level
	outcome := make([]int, len(class.donors))
	for i, donor := range class.donors {
		outcome[i] = slices.IndexFunc(examples, func(row int32) bool { return k.level[row] == k.level[donor] })
		if outcome[i] < 0 {
			outcome[i] = len(examples)
			examples = append(examples, donor)
		}
	}
	fit, err := z.fitMultinomial(outcome, len(examples), relativeWeights(k.weight.Values(), class.donors))
	if err != nil {
		return err
	}
	chances := make([]float64, len(examples))
	for i, row := range class.recipients {
		z.probabilities(len(class.donors)+i, fit, chances)
		level, position := 0, k.random.Float64()
		for level < len(chances)-1 && position >= chances[level] {
			position -= chances[level]
			level++
		}
		k.copyValue(row, examples[level])
	}
	return nil
}

// candidates is the number of donors among which predictive mean matching draws.
const candidates = 5

// matchMeans gives each recipient the value of a donor with a near prediction. Donors are predicted by the estimated
// coefficients and recipients by the bootstrap's, which is how the sets come to differ by the parameters' uncertainty.
//
// That fails where many donors have a recipient's very predictors: it would keep those donors in every set, or jump to
// other predictors. It then draws among them by the bootstrap's weights, as a hot deck does.
func (k *link) matchMeans(z predictors, class linkClass) error {
	y := kernel.Gather(make([]float64, len(class.donors)), k.current, class.donors)
	estimated, err := z.fitLinear(y, relativeWeights(k.base, class.donors))
	if err != nil {
		return err
	}
	drawn, err := z.fitLinear(y, relativeWeights(k.weight.Values(), class.donors))
	if err != nil {
		return err
	}
	for i, row := range slices.Concat(class.donors, class.recipients) {
		k.prediction[row] = z.times(i, estimated)
	}
	donors := slices.Clone(class.donors)
	slices.SortFunc(donors, func(a, b int32) int { return cmp.Compare(k.prediction[a], k.prediction[b]) })
	means := kernel.Gather(make([]float64, len(donors)), k.prediction, donors)
	byBase, byBootstrap := cumulative(k.base, donors), cumulative(k.weight.Values(), donors)
	for i, row := range class.recipients {
		ends := byBootstrap
		first, end := between(means, k.prediction[row], k.prediction[row])
		if end-first < candidates {
			ends = byBase
			first, end = nearestMeans(means, z.times(len(donors)+i, drawn))
		}
		position := ends[first] + k.random.Float64()*(ends[end]-ends[first])
		k.copyValue(row, donors[first+sort.SearchFloat64s(ends[first+1:end], position)])
	}
	return nil
}

// nearestMeans returns the range of the sorted means that holds the candidates for a target, and all that tie with one.
func nearestMeans(means []float64, target float64) (first, end int) {
	first = sort.SearchFloat64s(means, target)
	end = first
	for end-first < min(candidates, len(means)) {
		if end == len(means) || first > 0 && target-means[first-1] <= means[end]-target {
			first--
		} else {
			end++
		}
	}
	return between(means, means[first], means[end-1])
}

// between returns the range of some sorted values that lie from low to high.
func between(sorted []float64, low, high float64) (first, end int) {
	return sort.SearchFloat64s(sorted, low), sort.Search(len(sorted), func(i int) bool { return sorted[i] > high })
}

// cumulative returns the weight before each of some rows, and then that of them all.
func cumulative(weights []float64, rows []int32) []float64 {
	sums := make([]float64, len(rows)+1)
	for i, row := range rows {
		sums[i+1] = sums[i] + weights[row]
	}
	return sums
}

// relativeWeights returns the weights of some rows over their mean.
func relativeWeights(weights []float64, rows []int32) []float64 {
	mean := sumOver(rows, weights) / float64(len(rows))
	relative := make([]float64, len(rows))
	for i, row := range rows {
		relative[i] = weights[row] / mean
	}
	return relative
}
