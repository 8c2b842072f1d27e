package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func normals(random *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = 3 * random.NormFloat64()
	}
	return x
}

func near(got, want float64) bool {
	return got == want || math.Abs(got-want) <= 1e-12*(1+math.Abs(want))
}

func TestLoopsMatchTheirDefinitionsAtEveryLength(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for n := range 70 {
		x, y := normals(random, n), normals(random, n)
		for name, loop := range map[string]struct {
			run  func(out []float64)
			want func(before, x, y float64) float64
		}{
			"Axpy": {
				func(out []float64) { Axpy(out, 2.5, x) },
				func(before, x, _ float64) float64 { return before + 2.5*x },
			},
			"AddSquares": {
				func(out []float64) { AddSquares(out, 2.5, x) },
				func(before, x, _ float64) float64 { return before + 2.5*x*x },
			},
			"Combine": {
				func(out []float64) {
					columns := [][]float64{append([]float64{9}, x...), append([]float64{9}, y...)}
					Combine(out, []float64{2, -3, 5, 7, -11, 13}, slices.Repeat(columns, 3), 1)
				},
				func(_, x, y float64) float64 { return (2+5-11)*x + (-3+7+13)*y },
			},
			"AddRows": {
				func(out []float64) { AddRows(out, []float64{2, -3}, []int{n, 0}, slices.Concat(y, x)) },
				func(before, x, y float64) float64 { return before + 2*x - 3*y },
			},
			"Add":        {func(out []float64) { Add(out, x, y) }, func(_, x, y float64) float64 { return x + y }},
			"Subtract":   {func(out []float64) { Subtract(out, x, y) }, func(_, x, y float64) float64 { return x - y }},
			"Quotient":   {func(out []float64) { Quotient(out, x, y) }, func(_, x, y float64) float64 { return x / y }},
			"Multiply":   {func(out []float64) { Multiply(out, x, y) }, func(_, x, y float64) float64 { return x * y }},
			"Weigh":      {func(out []float64) { Weigh(out, x, y) }, func(_, x, y float64) float64 { return x * y }},
			"Reciprocal": {func(out []float64) { Reciprocal(out, x) }, func(_, x, _ float64) float64 { return 1 / x }},
			"Exp":        {func(out []float64) { Exp(out, x) }, func(_, x, _ float64) float64 { return math.Exp(x) }},
			"Logistic": {
				func(out []float64) { Logistic(out, x) },
				func(_, x, _ float64) float64 { return 1 / (1 + math.Exp(-x)) },
			},
		} {
			out := Fill(make([]float64, n+1), 7)
			loop.run(out[:n])
			for i := range n {
				if want := loop.want(7, x[i], y[i]); !near(out[i], want) {
					t.Fatalf("%s, element %d of %d: %v, want %v", name, i, n, out[i], want)
				}
			}
			if out[n] != 7 {
				t.Fatalf("%s wrote past %d elements", name, n)
			}
		}
		total, product := 0.0, 0.0
		for i := range n {
			total += x[i]
			product += x[i] * y[i]
		}
		if !near(Sum(x), total) || !near(Dot(x, y), product) {
			t.Fatalf("%d elements: Sum %v and Dot %v, want %v and %v", n, Sum(x), Dot(x, y), total, product)
		}
	}
}

func TestExpIsAccurateOverItsWholeRange(t *testing.T) {
	x := []float64{0, math.Inf(1), math.Inf(-1), 709.4, 709.8, -745.2, 1e300, -1e300}
	for v := -708.0; v < 709; v += 0.0371 {
		x = append(x, v)
	}
	out := make([]float64, len(x))
	Exp(out, x)
	for i, v := range x {
		if want := math.Exp(v); out[i] != want && !(math.Abs(out[i]-want) <= 6e-16*want) {
			t.Errorf("exp(%v) = %v, want %v", v, out[i], want)
		}
	}
	Exp(out[:1], []float64{math.NaN()})
	if !math.IsNaN(out[0]) {
		t.Errorf("exp(NaN) = %v", out[0])
	}
}

func TestAZeroWeightHidesAnything(t *testing.T) {
	out := make([]float64, 9)
	Weigh(out, make([]float64, 9), Fill(make([]float64, 9), math.NaN()))
	if Sum(out) != 0 {
		t.Errorf("got %v", out)
	}
}

