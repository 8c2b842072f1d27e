package impute

import (
	"slices"

	"svypipe/pipeline/live"
	"svypipe/stages/internal/glm"
)

// twoPartFit is a model for an item that is often zero, such as the amount of a grant. Its mean is
//
//	μ = p m
//
// where the sign p is a logistic prediction of y > 0, and the amount m a Poisson prediction that is
// fitted to the positive values.
type twoPartFit struct {
	sign, amount *fitted
	mean         *live.Var
	// signNoise stands for the sign's errors. Those of the amount are the filling's own noise.
	signNoise *noise
}

// twoParts returns what the recipients get under a two-part model.
func (f *filling) twoParts(whole part) (*live.Var, error) {
	fit, err := f.fitTwoParts(whole)
	if err != nil {
		return nil, err
	}
	values := fit.mean
	if f.Draw.Value == random {
		values, err = f.drawTwoParts(fit)
		if err != nil {
			return nil, err
		}
	}
	return f.withTwoErrors(values, fit), nil
}

// fitTwoParts fits both parts, and notes their prediction.
func (f *filling) fitTwoParts(whole part) (*twoPartFit, error) {
	name, rows := f.r.Name, len(f.scope)
	fit := &twoPartFit{signNoise: f.newNoise(f.kinds.signs)}
	positive := exceeds(name, "", live.Fixed(f.item.Column.Numbers()), make([]float64, rows))

	sign := whole
	sign.prefix = "positive."
	sign.family = glm.Logistic
	sign.y = fit.signNoise.addedTo(name, positive)
	var err error
	fit.sign, err = f.predict(sign)
	if err != nil {
		return nil, err
	}

	// Where all the donors have zeros, p is all but 0. No amount can be fitted there, and none is needed.
	const negligible = 1e-6
	amount := whole
	amount.donors = make([]bool, rows)
	amount.needed = make([]bool, rows)
	for row, p := range fit.sign.mean.Values() {
		amount.donors[row] = whole.donors[row] && positive.Values()[row] == 1
		amount.needed[row] = f.recipients[row] && p > negligible
	}
	fit.amount, err = f.predict(amount)
	if err != nil {
		return nil, err
	}

	fit.mean = live.Product(name, fit.sign.mean, fit.amount.mean)
	f.note(fit.mean, slices.Concat(fit.amount.coefficients, fit.sign.coefficients))
	return fit, nil
}

// drawTwoParts draws whether each value is positive, and then the amounts of those that are.
// A recipient that turns positive only in a replicate gets its expected amount there.
func (f *filling) drawTwoParts(fit *twoPartFit) (*live.Var, error) {
	positive := f.drawEvents(fit.sign)
	recipients := slices.Clone(f.recipients)
	for row, drawn := range positive.Values() {
		recipients[row] = recipients[row] && drawn == 1
	}
	amounts, err := f.drawResiduals(fit.amount, recipients)
	if err != nil {
		return nil, err
	}
	return live.Product(f.r.Name, positive, amounts), nil
}

// withTwoErrors takes both parts' errors from the imputed values. With δ = 1 if y is positive and else 0,
//
//	y − p m = m (δ − p) + δ (y − m).
//
// The two terms are uncorrelated, so each is a noise of its own. δ − p has the variance p (1 − p).
// The second term has φ m for a donor, which is known to be positive, and p φ m for a recipient.
func (f *filling) withTwoErrors(values *live.Var, fit *twoPartFit) *live.Var {
	f.estimateErrorVariance(fit.amount)
	for row, p := range fit.sign.mean.Values() {
		fit.signNoise.origin.Variance[row] = p * (1 - p)
		if fit.sign.donors[row] {
			fit.signNoise.noteResidual(row, fit.sign.y.Values()[row]-p, p*(1-p))
		}
		if f.recipients[row] {
			f.noise.origin.Variance[row] *= p
		}
	}
	name := f.r.Name
	values = f.noise.takenFrom(name, values)
	signError := live.Product(name, fit.signNoise.zeros, live.Fixed(fit.amount.mean.Values()))
	return glm.Add(name, values, -1, signError)
}
