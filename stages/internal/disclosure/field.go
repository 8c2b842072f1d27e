package disclosure

import (
	"math/bits"
	"math/rand/v2"
)

// field is arithmetic modulo the prime 2^61 − field. Whether one sum follows from others is a matter of exact rank,
// which floating point blurs and fractions make slow. The rank modulo a prime is the true one unless the prime divides
// a certain determinant, so the search and the audit each have their own.
type field uint64

const (
	searchField field = 1
	auditField  field = 31
)

const fieldBits = 61

func (f field) prime() uint64 { return 1<<fieldBits - uint64(f) }

func (f field) add(a, b uint64) uint64 {
	sum := a + b
	return min(sum, sum-f.prime()) // the second wraps round unless the sum is too large
}

func (f field) sub(a, b uint64) uint64 {
	difference := a - b
	return min(difference, difference+f.prime())
}

// mul uses that 2^61 is f, so the bits above the 61st can be multiplied by f and added to the rest.
func (f field) mul(a, b uint64) uint64 {
	const low = 1<<fieldBits - 1
	hi, lo := bits.Mul64(a<<(64-fieldBits), b) // hi is a b / 2^61
	lo >>= 64 - fieldBits
	if f == 1 {
		return f.add(hi, lo)
	}
	carry, folded := bits.Mul64(hi, uint64(f))
	sum := folded&low + (carry<<(64-fieldBits)|folded>>fieldBits)*uint64(f) + lo
	return f.add(sum&low, sum>>fieldBits*uint64(f))
}

// inverse is a^(p − 2), by Fermat's little theorem.
func (f field) inverse(a uint64) uint64 {
	if a == 1 || a == f.prime()-1 {
		return a
	}
	power := uint64(1)
	for exponent := f.prime() - 2; exponent > 0; exponent >>= 1 {
		if exponent&1 == 1 {
			power = f.mul(power, a)
		}
		a = f.mul(a, a)
	}
	return power
}

// dot runs over the length of a.
func (f field) dot(a, b []uint64) (sum uint64) {
	for i, x := range a {
		sum = f.add(sum, f.mul(x, b[i]))
	}
	return sum
}

// subtract takes factor × x from y.
func (f field) subtract(y []uint64, factor uint64, x []uint64) {
	for i, value := range x {
		y[i] = f.sub(y[i], f.mul(factor, value))
	}
}

// random returns so many vectors of one width. They are the same on every run. A result that rests on them is that of
// any other draw, but for a chance of 2^−61 in each comparison, and that chance is one of withholding too much.
func (f field) random(count, width int) [][]uint64 {
	source := rand.New(rand.NewPCG(uint64(f), 0))
	all := vectors(count, width)
	for _, vector := range all {
		for i := range vector {
			vector[i] = source.Uint64N(f.prime())
		}
	}
	return all
}

// vectors returns so many vectors of zeros.
func vectors(count, width int) [][]uint64 {
	numbers := make([]uint64, count*width)
	all := make([][]uint64, count)
	for i := range all {
		all[i] = numbers[i*width : (i+1)*width]
	}
	return all
}

func isZero(vector []uint64) bool {
	for _, x := range vector {
		if x != 0 {
			return false
		}
	}
	return true
}
