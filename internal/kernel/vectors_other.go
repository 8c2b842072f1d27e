//go:build !amd64 || purego

package kernel

// Without vector code, the plain loops do everything and these are never called.
const vectors, wideVectors = false, false

func axpy([]float64, float64, []float64)                           {}
func addSquares([]float64, float64, []float64)                     {}
func dot(_, _ []float64) float64                                   { return 0 }
func sum([]float64) float64                                        { return 0 }
func multiply(_, _, _ []float64)                                   {}
func divide([]float64, float64)                                    {}
func scatterRows(_ []float64, _ []int32, _, _ []float64, _ int)    {}
func weigh(_, _, _ []float64)                                      {}
func reciprocal([]float64, float64, []float64)                     {}
func exp([]float64, float64, []float64, *[21][4]float64)           {}
func addStrip(_, _ []float64, _ []int, _ []float64)                {}
func combine(_, _ []float64, _ [][]float64, _ int)                 {}
func wideExp([]float64, float64, []float64, *[21][4]float64, bool) {}
