// Package columnar reads Parquet files, Arrow IPC files and streams, and Arrow arrays in memory.
//
// All keep a column's values together, so each wanted column is read by itself. Its valueType says what the bytes of
// one value mean, and a sink converts them and gathers the column. What feeds the sink depends on the format: an
// array from each batch of an Arrow file, or the pages of each chunk of a Parquet file. All the columns of a file
// draw on one budget of decompressed bytes.
//
// The Arrow library parses Parquet's footer. Pages and IPC messages are decoded here, because the library allocates
// whatever a damaged file claims, also past a capped allocator. docs/architecture.md has the measurements.
package columnar

import (
	"context"
	"errors"
	"sync/atomic"

	"svypipe/arrowio/internal/raw"
	"svypipe/internal/work"
)

// errType ends the error for a column that is neither numbers nor text. One that the spec does not name is left out.
var errType = errors.New("leave the column out, or save it as numbers or text")

// shape is what a file of some size says of its table before any column is read.
type shape struct {
	format        string
	names, titles []string
	rows, size    int64
}

// readColumns reads the wanted columns on all cores.
func (s shape) readColumns(
	ctx context.Context, request raw.Request, read func(i int, plan raw.Plan) (*raw.Column, error),
) (*raw.Table, error) {
	plans, err := request.Choose(s.names)
	if err != nil {
		return nil, err
	}
	if err := raw.CheckShape(s.rows, plans, s.size); err != nil {
		return nil, err
	}
	table := &raw.Table{Rows: int(s.rows), Columns: make([]*raw.Column, len(plans))}
	table.Detect("format", s.format)
	return table, work.Each(ctx, len(plans), func(_, i int) (err error) {
		if plans[i].Wanted {
			table.Columns[i], err = read(i, plans[i])
		}
		if plans[i].Aside && errors.Is(err, errType) {
			table.Columns[i], err = nil, nil
		}
		if table.Columns[i] != nil {
			table.Columns[i].Title = s.titles[i]
		}
		return err
	})
}

// budget counts the bytes that all columns take from a file of some size.
type budget struct {
	size  int64
	spent atomic.Int64
}

func (b *budget) spend(size int) error {
	if b.spent.Add(int64(size)) > raw.MaxExpanded(b.size) {
		return raw.ErrExpansion
	}
	return nil
}
