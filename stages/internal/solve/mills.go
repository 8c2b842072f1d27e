package solve

import (
	"math"
	"sync"
)

// Mills's ratio R(x) = (1 − Φ(x))/φ(x) is smooth and falls slowly, so short Taylor series around the points of a grid
// give it to the last digits. That costs a tenth of an error function. From R' = xR − 1, their coefficients are
//
//	a₀ = R(x),   a₁ = x a₀ − 1,   (n + 1) aₙ₊₁ = x aₙ + aₙ₋₁.
const (
	// millsEnd is the end of the grid, which has millsSteps points in each unit.
	millsEnd   = 35
	millsSteps = 64
)

// mills has the first coefficients at each point of the grid.
type mills [millsEnd*millsSteps + 1][7]float64

var millsTable = sync.OnceValue(func() *mills {
	table := new(mills)
	for point := range table {
		x, a := float64(point)/millsSteps, &table[point]
		a[0] = millsRatio(x)
		a[1] = x*a[0] - 1
		for n := 1; n+1 < len(a); n++ {
			a[n+1] = (x*a[n] + a[n-1]) / float64(n+1)
		}
	}
	return table
})

// millsRatio is the slow way. Far out, the error function would magnify the rounding of x/√2, so there it takes
// Laplace's continued fraction 1/(x + 1/(x + 2/(x + …))).
func millsRatio(x float64) float64 {
	if x < 3 {
		return math.Sqrt(math.Pi/2) * math.Erfc(x/math.Sqrt2) * math.Exp(x*x/2)
	}
	rest := x
	for n := 60.0; n > 0; n-- {
		rest = x + n/rest
	}
	return 1 / rest
}

// at returns R(x), for x from 0 to millsEnd, and NaN for NaN.
func (m *mills) at(x float64) float64 {
	point := min(uint(int(x*millsSteps+0.5)), uint(len(m)-1))
	a, d := &m[point], x-float64(int(point))/millsSteps
	return a[0] + d*(a[1]+d*(a[2]+d*(a[3]+d*(a[4]+d*(a[5]+d*a[6])))))
}
