package xlsx

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"

	"svypipe/arrowio/internal/raw"
)

// style is the part of a number format that changes what a number means.
type style struct {
	moment raw.Moment
	// digits is the length to which a format such as 00000 pads a code.
	digits uint8
}

// styles finds the style of a cell by its index. known keeps those that were asked for.
type styles struct {
	book     *excelize.File
	from1904 bool
	known    map[string]style
}

// get takes the index as a cell spells it, and reports whether that is a number.
func (s *styles) get(index string) (style, bool) {
	if index == "" {
		index = "0"
	}
	found, ok := s.known[index]
	if !ok {
		number, err := strconv.Atoi("0" + index)
		if err != nil {
			return style{}, false
		}
		found = s.lookUp(number)
		s.known[index] = found
	}
	return found, true
}

func (s *styles) lookUp(index int) style {
	sheet := s.book.Styles
	if sheet == nil || sheet.CellXfs == nil || index >= len(sheet.CellXfs.Xf) {
		return style{}
	}
	if sheet.CellXfs.Xf[index].NumFmtID == nil {
		return style{}
	}
	id := *sheet.CellXfs.Xf[index].NumFmtID
	if sheet.NumFmts != nil && id > 0 {
		for _, format := range sheet.NumFmts.NumFmt {
			if format.NumFmtID == id {
				return parseFormat(format.FormatCode)
			}
		}
	}
	// The numbers of the built-in formats are in ECMA-376, part 1, 18.8.30.
	switch {
	case id >= 18 && id <= 21, id == 32, id == 33, id >= 45 && id <= 47:
		return style{moment: raw.Time}
	case id == 22:
		return style{moment: raw.DateTime}
	case id >= 14 && id <= 17, id >= 27 && id <= 36, id >= 50 && id <= 58:
		return style{moment: raw.Date}
	}
	return style{}
}

// literal matches quoted text, escaped characters, colours and locales, whose letters mean nothing. [h] counts hours.
var literal = regexp.MustCompile(`"[^"]*"|[\\_*].|\[(h+|m+|s+)\]|\[[^\]]*\]|general|standard|am/pm`)

// parseFormat tells a date or a time by the letters of its format. An m alone is a month.
func parseFormat(code string) style {
	if len(code) > 1 && len(code) <= 30 && strings.Trim(code, "0") == "" {
		return style{digits: uint8(len(code))}
	}
	code = literal.ReplaceAllString(strings.ToLower(code), "$1")
	date, clock := strings.ContainsAny(code, "yd"), strings.ContainsAny(code, "hs")
	switch {
	case strings.Contains(code, "#"), !clock && strings.Contains(code, "0"): // a number with a bare unit
		return style{}
	case date && clock:
		return style{moment: raw.DateTime}
	case clock:
		return style{moment: raw.Time}
	case date, strings.Contains(code, "m"):
		return style{moment: raw.Date}
	}
	return style{}
}

// epoch1900 is 30 December 1899 in Unix time.
const epoch1900 = -25569 * raw.Day

// apply returns what a stored number stands for. A number that cannot be what its format says stays as it is.
func (s *styles) apply(format style, stored string) string {
	if format == (style{}) {
		return stored
	}
	v, err := strconv.ParseFloat(stored, 64)
	switch {
	case err != nil || v < 0:
		return stored
	case format.moment == raw.NoMoment && v == math.Trunc(v) && v < 1e15:
		return fmt.Sprintf("%0*d", format.digits, int64(v))
	case format.moment == raw.NoMoment:
		return stored
	}
	// The number counts days from 30 December 1899, or in some workbooks from 1 January 1904. Excel keeps milliseconds.
	clock := raw.Clock{Moment: format.moment, Seconds: 1e-3, Epoch: epoch1900}
	switch {
	case format.moment == raw.Time:
		clock.Epoch = 0
	case s.from1904:
		clock.Epoch += 1462 * raw.Day
	case v < 60: // Excel counts a 29 February 1900
		clock.Epoch += raw.Day
	}
	if text, ok := clock.Append(nil, math.Round(v*raw.Day*1000)); ok {
		return string(text)
	}
	return stored
}
