//go:build linux || darwin

package bench

import (
	"fmt"
	"testing"
)

// series returns so many estimates, each from its place between 0 and 1.
func series(count int, formula string) []string {
	estimates := make([]string, count)
	for i := range estimates {
		estimates[i] = fmt.Sprintf(formula, float64(i+1)/float64(count+1))
	}
	return estimates
}

// compareEstimates compares two tables by tenure, under each method.
func compareEstimates(b *testing.B, few, many []string) {
	eachMethod(b, func(b *testing.B, j Job) {
		j.By, j.Estimates = "tenure", few
		base := run(b, typical, j)
		j.Estimates = many
		compare(b, base, run(b, typical, j))
	})
}

func BenchmarkManyEstimates(b *testing.B) {
	const share = "proportion(y1 > 40 + 15 * %.4f)"
	compareEstimates(b, series(30, share), series(300, share))
}

func BenchmarkManyQuantiles(b *testing.B) {
	const quantile = "quantile(y1, %.2f)"
	compareEstimates(b, series(9, quantile), series(99, quantile))
}

// BenchmarkPoverty has a rate, a gap and S80/S20 in place of the ten means.
func BenchmarkPoverty(b *testing.B) {
	const line = "(0.85 * overall(median(y1)))"
	eachMethod(b, func(b *testing.B, j Job) {
		base := run(b, typical, j)
		j.Estimates = []string{
			"proportion(y1 < " + line + ")",
			"1 - median(y1, y1 < " + line + ") / " + line,
			"total(y1, y1 > quantile(y1, 0.8)) / total(y1, y1 <= quantile(y1, 0.2))",
		}
		compare(b, base, run(b, typical, j))
	})
}
