// Package display decides how the figures of a table are rounded, for the report and the workbook alike.
//
// A [Format] writes one figure. A [Group] is the rows that share a unit of measure, and gives each of their
// figures a format by its role. A [Matrix] is a table of covariances laid out in rows and columns.
package display

import (
	"math"
	"strconv"
	"strings"

	"svypipe/internal/kernel"
)

// Format is how a figure is written. The zero value is a whole number.
type Format struct {
	Decimals            int
	Percent, Scientific bool
}

// Significant returns the format that gives a figure so many digits, and all those of its whole part.
func Significant(v float64, digits int) Format {
	const mostDecimals = 10
	size := math.Abs(v)
	if size == 0 || !kernel.Finite(size) {
		return Format{}
	}
	decimals := max(digits-1-int(math.Floor(math.Log10(size)+1e-9)), 0)
	if decimals > mostDecimals || size >= 1e15 {
		return Format{Decimals: digits - 1, Scientific: true}
	}
	return Format{Decimals: decimals}
}

// Text writes a figure with commas between its thousands, or "" for NaN.
func (f Format) Text(v float64) string {
	if f.Percent {
		v *= 100
	}
	var text string
	size := math.Abs(v)
	switch {
	case math.IsNaN(v):
		return ""
	case math.IsInf(v, 0):
		text = "∞"
	case f.Scientific || size >= 1e15:
		text = strconv.FormatFloat(size, 'e', max(f.Decimals, 1), 64)
	default:
		text = withCommas(strconv.FormatFloat(size, 'f', f.Decimals, 64))
	}
	if v < 0 && strings.Trim(text, "0.") != "" {
		text = "−" + text
	}
	if f.Percent {
		text += "%"
	}
	return text
}

// withCommas parts the thousands of a figure without a sign.
func withCommas(text string) string {
	wholeDigits := strings.IndexByte(text+".", '.')
	for at := wholeDigits - 3; at > 0; at -= 3 {
		text = text[:at] + "," + text[at:]
	}
	return text
}
