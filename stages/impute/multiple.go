package impute

import (
	"context"
	"fmt"
	"math/rand/v2"

	"svypipe/pipeline/live"
	"svypipe/pipeline/stage"
)

// completeSets makes the completed data sets of a multiple imputation (Rubin 1987). The stages below
// are fitted to each, and pool their estimates. The diagnostics are those of the first set.
func (l *list) completeSets(ctx context.Context, count int) (*stage.Output, error) {
	var first *stage.Output
	sets := make([]*stage.Data, count)
	for set := range sets {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		data, fillings, err := l.complete(ctx, set, true)
		if err != nil {
			return nil, fmt.Errorf("in imputation %d: %w", set+1, err)
		}
		sets[set] = data
		if set == 0 {
			first = l.output(data, fillings)
		} else {
			first.AddImputed(imputed(fillings, data)...)
			data.Frame = data.Frame.Sharing(first.Data.Frame)
		}
	}
	first.Data = stage.Multiple(sets)
	first.Diagnostics.Number("imputations", float64(count))
	if l.drifts != nil {
		first.Diagnostics.Listings = append(first.Diagnostics.Listings, l.settling())
	}
	return first, nil
}

// bayesianBootstrap returns a factor for the weights: an independent standard exponential number for each PSU.
//
// Rubin's rules need the sets to differ by the uncertainty of the model's parameters too, and not only
// by their draws. A fit to these weights is a draw from the parameters' approximate posterior.
// It ignores strata, so it errs on the large side where they predict the residuals.
func bayesianBootstrap(r *stage.Run, random *rand.Rand) *live.Var {
	name, units := r.Name, r.From.Units
	psus := units.Design.Layout.Tiers[0]
	byPSU := make([]float64, len(psus.Group))
	for psu := range byPSU {
		byPSU[psu] = random.ExpFloat64()
	}
	bySampledRow := live.Take(name, live.Fixed(byPSU), psus.Unit)
	return units.Inherit(name, units.Design.Units, bySampledRow) // members go with their sampled row
}
