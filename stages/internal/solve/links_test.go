package solve

import (
	"math"
	"testing"
)

// Each curve is compared with the standard library's functions, in both tails too.
func TestTheCurvesKeepTheirDigits(t *testing.T) {
	minimum := func(eta float64) [4]float64 {
		rate := math.Exp(eta)
		return [4]float64{-math.Expm1(-rate), math.Exp(-rate), math.Exp(eta - rate), 1 - rate}
	}
	for name, c := range map[string]struct {
		curve     probabilityCurve
		low, high float64
		want      func(eta float64) [4]float64
	}{
		"probit": {normalCurve, -35, 35, func(eta float64) [4]float64 {
			density := math.Exp(-eta*eta/2) / math.Sqrt(2*math.Pi)
			return [4]float64{math.Erfc(-eta/math.Sqrt2) / 2, math.Erfc(eta/math.Sqrt2) / 2, density, -eta}
		}},
		"cloglog": {minimumCurve, -30, 3, minimum},
		"loglog": {maximumCurve, -3, 30, func(eta float64) [4]float64 {
			m := minimum(-eta)
			return [4]float64{m[1], m[0], m[2], -m[3]}
		}},
	} {
		eta := make([]float64, 10_007)
		for i := range eta {
			eta[i] = c.low + (c.high-c.low)*float64(i)/float64(len(eta)-1)
		}
		c.curve.each(eta, func(first int, at curvePoints) {
			for i := range at.p {
				e := eta[first+i]
				got, want := [4]float64{at.p[i], at.q[i], at.density[i], at.bend[i]}, c.want(e)
				sizes := [4]float64{want[0], want[1], want[2], max(1, math.Abs(want[3]))}
				for j, size := range sizes {
					// A tail magnifies the rounding of η about η² times.
					if !(math.Abs(got[j]-want[j]) <= 4e-15*(1+e*e/4)*size) {
						t.Fatalf("%s at %v: got %v, want %v", name, e, got, want)
					}
				}
			}
		})
	}
}

func TestACurveLeavesAMissingPredictorMissing(t *testing.T) {
	for _, link := range []string{"probit", "cloglog", "loglog"} {
		p := make([]float64, 3)
		Binomial(link).Mean.Value(p, []float64{math.NaN(), math.Inf(-1), math.Inf(1)}, nil)
		if !math.IsNaN(p[0]) || !(p[1] > 0 && p[1] < 1e-200) || p[2] != 1 {
			t.Errorf("%s: %v", link, p)
		}
	}
}
