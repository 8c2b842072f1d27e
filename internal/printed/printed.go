// Package printed spells the cells of a table as it is printed: a rounded figure, symbols, or both.
//
// A stage writes such cells, and the CSV writer, the workbook, the report and the comparisons take them apart again.
package printed

import (
	"math"
	"math/big"
	"regexp"
	"strconv"
	"strings"
)

// TableDigits is the number of significant digits in a table's file.
const TableDigits = 12

// Rounding scales and rounds figures in decimal arithmetic.
type Rounding struct {
	// steps is the number of units in the last place that a figure of 1 makes.
	steps  *big.Rat
	digits int
}

// NewRounding divides figures by unit, and keeps so many digits after the point. With −2 it rounds to hundreds.
func NewRounding(unit float64, digits int) Rounding {
	steps, _ := new(big.Rat).SetString("1e" + strconv.Itoa(digits))
	divisor, _ := new(big.Rat).SetString(strconv.FormatFloat(unit, 'e', -1, 64))
	return Rounding{steps: steps.Quo(steps, divisor), digits: digits}
}

// Text rounds a finite figure half away from zero. It has exactly the rounding's decimals, and zero has no sign.
//
// What is rounded is the figure as a table's file spells it, so that a reader who rounds that by hand agrees.
// The binary number nearest to 1.005 is a little less, and would give 1.00.
func (r Rounding) Text(v float64) string {
	figure, _ := new(big.Rat).SetString(inTable(math.Abs(v)))
	steps := figure.Mul(figure, r.steps).FloatString(0) // which takes a half away from zero
	sign := ""
	if v < 0 && steps != "0" {
		sign = "-"
	}
	switch {
	case r.digits > 0:
		steps = strings.Repeat("0", max(r.digits+1-len(steps), 0)) + steps
		point := len(steps) - r.digits
		return sign + steps[:point] + "." + steps[point:]
	case steps == "0":
		return steps
	}
	return sign + steps + strings.Repeat("0", -r.digits)
}

// inTable gives the decimal value that a table's file has for a figure. A whole number keeps all its digits there.
func inTable(v float64) string {
	if v < 1<<53 && v == math.Trunc(v) {
		return strconv.FormatFloat(v, 'f', 0, 64)
	}
	return strconv.FormatFloat(v, 'e', TableDigits-1, 64)
}

var (
	leadingFigure = regexp.MustCompile(`^-?\d+(\.\d+)?`)
	moreDigits    = regexp.MustCompile(`^([.,]|[eE][-+]?)?\d`)
	onlySigns     = regexp.MustCompile(`^[-+]+$`)
	// A formula can do no more than fail without a cell's number, a link to another file or program, or a call.
	activeParts = regexp.MustCompile(`[\d|!\[]|\pL\s*\(`)
	bracketed   = regexp.MustCompile(`\[\pL+\]`)
)

// Split parts a cell into its figure and its symbols. Either may be "".
func Split(cell string) (figure, symbols string) {
	figure = leadingFigure.FindString(cell)
	return figure, cell[len(figure):]
}

// Decimals counts a figure's digits after the point.
func Decimals(figure string) int {
	_, decimals, _ := strings.Cut(figure, ".")
	return len(decimals)
}

// ReadsAsDigits reports whether a symbol would be taken for a figure, or for more of the one that it follows.
func ReadsAsDigits(symbol string) bool {
	return moreDigits.MatchString(symbol) || leadingFigure.MatchString(symbol)
}

// Harmless reports whether a cell that begins with a sign gives a spreadsheet nothing to run, as - and -13* do not.
func Harmless(cell string) bool {
	figure, symbols := Split(cell)
	if figure == "" {
		return onlySigns.MatchString(cell)
	}
	return !activeParts.MatchString(bracketed.ReplaceAllString(symbols, ""))
}
