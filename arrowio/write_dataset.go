package arrowio

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"strconv"

	"svypipe/arrowio/internal/raw"
	"svypipe/arrowio/internal/spss"
	"svypipe/arrowio/internal/stata"
	"svypipe/arrowio/internal/xlsx"
	"svypipe/internal/work"
)

// datasetFormats are those with types and limits of their own, to which a sheet has to be fitted.
var datasetFormats = map[Format]func(*raw.Dataset) (raw.Writer, error){
	SPSS: spss.Prepare, Stata: stata.Prepare, Workbook: xlsx.Prepare,
}

// Names returns the names that columns get in a file of this format. SPSS and Stata allow few characters, so
// `label(sex)` becomes label_sex there, with a number if that is taken. A valid name stays with the first that has it.
func (f Format) Names(names []string) []string {
	switch f {
	case SPSS:
		return spss.Naming.Names(names)
	case Stata:
		return stata.Naming.Names(names)
	}
	return names
}

// dataset describes a sheet to one of the [datasetFormats].
func (s *sheet) dataset(format Format) (*raw.Dataset, error) {
	if len(s.names) == 0 {
		return nil, errors.New("there is no column to write")
	}
	d := &raw.Dataset{Rows: s.frame.Rows()}
	for i, name := range format.Names(s.names) {
		v := &raw.Variable{Name: s.names[i], Generated: i >= len(s.frame.columns)}
		if !v.Generated {
			v.Column = s.frame.columns[i].stored()
		}
		if name != v.Name {
			d.Lose(v, "the format does not allow the names %s, so they are changed; choose others")
			v.Name, v.Title = name, cmp.Or(v.Title, v.Name)
		}
		d.Variables = append(d.Variables, v)
	}
	return d, nil
}

// stored undoes [finish]. It leaves out the levels that no row has, since they may be those of other units.
func (c *Column) stored() raw.Column {
	stored := raw.Column{Title: c.notes.Title}
	if c.kind == Text {
		var used raw.Dictionary
		stored.Kind, stored.Codes = raw.Text, slices.Repeat([]int32{-1}, len(c.codes))
		places := slices.Repeat([]int32{-1}, len(c.levels))
		for row, code := range c.codes {
			if code >= 0 && places[code] < 0 {
				places[code] = used.CodeOf(c.levels[code])
			}
			if code >= 0 {
				stored.Codes[row] = places[code]
			}
		}
		stored.Levels = used.Levels()
		for _, label := range c.notes.Labels {
			stored.Labels = append(stored.Labels, raw.Label{Code: label.Code, Text: label.Text})
		}
		return stored
	}
	if c.kind == Boolean {
		stored.Kind = raw.Boolean
	}
	stored.Numbers, stored.Reasons, stored.Declared = c.numbers, c.reasons, c.notes.declared
	for _, label := range c.notes.Labels {
		if number, err := strconv.ParseFloat(label.Code, 64); err == nil {
			stored.Labels = append(stored.Labels, raw.Label{Number: number, Text: label.Text})
		}
	}
	stored.Labels = append(stored.Labels, c.notes.lettered...)
	return stored
}

// writeDataset hands a writer the numbers of each row: those that its format made, and then the generated ones.
func writeDataset(ctx context.Context, w io.Writer, s *sheet, d *raw.Dataset, writer raw.Writer) error {
	return writer(w, func(write func(row int, numbers []float64) error) error {
		var rows batch
		numbers := make([]float64, len(d.Variables))
		for from, step := 0, s.batchRows(arrowBatchCells); from < d.Rows; from += step {
			to := min(from+step, d.Rows)
			if err := errors.Join(ctx.Err(), rows.load(s, from, to)); err != nil {
				return err
			}
			for row := from; row < to; row++ {
				for i, v := range d.Variables {
					if v.Generated {
						numbers[i] = rows.parts[i].numbers[row-from]
					} else if v.Kind != raw.Text {
						numbers[i] = v.Numbers[row]
					}
				}
				if err := write(row, numbers); err != nil {
					return err
				}
			}
			work.Report(ctx, "rows written", to, d.Rows)
		}
		return nil
	})
}
