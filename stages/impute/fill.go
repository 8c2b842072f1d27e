package impute

import (
	"context"
	"math/rand/v2"
	"slices"

	"svypipe/pipeline/live"
	"svypipe/pipeline/stage"
)

// filling is one item of a completed data set in the making.
type filling struct {
	*job
	random *rand.Rand
	// multiple says that the set is one of a multiple imputation.
	multiple bool
	// weight is w: the incoming weight, or in an unweighted imputation the multiplier a. That is 1 in the
	// full sample, but lets a replicate leave rows out of the fit.
	weight *live.Var
	// noise stands for the model's errors, and observed is the item plus them. Both are nil for text.
	noise    *noise
	observed *live.Var
	// kinds holds the noises of all the list's items.
	kinds errorKinds

	// current is the completed item in the latest round of chained equations, and nil without them.
	current []float64

	// prediction is μ, or nil for an item without a mean.
	prediction []float64
	// pairing is empty until donors are chosen. The later items of a block start with that of the first.
	pairing
	coefficients []stage.Coefficient
}

// pairing says who gives to whom.
type pairing struct {
	// donor gives each taker's donor and is -1 for other rows. It is nil if no donor is drawn.
	donor []int32
	// depth says how far into its donor's weight a recipient's draw fell, from 0 to 1.
	depth []float64
	// A hot deck sorted its donors by order, and then by tieBreak.
	order, tieBreak []float64
}

// fill returns what the recipients get. The column is fixed if there are none.
func (f *filling) fill(ctx context.Context) (*live.Var, error) {
	nothing := live.Fixed(make([]float64, len(f.scope)))
	if !slices.Contains(f.takers, true) {
		return nothing, nil
	}
	values, err := f.values(ctx)
	if err != nil || !slices.Contains(f.recipients, true) {
		return nothing, err
	}
	if !f.donates() {
		f.warnOfRange(values.Values())
	}
	f.warnOfIgnoredClusters()
	if f.multiple {
		// Rubin's variance within a set treats the values as observed, so they lose their lineage.
		return live.Fixed(values.Values()), nil
	}
	return values, nil
}

// values returns what the recipients get, and anything on the other rows. For text that is codes.
func (f *filling) values(ctx context.Context) (*live.Var, error) {
	if f.current != nil {
		return live.Fixed(f.current), nil
	}
	if !f.isText() {
		f.noise = f.newNoise(f.kinds.amounts)
		f.observed = f.noise.addedTo(f.r.Name, f.item.Finite(f.r.Name))
	}
	donors, weight, err := f.weighDonors(ctx)
	if err != nil {
		return nil, err
	}
	whole := part{family: f.family(), y: f.observed, donors: donors, needed: f.takers, weight: weight}
	switch {
	case f.Draw.Value == hotDeck:
		return f.hotDeck(whole)
	case f.Draw.Value == nearest:
		return f.nearestDonor(whole)
	case f.Family.Value == twoPart:
		return f.twoParts(whole)
	}

	fit, err := f.predict(whole)
	if err != nil {
		return nil, err
	}
	f.note(fit.mean, fit.coefficients)
	values, err := f.draw(fit)
	if err != nil {
		return nil, err
	}
	f.estimateErrorVariance(fit)
	return f.noise.takenFrom(f.r.Name, values), nil
}

// note keeps a prediction for the audit. Its coefficients come before those of the response model.
func (f *filling) note(prediction *live.Var, coefficients []stage.Coefficient) {
	f.prediction = prediction.Values()
	f.coefficients = slices.Concat(coefficients, f.coefficients)
}
