package formula

import (
	"math"
	"slices"

	"svypipe/internal/kernel"
)

// smooth is a function of one number, with its derivative in terms of the argument x and the result y.
func smooth(f func(float64) float64, slope func(x, y float64) float64) operation {
	return operation{
		of:    func(x []float64) float64 { return f(x[0]) },
		ofOne: f,
		slope: func(x []float64, y float64, _ int) float64 { return slope(x[0], y) },
	}
}

// slopes are the derivatives of a function of two numbers, by the first and by the second.
type slopes [2]float64

// pairwise is a function of two numbers, with its derivatives where the result is y.
func pairwise(f func(a, b float64) float64, derivatives func(a, b, y float64) slopes) operation {
	return operation{
		of:    func(x []float64) float64 { return f(x[0], x[1]) },
		ofTwo: f,
		slope: func(x []float64, y float64, i int) float64 { return derivatives(x[0], x[1], y)[i] },
	}
}

// onColumns returns the operation with a loop that computes it for whole columns.
func (o operation) onColumns(loop func(out, a, b []float64)) operation {
	o.ofColumns = loop
	return o
}

// stepped is a jump of one number.
func stepped(f func(float64) float64) operation {
	return operation{of: func(x []float64) float64 { return f(x[0]) }, ofOne: f}
}

// extreme picks one of its operands, and moves with that one. In a tie it is the first.
func extreme(pick func([]float64) float64, ofTwo func(a, b float64) float64) operation {
	return operation{
		of:      pick,
		ofTwo:   ofTwo,
		selects: true,
		slope:   func(x []float64, y float64, i int) float64 { return kernel.Indicator(i == slices.Index(x, y)) },
	}
}

var signs = map[string]operation{
	"-": smooth(func(x float64) float64 { return -x }, func(_, _ float64) float64 { return -1 }),
	"+": smooth(func(x float64) float64 { return x }, func(_, _ float64) float64 { return 1 }),
}

var power = pairwise(math.Pow, func(a, b, y float64) slopes { return slopes{b * math.Pow(a, b-1), y * math.Log(a)} })

var arithmetic = map[string]operation{
	"+": pairwise(
		func(a, b float64) float64 { return a + b },
		func(_, _, _ float64) slopes { return slopes{1, 1} },
	).onColumns(kernel.Add),
	"-": pairwise(
		func(a, b float64) float64 { return a - b },
		func(_, _, _ float64) slopes { return slopes{1, -1} },
	).onColumns(kernel.Subtract),
	"*": pairwise(
		func(a, b float64) float64 { return a * b },
		func(a, b, _ float64) slopes { return slopes{b, a} },
	).onColumns(kernel.Multiply),
	"/": pairwise(
		func(a, b float64) float64 { return a / b },
		func(_, b, y float64) slopes { return slopes{1 / b, -y / b} },
	).onColumns(kernel.Quotient),
	"%":  {of: func(x []float64) float64 { return math.Mod(x[0], x[1]) }},
	"^":  power,
	"**": power,
}

// function is an operation with the least and the most arguments that it takes.
type function struct {
	operation
	least, most int
}

func (f function) takes(arguments int) bool { return arguments >= f.least && arguments <= f.most }

var functions = map[string]function{
	"abs":      {smooth(math.Abs, func(x, _ float64) float64 { return sign(x) }), 1, 1},
	"sqrt":     {smooth(math.Sqrt, func(_, y float64) float64 { return 0.5 / y }), 1, 1},
	"exp":      {smooth(math.Exp, func(_, y float64) float64 { return y }), 1, 1},
	"log":      {smooth(math.Log, func(x, _ float64) float64 { return 1 / x }), 1, 1},
	"log2":     {smooth(math.Log2, func(x, _ float64) float64 { return math.Log2E / x }), 1, 1},
	"log10":    {smooth(math.Log10, func(x, _ float64) float64 { return math.Log10E / x }), 1, 1},
	"log1p":    {smooth(math.Log1p, func(x, _ float64) float64 { return 1 / (1 + x) }), 1, 1},
	"sin":      {smooth(math.Sin, func(x, _ float64) float64 { return math.Cos(x) }), 1, 1},
	"cos":      {smooth(math.Cos, func(x, _ float64) float64 { return -math.Sin(x) }), 1, 1},
	"logit":    {smooth(logit, func(p, _ float64) float64 { return 1 / (p * (1 - p)) }), 1, 1},
	"logistic": {smooth(logistic, func(_, p float64) float64 { return p * (1 - p) }), 1, 1},
	"pow":      {power, 2, 2},
	"min":      {extreme(slices.Min, func(a, b float64) float64 { return min(a, b) }), 2, math.MaxInt},
	"max":      {extreme(slices.Max, func(a, b float64) float64 { return max(a, b) }), 2, math.MaxInt},
	"floor":    {stepped(math.Floor), 1, 1},
	"ceil":     {stepped(math.Ceil), 1, 1},
	"int":      {stepped(math.Trunc), 1, 1},
	"sign":     {stepped(sign), 1, 1},
	"round":    {operation{of: round, ofOne: math.Round}, 1, 2},
}

func sign(x float64) float64 { return kernel.Indicator(x > 0) - kernel.Indicator(x < 0) }

func logit(p float64) float64 { return math.Log(p / (1 - p)) }

func logistic(x float64) float64 { return 1 / (1 + math.Exp(-x)) }

// round takes a number, and then perhaps its decimals. A half goes away from zero.
func round(x []float64) float64 {
	if len(x) == 1 {
		return math.Round(x[0])
	}
	unit := math.Pow(10, x[1])
	return math.Round(x[0]*unit) / unit
}
