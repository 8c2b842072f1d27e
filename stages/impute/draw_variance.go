package impute

import (
	"slices"

	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
	"svypipe/pipeline/sampling"
)

// A drawn value has an error of its own, beside that of the model, and a finite population correction removes its
// variance too (Chen, Rao and Sitter 2000). It moves an estimate by h_k, as a recipient's model error does, so it
// is a noise too. But draws are not independent: a systematic sample of donors has nearly the same sum from any
// start. So a hot deck adds much to the variance of a domain's mean, and little to that of its whole class.

// starts is the number of evenly spaced starts from which a systematic draw is repeated.
const starts = 32

// drawnError returns how far the value that a donor gives to a recipient lies from the recipient's prediction.
type drawnError func(recipient, donor int32) float64

// withDrawNoise gives drawn values the variance of each class's draw, which it finds by repeating that.
// p, prediction and y are as for drawDonors.
func (f *filling) withDrawNoise(values *live.Var, p part, prediction, y []float64, errorOf drawnError) *live.Var {
	// The variance between several sets holds that of their draws, and a design without fractions loses none.
	if f.multiple || !f.hasFractions() {
		return values
	}
	rows := len(f.scope)
	n := f.newNoise(f.kinds.draws)
	balance := &sampling.Balance{
		Class:    slices.Repeat([]int32{-1}, rows),
		Variance: n.origin.Variance,
		Size:     kernel.Ones(rows),
		Kept:     make([]float64, len(f.classes.names)),
	}
	donorsOf := f.donorsByClass(p)
	recipientsOf := f.classes.members(func(row int) bool { return f.donor[row] >= 0 })
	for class := range f.classes.names {
		donors, takers := donorsOf.Of(class), recipientsOf.Of(class)
		if len(takers) == 0 {
			continue
		}
		sortRows(donors, prediction, y)
		sortRows(takers, prediction, prediction)
		ofSum := repeatDraw(donors, takers, p.weight.Values(), errorOf, balance.Variance)
		averageTies(takers, prediction, balance.Variance)
		if independent := sumOver(takers, balance.Variance); independent > 0 {
			balance.Kept[class] = ofSum / independent
		}
		for _, row := range takers {
			balance.Class[row] = int32(class)
		}
		for _, row := range donors {
			n.noteResidual(int(row), errorOf(row, row), 1)
		}
	}
	n.origin.Balance = balance
	return n.takenFrom(f.r.Name, values)
}

func (f *filling) hasFractions() bool { return f.r.From.Units.Design.Layout.Tiers[0].Fraction != nil }

// repeatDraw adds each recipient's mean squared error over the starts to squares.
// It returns the variance of the errors' sum.
func repeatDraw(donors, takers []int32, weights []float64, errorOf drawnError, squares []float64) (ofSum float64) {
	// Position i × starts + s is that of recipient i from start s.
	sums := make([]float64, starts)
	step := sumOver(donors, weights) / float64(starts*len(takers))
	at := 0
	end := weights[donors[0]] // where the weight of donors[at] ends
	for i, recipient := range takers {
		for s := range sums {
			for end <= (float64(i*starts+s)+0.5)*step && at < len(donors)-1 {
				at++
				end += weights[donors[at]]
			}
			e := errorOf(recipient, donors[at])
			squares[recipient] += e * e / starts
			sums[s] += e
		}
	}
	mean := kernel.Sum(sums) / starts
	for _, sum := range sums {
		ofSum += (sum - mean) * (sum - mean) / starts
	}
	return ofSum
}

// averageTies gives the recipients that have one prediction the mean of their values, since they come in random order.
func averageTies(takers []int32, prediction, values []float64) {
	for len(takers) > 0 {
		tied := takers[:leadingTies(takers, prediction)]
		mean := sumOver(tied, values) / float64(len(tied))
		for _, row := range tied {
			values[row] = mean
		}
		takers = takers[len(tied):]
	}
}
