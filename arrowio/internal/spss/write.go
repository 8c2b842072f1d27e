package spss

import (
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"svypipe/arrowio/internal/raw"
)

// The limits of SPSS, in bytes.
const (
	longestName  = 64
	longestTitle = 255
	longestLabel = 120
	longestText  = 32767
)

// Naming has SPSS's rules for names.
var Naming = raw.Naming{
	Inner: ".$#@", First: "@", IgnoresCase: true,
	Fits: func(name string) bool { return len(name) <= longestName },
	Reserved: func(name string) bool {
		keywords := []string{"ALL", "AND", "BY", "EQ", "GE", "GT", "LE", "LT", "NE", "NOT", "OR", "TO", "WITH"}
		return slices.Contains(keywords, strings.ToUpper(name))
	},
}

// written is a variable as the file will have it.
type written struct {
	*raw.Variable
	// width is 0 for a number.
	width  int
	reason func(row int) (float64, bool)
}

// Prepare fits a data set to a .sav file in UTF-8, with bytecodes.
func Prepare(d *raw.Dataset) (raw.Writer, error) {
	variables := make([]written, len(d.Variables))
	for i, v := range d.Variables {
		if err := v.CheckValues("SPSS"); err != nil {
			return nil, err
		}
		v.LabelTruths()
		v.CountTime(
			raw.Calendar{Moment: raw.Date, Milliseconds: 1000, Epoch: epoch, Earliest: raw.Day},
			raw.Calendar{Moment: raw.DateTime, Milliseconds: 1000, Epoch: epoch, Earliest: raw.Day},
			raw.Calendar{Moment: raw.Time, Milliseconds: 1000},
		)
		fitMissing(d, v)
		fitLabels(d, v)
		variables[i] = written{Variable: v, width: textWidth(v), reason: v.ReasonFinder()}
		if variables[i].width > longestText {
			return nil, v.Refuse("text of more than "+strconv.Itoa(longestText)+" bytes", "SPSS")
		}
		if slices.ContainsFunc(v.Levels, func(level string) bool { return strings.HasSuffix(level, " ") }) {
			d.Lose(v, "text in %s ends with spaces, which SPSS takes for padding; Parquet keeps such text exactly")
		}
	}
	return func(w io.Writer, rows raw.EachRow) error {
		if _, err := w.Write(packDictionary(variables, d.Rows)); err != nil {
			return err
		}
		return writeRows(w, variables, rows)
	}, nil
}

// fitMissing drops Stata's letters, and a declaration that would hide values which a stage has put in since.
func fitMissing(d *raw.Dataset, v *raw.Variable) {
	if slices.ContainsFunc(v.Reasons, func(r raw.Reason) bool { return raw.Letter(r.Code) > 0 }) {
		d.Lose(v, "the missing values .a to .z of %s all become SPSS's system-missing value; "+
			"a dta file keeps them apart")
	}
	v.Labels = slices.DeleteFunc(slices.Clone(v.Labels), func(l raw.Label) bool { return raw.Letter(l.Number) > 0 })
	v.Declared = slices.DeleteFunc(slices.Clone(v.Declared), func(r raw.Range) bool {
		return v.Kind == raw.Text || slices.ContainsFunc(v.Numbers, r.Holds)
	})
	// A code that is not declared would pass for a value.
	v.Reasons = slices.DeleteFunc(slices.Clone(v.Reasons), func(r raw.Reason) bool { return !v.Declares(r.Code) })
}

func fitLabels(d *raw.Dataset, v *raw.Variable) {
	if len(v.Title) > longestTitle {
		d.Lose(v, "the label of %s is cut to the 255 bytes that SPSS allows; give a shorter `title` in a derive stage")
		v.Title = raw.CutBytes(v.Title, longestTitle)
	}
	for i, label := range v.Labels {
		if len(label.Text) > longestLabel {
			d.Lose(v, "value labels of %s are cut to the 120 bytes that SPSS allows; "+
				"label(x) in `columns` writes them in full")
			v.Labels[i].Text = raw.CutBytes(label.Text, longestLabel)
		}
	}
}

// textWidth leaves room for the labelled codes that no row has.
func textWidth(v *raw.Variable) int {
	if v.Kind != raw.Text {
		return 0
	}
	width := v.Width()
	for _, label := range v.Labels {
		width = max(width, len(label.Code))
	}
	return width
}

// segments returns the width of each variable record: one, unless this is a very long string.
func (v written) segments() []int {
	if v.width <= segmentBytes {
		return []int{v.width}
	}
	full := (v.width - 1) / segmentShare
	return append(slices.Repeat([]int{segmentBytes}, full), v.width-full*segmentShare)
}

// slotsFor returns the number of slots that a segment takes.
func slotsFor(width int) int { return max(1, (width+slotBytes-1)/slotBytes) }

func writeRows(w io.Writer, variables []written, rows raw.EachRow) error {
	segments := make([][]int, len(variables))
	for i, v := range variables {
		segments[i] = v.segments()
	}
	var c compressor
	err := rows(func(row int, numbers []float64) error {
		for i, v := range variables {
			if v.width > 0 {
				c.text(v.Text(row), segments[i])
			} else if code, found := v.reason(row); found {
				c.number(code)
			} else {
				c.number(numbers[i])
			}
		}
		_, err := w.Write(c.done)
		c.done = c.done[:0]
		return err
	})
	if err != nil {
		return err
	}
	for len(c.codes) > 0 {
		c.add(paddingCode)
	}
	_, err = w.Write(c.done)
	return err
}

// usualBias is what every writer adds to a small number to make its bytecode.
const usualBias = 100

// compressor makes what [bytecodes] reads. codes and slots are those of the group that is not yet complete.
type compressor struct{ done, codes, slots raw.Packer }

func (c *compressor) add(code byte) {
	c.codes = append(c.codes, code)
	if len(c.codes) == 8 {
		c.done = append(append(c.done, c.codes...), c.slots...)
		c.codes, c.slots = c.codes[:0], c.slots[:0]
	}
}

func (c *compressor) number(v float64) {
	code := v + usualBias
	switch {
	case math.IsNaN(v):
		c.add(missingCode)
	case v == math.Trunc(v) && code > paddingCode && code < endCode:
		c.add(byte(code))
	default:
		c.slots.Float64(v)
		c.add(fullCode)
	}
}

func (c *compressor) text(text string, segments []int) {
	for _, width := range segments {
		for at := 0; at < width; at += slotBytes {
			size := min(len(text), slotBytes, width-at)
			if size == 0 {
				c.add(spacesCode)
				continue
			}
			c.slots.Padded(text[:size], slotBytes, ' ')
			c.add(fullCode)
			text = text[size:]
		}
	}
}
