package terms

import (
	"strconv"

	"svypipe/arrowio"
)

// ReadAsMissing reports whether a column's file declares a code missing, or its input lists it so.
func ReadAsMissing(notes arrowio.Notes, code string) bool {
	number, err := strconv.ParseFloat(code, 64)
	declared, listed := notes.MissingBy(number)
	return err == nil && (declared || listed)
}
