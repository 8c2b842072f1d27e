package arrowio

import (
	"context"
	"math"
	"slices"
	"strconv"

	"golang.org/x/text/unicode/norm"

	"svypipe/arrowio/internal/cells"
	"svypipe/arrowio/internal/raw"
	"svypipe/internal/words"
	"svypipe/internal/work"
)

// assemble makes a frame of what a format's reader found. A textual format's reader has typed its text already.
func (c *choice) assemble(ctx context.Context, table *raw.Table, textual bool) (*File, error) {
	columns := make([]*Column, len(c.plans))
	warnings := make([][]words.Message, len(c.plans))
	err := work.Each(ctx, len(c.plans), func(_, i int) (err error) {
		column, plan := table.Columns[i], c.plans[i]
		if column != nil {
			columns[i], warnings[i], err = makeColumn(column, plan, textual)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	var names []string
	for i, column := range columns {
		if column != nil {
			names = append(names, c.names[i])
		}
	}
	columns = slices.DeleteFunc(columns, func(column *Column) bool { return column == nil })
	file := &File{Frame: NewFrame(table.Rows, names, columns), Names: c.names}
	file.warn(slices.Concat(c.warnings, table.Warnings, slices.Concat(warnings...))...)
	for _, detail := range table.Detected {
		file.Detected = append(file.Detected, Detail(detail))
	}
	if table.Rows == 0 {
		file.warn(words.Sprintf("the file has column names but no rows"))
	}
	if c.options.Encoding == "" {
		file.doubtEncoding()
	}
	if textual {
		return file, file.findRepeatedNames()
	}
	return file, nil
}

// makeColumn applies a plan to what a reader found. Unless that is typed already, it is as its file stores it.
func makeColumn(c *raw.Column, plan raw.Plan, typed bool) (column *Column, warnings []words.Message, err error) {
	if c.Kind == raw.Text {
		compose(c)
	}
	if c.Kind == raw.Text && !typed {
		place := func(row int) string { return "row " + strconv.Itoa(row+1) }
		inference := cells.Inference{Column: c, Plan: plan, Place: place}
		if err := inference.RunOnStoredText(); err != nil {
			return nil, nil, err
		}
		warnings = inference.Warnings
	}
	column = finish(c, plan)
	return column, append(warnings, labelsAmongMissing(column, plan)...), nil
}

// labelsAmongMissing warns of a label that is listed under `missing`, which takes codes, while rows keep its code.
func labelsAmongMissing(c *Column, plan raw.Plan) (warnings []words.Message) {
	for _, label := range c.notes.Labels {
		if plan.Aside || !slices.Contains(plan.Missing, cells.Trim(label.Text)) {
			continue
		}
		codes, levels := c.Codes()
		if level := slices.Index(levels, label.Code); level >= 0 && slices.Contains(codes, int32(level)) {
			warnings = append(warnings, words.Sprintf("`missing` takes codes and not their labels, so %s stays an "+
				"answer in column %s; list its code, %s", raw.Quote(label.Text), raw.Quote(plan.Name), label.Code))
		}
	}
	return warnings
}

// compose gives one spelling to an accented letter, which a Mac may store as a letter and an accent.
func compose(c *raw.Column) {
	c.Rename(composed)
	for i, label := range c.Labels {
		c.Labels[i].Code, c.Labels[i].Text = composed(label.Code), composed(label.Text)
	}
}

func composed(text string) string {
	if raw.IsASCII(text) {
		return text
	}
	return norm.NFC.String(text)
}

// finish applies the missing codes and the declared type to a column of numbers, and sorts the levels of text.
// A text column without any value becomes numbers, which suit more uses.
func finish(c *raw.Column, plan raw.Plan) *Column {
	if c.Kind == raw.Text && plan.Type == raw.Inferred && c.First(func(int32) bool { return true }) < 0 {
		return NewNumbers(slices.Repeat([]float64{math.NaN()}, len(c.Codes))).WithNotes(Notes{Title: composed(c.Title)})
	}
	notes := Notes{Title: composed(c.Title), Stray: c.Stray, Amounts: c.Amounts, mark: c.Mark}
	notes.Dates = c.Stray != "" && slices.ContainsFunc(c.Levels, isMoment)
	for _, label := range c.Labels {
		if raw.Letter(label.Number) > 0 {
			notes.lettered = append(notes.lettered, label)
			continue
		}
		if c.Kind != raw.Text {
			label.Code = FormatNumber(label.Number)
		} else if slices.Contains(plan.Missing, label.Code) {
			continue // nothing else would say that no row can have it
		}
		notes.Labels = append(notes.Labels, Label{Code: label.Code, Text: label.Text})
	}
	if c.Kind == raw.Text {
		if !c.Ordered {
			c.Levels = sortLevels(c.Codes, c.Levels)
		}
		return NewCodes(c.Codes, c.Levels).WithNotes(notes)
	}
	dropMissingNumbers(c, plan.Missing)
	notes.declared = c.Declared
	notes.listed = cells.MissingNumbers(plan.Missing)
	column := NewNumbers
	if c.Kind == raw.Boolean && plan.Type != raw.AsNumber {
		column = NewBooleans
	}
	if plan.Type == raw.AsText {
		return NewCodes(column(c.Numbers).Codes()).WithNotes(notes)
	}
	finished := column(c.Numbers).WithNotes(notes)
	finished.reasons = c.Reasons
	return finished
}

// dropMissingNumbers matches the codes as the file stores them: 9.9 in single precision is not 9.9.
// Inf is no number in a text file, but a typed one may hold it.
func dropMissingNumbers(c *raw.Column, missing []string) {
	if c.Kind == raw.Boolean {
		return
	}
	codes := cells.MissingNumbers(missing)
	for i, code := range codes {
		if c.Single {
			codes[i] = float64(float32(code))
		}
	}
	for _, word := range missing {
		if v, err := strconv.ParseFloat(word, 64); err == nil && math.IsInf(v, 0) {
			codes = append(codes, v)
		}
	}
	for _, code := range codes {
		for row, v := range c.Numbers {
			if v == code {
				c.Numbers[row] = math.NaN()
			}
		}
	}
}
