package raw

import "math"

// Reason is the code that a file has for a missing value, such as the 99 of a refusal. No figure depends on one.
// It is kept so that an export can write it again.
type Reason struct {
	Row int32
	// Code is a number that SPSS declares missing, or else [Lettered].
	Code float64
}

// Letters is the number of Stata's missing values .a to .z.
const Letters = 26

// Stata's plain missing value is the double 2^1023, and each letter lies a step above the one before.
const (
	plainMissing = 0x1p1023
	letterStep   = 0x1p1011
)

// Lettered returns the number that stands for .a to .z, counted from 1. That of 0 is the plain missing value.
func Lettered(letter int) float64 { return plainMissing + float64(letter)*letterStep }

// Letter undoes [Lettered], and gives 0 for any other number.
func Letter(code float64) int {
	letter := (code - plainMissing) / letterStep
	if letter >= 1 && letter <= Letters && letter == math.Trunc(letter) {
		return int(letter)
	}
	return 0
}
