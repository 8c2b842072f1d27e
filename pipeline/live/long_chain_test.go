package live

import (
	"math"
	"testing"
)

// longChain takes shares of a again and again, and multiplies by a each time. After n rounds that leaves aⁿ⁺¹/Σ aⁿ.
// The factor a is read through an alias of a step's output, which has to outlive all the rounds.
func longChain(t *testing.T, values []float64, rounds int) (a, out *Var) {
	a = Source(values, origin("design"))
	factor := Apply("alias", Alias{}, len(values), Only("copy", a, []bool{true, true, true}))
	out = a
	for range rounds {
		fit, err := Record("shares", &shares{}, len(values), 1, out)
		if err != nil {
			t.Fatal(err)
		}
		out = Product("times", fit.Out[0], factor)
	}
	return a, out
}

func sumOfPowers(a []float64, n float64) (sum float64) {
	for _, v := range a {
		sum += math.Pow(v, n)
	}
	return sum
}

// With S = Σ aⁿ, the derivative of a₀ⁿ⁺¹/S by a_k is −n a₀ⁿ⁺¹ a_kⁿ⁻¹/S², and (n + 1) a₀ⁿ/S more for k = 0.
func TestALongChainsGradientStaysShortAndRight(t *testing.T) {
	const n = 40
	values := []float64{1.01, 0.98, 1.03}
	sum := sumOfPowers(values, n)
	want := make([]float64, len(values))
	for k, v := range values {
		want[k] = -n * math.Pow(values[0], n+1) * math.Pow(v, n-1) / (sum * sum)
	}
	want[0] += (n + 1) * math.Pow(values[0], n) / sum

	a, out := longChain(t, values, n)
	seed := func(outputs []*Gradient) { outputs[0].AddSparse(Indicators(3, []int32{0, -1, -1}, 1)) }
	for range 2 { // the second time, some derivatives have been kept and some have not
		gradients, err := NewTape(out).PullBack(t.Context(), 1, []*Var{a}, seed)
		if err != nil {
			t.Fatal(err)
		}
		wantClose(t, "derivative", gradients[0].Dense(3).Data, want)
		if parts := len(gradients[0].parts); parts > n/2 {
			t.Errorf("%d rounds leave %d parts", n, parts)
		}
	}
}

func TestALongChainIsReplayedInAFewColumns(t *testing.T) {
	const n = 40
	a, out := longChain(t, []float64{1, 1, 1}, n)
	replay := NewTape(out).NewReplay()
	for _, values := range [][]float64{{1.01, 0.98, 1.03}, {0.97, 1, 1.02}} {
		want := make([]float64, len(values))
		for k, v := range values {
			want[k] = math.Pow(v, n+1) / sumOfPowers(values, n)
		}
		outputs, err := replay.Outputs([]Change{{a, values}}, Solution{})
		if err != nil {
			t.Fatal(err)
		}
		wantClose(t, "output", outputs[0], want)
	}
	distinct := map[*buffer]bool{}
	for _, b := range replay.buffers {
		distinct[b] = true
	}
	if len(distinct) > 3 {
		t.Errorf("it takes %d columns, though a step has two inputs and an output", len(distinct))
	}
}
