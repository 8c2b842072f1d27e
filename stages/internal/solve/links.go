package solve

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"svypipe/internal/kernel"
)

// Binomial returns the binomial family with the link "logit", "probit", "cloglog" or "loglog".
func Binomial(link string) Family {
	switch link {
	case "probit":
		return binomial(distuv.UnitNormal.Quantile, normalCurve)
	case "cloglog":
		return binomial(func(p float64) float64 { return math.Log(-math.Log1p(-p)) }, minimumCurve)
	case "loglog":
		return binomial(func(p float64) float64 { return -math.Log(-math.Log(p)) }, maximumCurve)
	}
	return Logistic()
}

// curvePoints are a curve on some rows: μ, 1 − μ without the loss of digits, μ' and the slope of log μ'.
type curvePoints struct{ p, q, density, bend []float64 }

// A probabilityCurve sets its points at each η. It holds η within the range in which neither probability is rounded
// to 0. It works on whole columns, whose exponentials cost a fraction of those of single numbers.
type probabilityCurve func(at curvePoints, eta []float64)

// each visits the curve on a block of rows at a time, with the place of the first.
func (curve probabilityCurve) each(eta []float64, visit func(first int, at curvePoints)) {
	buffer := curveBuffers.take(4 * block)
	defer curveBuffers.pool.Put(buffer)
	for first := 0; first < len(eta); first += block {
		rows := min(block, len(eta)-first)
		column := func(i int) []float64 { return (*buffer)[i*block:][:rows] }
		at := curvePoints{p: column(0), q: column(1), density: column(2), bend: column(3)}
		curve(at, eta[first:][:rows])
		visit(first, at)
	}
}

var curveBuffers scratch

// held returns x within some limits. Unlike min and max, it costs nothing for a number that is within them.
func held(x, low, high float64) float64 {
	switch {
	case x < low:
		return low
	case x > high:
		return high
	}
	return x
}

// normalCurve is μ = Φ(η). The smaller of μ and 1 − μ is the density times Mills's ratio.
func normalCurve(at curvePoints, eta []float64) {
	for i, e := range eta {
		e = held(e, -millsEnd, millsEnd)
		at.bend[i] = -e
		at.density[i] = -e * e / 2
	}
	kernel.Exp(at.density, at.density)
	mills := millsTable()
	for i, bend := range at.bend {
		density := at.density[i] * (1 / (math.Sqrt2 * math.SqrtPi))
		tail := density * mills.at(math.Abs(bend))
		// The sign of η comes at random, so it picks from a pair and takes no branch.
		sides, above := [2]float64{tail, 1 - tail}, kernel.Bit(bend < 0)
		at.p[i], at.q[i], at.density[i] = sides[above&1], sides[(above^1)&1], density
	}
}

// minimumCurve is μ = 1 − exp(−r), with the rate r = exp(η).
func minimumCurve(at curvePoints, eta []float64) {
	rates := at.bend
	for i, e := range eta {
		rates[i] = held(e, -600, 6.5)
	}
	kernel.Exp(rates, rates)
	for i, rate := range rates {
		at.q[i] = -rate
	}
	kernel.Exp(at.q, at.q)
	for i, rate := range rates {
		at.p[i], at.density[i], at.bend[i] = 1-at.q[i], rate*at.q[i], 1-rate
		if rate < 0.05 { // the difference would lose more than a digit
			at.p[i] = -math.Expm1(-rate)
		}
	}
}

// maximumCurve is μ = exp(−exp(−η)), the mirror image of [minimumCurve].
func maximumCurve(at curvePoints, eta []float64) {
	for i, e := range eta {
		at.bend[i] = -e
	}
	minimumCurve(curvePoints{p: at.q, q: at.p, density: at.density, bend: at.bend}, at.bend)
	for i, bend := range at.bend {
		at.bend[i] = -bend
	}
}

// binomial makes the family of a curve.
func binomial(link func(float64) float64, curve probabilityCurve) Family {
	return Family{
		Mean: Function{
			Value: func(h, eta []float64, _ [][]float64) {
				curve.each(eta, func(first int, at curvePoints) { copy(h[first:], at.p) })
			},
			Slope: func(slope, _, eta []float64, _ [][]float64) {
				curve.each(eta, func(first int, at curvePoints) { copy(slope[first:], at.density) })
			},
		},
		Link:     link,
		Variance: binomialVariance,
		score:    binomialScore(curve),
	}
}

// binomialScore is (1 − y) μ'/(1 − μ) − y μ'/μ. Its value is put over one denominator, which saves a division.
func binomialScore(curve probabilityCurve) *Function {
	return &Function{
		Value: func(h, eta []float64, data [][]float64) {
			curve.each(eta, func(first int, at curvePoints) {
				h := h[first:]
				for i, y := range data[0][first:][:len(at.p)] {
					h[i] = at.density[i] / (at.p[i] * at.q[i]) * ((1-y)*at.p[i] - y*at.q[i])
				}
			})
		},
		Slope: func(slope, _, eta []float64, data [][]float64) {
			curve.each(eta, func(first int, at curvePoints) {
				for i, y := range data[0][first:][:len(at.p)] {
					up, down := at.density[i]/at.p[i], at.density[i]/at.q[i]
					slope[first+i] = (1-y)*down*(at.bend[i]+down) - y*up*(at.bend[i]-up)
				}
			})
		},
		DataSlope: func(_ int, slope, _, eta []float64, _ [][]float64) {
			curve.each(eta, func(first int, at curvePoints) {
				for i, density := range at.density {
					slope[first+i] = -density/at.p[i] - density/at.q[i]
				}
			})
		},
	}
}
