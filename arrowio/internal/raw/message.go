package raw

import (
	"strconv"

	"svypipe/internal/words"
)

// Cell quotes something that a file holds. It may be a unit's id or answer, so a message's public form leaves it out.
func Cell(text string) words.Message { return words.Message{Whole: Quote(text), Public: `"…"`} }

// CellNumber gives the number that a cell was read as, which is as private as the cell.
func CellNumber(v float64) words.Private {
	return words.Private{Value: strconv.FormatFloat(v, 'f', -1, 64)}
}

// Quote quotes a name, and shortens a long one. In a message, what a file holds goes through [Cell] instead.
func Quote(text string) string {
	const longest = 60
	if len(text) <= longest {
		return strconv.Quote(text)
	}
	return strconv.Quote(CutBytes(text, longest) + "…")
}
