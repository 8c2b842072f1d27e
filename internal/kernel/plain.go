package kernel

import "math"

// This file has the dense loops for processors without our vector code. The compiler neither unrolls nor reorders
// them, so each takes several elements at a time, and keeps sums apart that would otherwise wait for each other.

func plainAxpy(y []float64, scale float64, x []float64) {
	for ; len(y) >= 4 && len(x) >= 4; y, x = y[4:], x[4:] {
		y[0] += scale * x[0]
		y[1] += scale * x[1]
		y[2] += scale * x[2]
		y[3] += scale * x[3]
	}
	for i := range y {
		y[i] += scale * x[i]
	}
}

func plainDot(x, y []float64) float64 {
	var a, b, c, d float64
	i := 0
	for ; i+8 <= len(x); i += 8 {
		u, v := (*[8]float64)(x[i:i+8:i+8]), (*[8]float64)(y[i:i+8:i+8])
		a += u[0]*v[0] + u[4]*v[4]
		b += u[1]*v[1] + u[5]*v[5]
		c += u[2]*v[2] + u[6]*v[6]
		d += u[3]*v[3] + u[7]*v[7]
	}
	for ; i < len(x); i++ {
		a += x[i] * y[i]
	}
	return (a + b) + (c + d)
}

func plainSum(x []float64) float64 {
	var a, b, c, d float64
	for ; len(x) >= 8; x = x[8:] {
		a += x[0] + x[4]
		b += x[1] + x[5]
		c += x[2] + x[6]
		d += x[3] + x[7]
	}
	for _, v := range x {
		a += v
	}
	return (a + b) + (c + d)
}

// plainAddColumns adds each scale times its column to out, four columns in a pass.
func plainAddColumns(out, scales []float64, column func(j int) []float64) {
	n, j := len(out), 0
	for ; j+4 <= len(scales); j += 4 {
		addFour(out, [4]float64(scales[j:]), column(j), column(j+1), column(j+2), column(j+3))
	}
	for ; j < len(scales); j++ {
		plainAxpy(out, scales[j], column(j)[:n])
	}
}

func addFour(out []float64, scales [4]float64, a, b, c, d []float64) {
	a, b, c, d = a[:len(out)], b[:len(out)], c[:len(out)], d[:len(out)]
	sa, sb, sc, sd := scales[0], scales[1], scales[2], scales[3]
	for i, v := range out {
		out[i] = v + sa*a[i] + sb*b[i] + sc*c[i] + sd*d[i]
	}
}

// plainAddRows is [AddRows]. It holds four elements of out in registers while it goes through the rows.
func plainAddRows(out, scales []float64, offsets []int, b []float64) {
	offsets = offsets[:len(scales)]
	first := 0
	for ; first+4 <= len(out); first += 4 {
		sums := (*[4]float64)(out[first:])
		s0, s1, s2, s3 := sums[0], sums[1], sums[2], sums[3]
		for i, scale := range scales {
			at := offsets[i] + first
			row := (*[4]float64)(b[at : at+4 : at+4])
			s0 += scale * row[0]
			s1 += scale * row[1]
			s2 += scale * row[2]
			s3 += scale * row[3]
		}
		*sums = [4]float64{s0, s1, s2, s3}
	}
	for ; first < len(out); first++ {
		for i, scale := range scales {
			out[first] += scale * b[offsets[i]+first]
		}
	}
}

// octave is the number of steps between two powers of 2 in [powersOfTwo], and octaveBits its logarithm.
const (
	octaveBits = 10
	octave     = 1 << octaveBits
)

// powersOfTwo holds the bits of 2^(j/octave).
var powersOfTwo = func() (table [octave]uint64) {
	for j := range table {
		table[j] = math.Float64bits(math.Exp2(float64(j) / octave))
	}
	return table
}()

// plainExp sets out to exp(scale × x), by Tang's (1989) tables. With k the whole number nearest to x/step for
// step = ln 2/octave, and r = x − k step, so that |r| < 0.00034,
//
//	exp(x) = 2^(k div octave) × 2^((k mod octave)/octave) × exp(r),   exp(r) ≈ 1 + r + r²/2 + r³/6 + r⁴/24.
//
// step comes in two parts, of which the first has so few bits that k times it is exact.
func plainExp(out []float64, scale float64, x []float64) {
	const (
		stepHigh = 0x1.62e42feep-1 / octave
		stepLow  = math.Ln2/octave - stepHigh
		rounder  = 3 << 51 // added to a number, it leaves the nearest whole one in the low bits
		normal   = 700     // within this, the result's exponent neither overflows nor underflows
	)
	x = x[:len(out)]
	for i := range out {
		v := scale * x[i]
		if !(v > -normal && v < normal) {
			out[i] = math.Exp(v)
			continue
		}
		rounded := v*(octave/math.Ln2) + rounder
		bits, k := math.Float64bits(rounded), rounded-rounder
		r := v - k*stepHigh - k*stepLow
		power := math.Float64frombits(powersOfTwo[bits%octave] + bits>>octaveBits<<52)
		square := r * r
		out[i] = power + power*(r+square*(0.5+r*(1.0/6)+square*(1.0/24)))
	}
}
