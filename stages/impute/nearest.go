package impute

import (
	"math"
	"slices"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
	"svypipe/stages/internal/glm"
	"svypipe/stages/internal/solve"
)

// findMatch evaluates the columns of `match`. They only choose donors, so they are held fixed.
func (j *job) findMatch() error {
	for _, e := range j.Match {
		column, err := j.r.Fixed(e, j.scope)
		if err != nil {
			return err
		}
		j.match = append(j.match, column)
	}
	return nil
}

// nearestDonor gives recipient k the value of its nearest donor j: y_j, or under `ratio` y_j q_k/q_j.
// So what is donated is a rate y/q, where q is 1 without `ratio` and for anything but an amount.
func (f *filling) nearestDonor(whole part) (*live.Var, error) {
	name := f.r.Name
	coordinates := f.match
	if coordinates == nil {
		if err := f.predictForPairing(whole); err != nil {
			return nil, err
		}
		coordinates = [][]float64{f.prediction}
	}
	if f.size != nil {
		whole.donors = slices.Clone(whole.donors)
		for row, q := range f.size.Values() {
			whole.donors[row] = whole.donors[row] && q > 0
		}
	}
	if f.donor == nil {
		if err := f.findNearest(whole, coordinates); err != nil {
			return nil, err
		}
	}
	if f.isText() {
		f.warnOfFixedCategories()
		return live.Take(name, live.Fixed(asNumbers(f.item.Column)), f.donor), nil
	}

	size := live.Fixed(kernel.Ones(len(f.scope)))
	if f.size != nil && f.item.Column.Kind() == arrowio.Number && !isCoded(f.item.Column) {
		size = f.size
	}
	rate := glm.Quotient(name, live.Only(name, whole.y, whole.donors), size)
	if f.match != nil {
		if err := f.predictFromMatch(whole, rate.Values(), size.Values()); err != nil {
			return nil, err
		}
	}
	predictedRate := glm.Quotient(name, live.Fixed(f.prediction), live.Fixed(size.Values())).Values()
	residuals := make([]float64, len(f.scope))
	for _, row := range kernel.Marked(f.recipients) {
		donor := f.donor[row]
		residuals[row] = (rate.Values()[donor] - predictedRate[donor]) * size.Values()[row]
	}
	f.estimateErrorVariance(&fitted{part: whole, mean: live.Fixed(f.prediction), variance: size.Values()})

	donatedRate := live.Take(name, rate, f.donor)
	values := glm.Add(name, live.Product(name, donatedRate, size), 1, f.movedToDonors(residuals))
	redrawnRate := f.withRedraw(donatedRate, whole, f.neighbourhoods(whole, predictedRate), rate.Values()).Stepwise()
	values = live.WithStepwise(name, values, live.Product(name, redrawnRate, size))
	return f.noise.takenFrom(name, values), nil
}

// findNearest gives each taker the donor of its class who is nearest on the coordinates.
func (f *filling) findNearest(p part, coordinates [][]float64) error {
	donorsOf := f.donorsByClass(p)
	takersOf := f.classes.members(func(row int) bool { return f.takers[row] })
	f.donor = slices.Repeat([]int32{-1}, len(f.scope))
	f.depth = make([]float64, len(f.scope))
	for class, name := range f.classes.names {
		donors, takers := donorsOf.Of(class), takersOf.Of(class)
		switch {
		case len(takers) == 0:
			continue
		case len(donors) == 0 && f.size != nil:
			return noDonor(name, someWeightAndSize)
		case len(donors) == 0:
			return noDonor(name, someWeight)
		}
		tree := newNeighbours(coordinates, donors)
		for _, row := range takers {
			f.donor[row] = tree.draw(row, f.random)
			f.depth[row] = f.random.Float64()
		}
	}
	return nil
}

// predictFromMatch notes the prediction q x'b, where b regresses the donors' rates on the `match` columns x within
// each class, with the weights w q. It only tells a donor's error from what its neighbours share, so it is held fixed,
// and a column that a class's donors cannot estimate is left out.
func (f *filling) predictFromMatch(p part, rates, size []float64) error {
	name := f.r.Name
	model := []solve.Term{solve.Intercept()}
	for i, column := range f.match {
		model = append(model, solve.Term{Names: []string{f.Match[i].Source}, Value: live.Fixed(column)})
	}
	weights := make([]float64, len(size))
	fitted := make([]bool, len(size))
	for row, w := range p.weight.Values() {
		fitted[row] = p.donors[row] && w > 0
		weights[row] = kernel.If(fitted[row], w*size[row])
	}
	all := solve.NewColumns(f.scope, f.classes.within(model...)...)
	estimable, err := all.On(fitted).Independent()
	if err != nil {
		return err
	}
	x := all.Keep(estimable)
	regression := glm.Model{Family: glm.Linear, X: x.On(fitted), Y: live.Fixed(rates)}
	solution, err := regression.Limit(name, live.Fixed(weights))
	if err != nil {
		return err
	}
	regression.X = x
	f.prediction = live.Product(name, regression.Predict(name, solution.Params), live.Fixed(size)).Values()
	return nil
}

// movedToDonors returns a column that is 0 in the full sample. It makes the residual e_j in each donated value vary
// with the donor's multiplier a_j, and not with the recipient's a_k (Yang and Kim 2020).
//
// Linearization follows (a_j − a_k) e_j, which moves w_k e_j from z_k to z_j. A replicate cannot, since a recipient
// that it leaves out has no weight to carry that. It shifts the recipients of a class by Σ w°_k (a_j − a_k) e_j/Σ w_k,
// which gives their total the same change. w° is the full sample's weight.
func (f *filling) movedToDonors(residuals []float64) *live.Var {
	name, weight := f.r.Name, f.r.From.Weight
	a := f.r.From.Units.Multiplier(name)
	own := live.Product(name, glm.Add(name, live.Take(name, a, f.donor), -1, a), live.Fixed(residuals))
	moved := f.classes.totals(name, f.recipients, live.Product(name, own, live.Fixed(weight.Values())))
	carriers := f.classes.totals(name, f.recipients, weight)
	return live.Rowwise{
		Value: func(in [][]float64, out []float64) {
			for row, total := range in[2] {
				out[row] = kernel.If(total != 0, in[1][row]/total)
			}
		},
		Slopes: func(live.Point) ([][]float64, error) { return [][]float64{nil}, nil },
	}.Of(name, own, live.Take(name, moved, f.classes.index), live.Take(name, carriers, f.classes.index))
}

// neighbourhoods numbers the pools within which conditions and quantiles draw a value again in a replicate.
// A class's n donors are cut into about √n pools in order of prediction, and a taker joins its donor's.
func (f *filling) neighbourhoods(p part, prediction []float64) []float64 {
	const smallest = 10
	pools := make([]float64, len(f.scope))
	donorsOf := f.donorsByClass(p)
	for class := range f.classes.names {
		donors := donorsOf.Of(class)
		sortRows(donors, prediction, prediction)
		count := max(1, min(int(math.Sqrt(float64(len(donors)))), len(donors)/smallest))
		for rank, row := range donors {
			pool := rank * count / len(donors)
			pools[row] = float64(pool)
		}
	}
	for row, donor := range f.donor {
		if donor >= 0 {
			pools[row] = pools[donor]
		}
	}
	return pools
}
