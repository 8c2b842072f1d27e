package arrowio

import (
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"svypipe/internal/printed"
	"svypipe/internal/words"
	"svypipe/internal/work"
)

const (
	// csvBatchCells is about how many cells one worker formats at a time.
	csvBatchCells = 1 << 16
	// usualCellBytes is the length of a weight with all its digits, and a comma.
	usualCellBytes = 19
)

// writeCSV formats a few batches of rows at once, on all cores, and writes them in order.
func writeCSV(ctx context.Context, w io.Writer, s *sheet, digits int) (warnings []string, err error) {
	var header []byte
	for i, name := range s.names {
		if i > 0 {
			header = append(header, ',')
		}
		header = appendText(header, name, false)
	}
	if _, err := w.Write(append(header, '\n')); err != nil {
		return nil, err
	}
	rows, step := s.frame.Rows(), s.batchRows(csvBatchCells)
	batches := make([]batch, work.Workers())
	texts := make([][]byte, min(2*work.Workers(), 16))
	for start := 0; start < rows; start += step * len(texts) {
		count := min(len(texts), (rows-start+step-1)/step)
		err := work.Each(ctx, count, func(worker, i int) error {
			from := start + i*step
			to := min(from+step, rows)
			if err := batches[worker].load(s, from, to); err != nil {
				return err
			}
			room := slices.Grow(texts[i][:0], usualCellBytes*(to-from)*len(s.names))
			texts[i] = appendRows(room, batches[worker].parts, to-from, digits)
			return nil
		})
		if err != nil {
			return nil, err
		}
		for _, text := range texts[:count] {
			if _, err := w.Write(text); err != nil {
				return nil, err
			}
		}
		work.Report(ctx, "rows written", min(start+step*count, rows), rows)
	}
	return formulaWarnings(s), nil
}

func appendRows(text []byte, parts []part, rows, digits int) []byte {
	for row := range rows {
		start := len(text)
		for i := range parts {
			if i > 0 {
				text = append(text, ',')
			}
			p := &parts[i]
			switch {
			case p.kind == Text:
				if code := p.codes[row]; code >= 0 {
					text = appendText(text, p.levels[code], p.printed)
				}
			case math.IsNaN(p.numbers[row]):
			case p.kind == Boolean:
				text = strconv.AppendBool(text, p.numbers[row] != 0)
			default:
				text = appendNumber(text, p.numbers[row], digits)
			}
		}
		if len(text) == start {
			text = append(text, `""`...) // readers skip an empty line
		}
		text = append(text, '\n')
	}
	return text
}

// appendNumber writes v as [FormatNumber] does, after rounding it to digits significant digits if that is not 0.
// A whole number below 2^53 may be a key or a count, and keeps all its digits.
func appendNumber(text []byte, v float64, digits int) []byte {
	if math.Abs(v) < 1<<53 && v == float64(int64(v)) {
		return strconv.AppendInt(text, int64(v), 10)
	}
	if math.IsInf(v, 1) {
		return append(text, "Inf"...)
	}
	if digits > 0 {
		if rounded, err := strconv.ParseFloat(strconv.FormatFloat(v, 'e', digits-1, 64), 64); err == nil {
			v = rounded
		}
	}
	// Written out in full, a whole number past 2^53 would read back as text.
	if size := math.Abs(v); size < 1e-6 || size > 1<<53 {
		return strconv.AppendFloat(text, v, 'e', -1, 64)
	}
	return strconv.AppendFloat(text, v, 'f', -1, 64)
}

func appendText(text []byte, cell string, isPrinted bool) []byte {
	if needsApostrophe(cell, isPrinted) {
		cell = "'" + cell
	}
	if !needsQuotes(cell) {
		return append(text, cell...)
	}
	text = append(text, '"')
	text = append(text, strings.ReplaceAll(cell, `"`, `""`)...)
	return append(text, '"')
}

// needsQuotes also holds for the delimiters of other countries' spreadsheets, which would else split the cell,
// and for what a reader would else take as missing or as padding.
func needsQuotes(cell string) bool {
	for i := range len(cell) {
		switch cell[i] {
		case ',', '"', '\n', '\r', ';', '\t', '|':
			return true
		}
	}
	return cell == "NA" || cell != "" && (cell[0] == ' ' || cell[len(cell)-1] == ' ')
}

func needsApostrophe(cell string, isPrinted bool) bool {
	return looksLikeFormula(cell) && (!isPrinted || !printed.Harmless(cell))
}

// looksLikeFormula reports whether a spreadsheet might run the cell.
func looksLikeFormula(cell string) bool {
	if cell == "" || strings.IndexByte("=+-@\t\r", cell[0]) < 0 {
		return false
	}
	_, isNumber := levelNumber(cell)
	return !isNumber
}

// formulaWarnings names the columns that got an apostrophe, but no cell, since a cell may be a unit's id.
func formulaWarnings(s *sheet) []string {
	var changed []string
	for i, name := range s.names {
		if looksLikeFormula(name) || s.kind(i) == Text && holdsFormula(s.frame.columns[i], s.isPrinted(i)) {
			changed = append(changed, strconv.Quote(name))
		}
	}
	if changed == nil {
		return nil
	}
	return []string{fmt.Sprintf("text in %s begins with =, +, - or @, which a spreadsheet would run as a formula, "+
		"so the CSV file has an apostrophe before it; Parquet keeps such text exactly", words.Few(changed))}
}

func holdsFormula(c *Column, isPrinted bool) bool {
	changes := func(level string) bool { return needsApostrophe(level, isPrinted) }
	return slices.ContainsFunc(c.levels, changes) &&
		slices.ContainsFunc(c.codes, func(code int32) bool { return code >= 0 && changes(c.levels[code]) })
}
