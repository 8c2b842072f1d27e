package keys

import (
	"fmt"

	"svypipe/internal/work"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

// mostRows is also the limit for a file, and keeps a row's number within 32 bits.
const mostRows = 1_000_000_000

// CheckMadeRows refuses, before the work, a stage that multiplies its rows beyond the limit or the memory.
func CheckMadeRows(r *stage.Run, rows, columns int) error {
	if rows > mostRows {
		return problem.At(r.At, "it would make %d rows, and the limit is %d; split the work between runs",
			rows, mostRows)
	}
	work.Need(rows*columns/2, fmt.Sprintf("its %d rows", rows)) // a column of text takes half a number a row
	return nil
}
