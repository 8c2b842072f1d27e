package raw

import (
	"errors"
	"fmt"
	"io"

	"svypipe/internal/words"
)

// The limits on any file. docs/limits.md lists them.
const (
	MaxRows     = 1_000_000_000
	MaxColumns  = 200_000
	MaxRowBytes = 16 << 20

	// Compressed data may expand to freeBytes and then maxExpansion times its size.
	maxExpansion = 250
	freeBytes    = 8 << 20
	// Rows that are read as they are unpacked may take freeRowBytes instead, since sorted ones shrink much further.
	freeRowBytes = 64 << 20
	// A file may hold freeCells values and then cellsPerByte for each of its bytes.
	freeCells    = 50_000_000
	cellsPerByte = 1000
)

// ErrExpansion refuses a file that would fill the memory from next to nothing.
var ErrExpansion = fmt.Errorf("the file expands to more than %d times its size, which is the limit; "+
	"if it is sound, save it without compression", maxExpansion)

// ErrShort is the error for a file that ends before its content does.
var ErrShort = errors.New("the file is damaged: it ends too soon; copy or save it again")

// Damaged returns the error for a file that contradicts its format.
func Damaged(format string, args ...any) error {
	return words.Errorf("the file is damaged: %s; copy or save it again", words.Sprintf(format, args...))
}

// MaxExpanded returns how many bytes may come out of so many compressed ones.
func MaxExpanded(size int64) int64 { return freeBytes + maxExpansion*size }

// MaxUnpacked is [MaxExpanded] for a stream of rows.
func MaxUnpacked(size int64) int64 { return freeRowBytes + maxExpansion*size }

// CheckShape refuses a file of the given size that claims too many rows, or values to be read.
func CheckShape(rows int64, plans []Plan, size int64) error {
	switch {
	case rows < 0:
		return Damaged("it claims %d rows", rows)
	case rows > MaxRows:
		return fmt.Errorf("the file has more than %d rows, which is the limit", MaxRows)
	}
	var wanted int64
	for _, plan := range plans {
		if plan.Wanted {
			wanted++
		}
	}
	if rows*max(wanted, 1) > freeCells+cellsPerByte*size {
		return ErrExpansion
	}
	return nil
}

// CheckColumns refuses a file that claims too many columns.
func CheckColumns(count int64) error {
	if count < 0 || count > MaxColumns {
		return fmt.Errorf("the file has more than %d columns, which is the limit", MaxColumns)
	}
	return nil
}

// Counter counts the bytes read through it.
type Counter struct {
	io.Reader
	Count int64
}

func (c *Counter) Read(data []byte) (int, error) {
	n, err := c.Reader.Read(data)
	c.Count += int64(n)
	return n, err
}