func TestAddProductIsAMatrixProduct(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for _, width := range []int{1, 31, 32, 77} {
		const rows, inner = 400, 50
		a, b := normals(random, rows*inner), normals(random, inner*width)
		out := Fill(make([]float64, rows*width), 1)
		for i := 0; i < len(a); i += 3 {
			a[i] = 0
		}
		AddProduct(out, a, b, inner, width)
		for cell, got := range out {
			want := 1.0
			for j := range inner {
				want += a[cell/width*inner+j] * b[j*width+cell%width]
			}
			if !near(got, want) {
				t.Fatalf("width %d, cell %d: %v, want %v", width, cell, got, want)
			}
		}
	}
}

func BenchmarkExp(b *testing.B) {
	x, out := normals(rand.New(rand.NewPCG(3, 3)), 1024), make([]float64, 1024)
	b.Run("kernel", func(b *testing.B) {
		for b.Loop() {
			Exp(out, x)
		}
	})
	b.Run("math", func(b *testing.B) {
		for b.Loop() {
			for i, v := range x {
				out[i] = math.Exp(v)
			}
		}
	})
}

// So the vector width, and where a block of rows ends, change no bit.
func TestEqualElementsGetEqualResults(t *testing.T) {
	x := append(normals(rand.New(rand.NewPCG(4, 4)), 93), -800, -744.4, -710, 709.7, 800, math.Inf(1), math.Inf(-1))
	slices.Reverse(x)
	for _, f := range []func(out, x []float64){Exp, Logistic} {
		together, alone := make([]float64, len(x)), make([]float64, len(x))
		f(together, x)
		for i := range x {
			f(alone[i:i+1], x[i:])
		}
		if !slices.Equal(together, alone) {
			t.Errorf("together %v, alone %v", together, alone)
		}
	}
}

func TestSparseLoopsMatchTheirDefinitions(t *testing.T) {
	a, b, inA, inB := []float64{1, 2, 3}, []float64{10, 20}, []int32{2, 0, 2, 1, 0}, []int32{0, 1, 1, 0, 0}
	out := make([]float64, 5)
	GatherTwo(out, a, b, inA, inB)
	AddGathered(out, a, inA)
	if !slices.Equal(out, []float64{16, 22, 26, 14, 12}) {
		t.Errorf("gathered %v", out)
	}
	ScatterTwo(a, b, out, inA, inB)
	Scatter(b, out, inB)
	if !slices.Equal(a, []float64{35, 16, 45}) || !slices.Equal(b, []float64{94, 116}) {
		t.Errorf("scattered %v and %v", a, b)
	}
	got := Follow([]int32{1, -1, 0}, []int32{-1, 7})
	if !slices.Equal(got, []int32{7, -1, -1}) || Follow([]int32{-1}, nil)[0] != -1 {
		t.Errorf("followed %v", got)
	}
	order, starts := SortByGroup([]int32{2, -1, 0, 2, 0}, 3)
	if !slices.Equal(order, []int32{2, 4, 0, 3}) || !slices.Equal(starts, []int32{0, 2, 2, 4}) {
		t.Errorf("sorted %v from %v", order, starts)
	}
	if Largest([]float64{2, -3, 0}) != 3 || If(false, math.NaN()) != 0 || If(true, -2) != -2 {
		t.Errorf("Largest or If is wrong")
	}
}

func TestConditionsAndPlaces(t *testing.T) {
	if Indicator(true) != 1 || Indicator(false) != 0 {
		t.Errorf("the indicators are %v and %v", Indicator(true), Indicator(false))
	}
	for x, want := range map[float64]bool{
		0: true, -math.MaxFloat64: true, math.Inf(1): false, math.Inf(-1): false, math.NaN(): false,
	} {
		if Finite(x) != want {
			t.Errorf("Finite(%v) is not %v", x, want)
		}
	}
	if got := Sequence(3); !slices.Equal(got, []int32{0, 1, 2}) {
		t.Errorf("the sequence is %v", got)
	}
	if got := Marked([]bool{true, false, true, false}); !slices.Equal(got, []int32{0, 2}) || Marked(nil) == nil {
		t.Errorf("the marked places are %v, and of nothing %#v", got, Marked(nil))
	}
}
