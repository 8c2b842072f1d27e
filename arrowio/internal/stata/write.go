package stata

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"svypipe/arrowio/internal/raw"
)

// The limits of format 118. Those of names and titles count characters.
const (
	mostVariables = 32767
	longestName   = 32
	longestTitle  = 80
	longestLabel  = 32000
	longestNote   = 67783
	// widestString is the most bytes that every row of a variable is given. A longer text is stored once, as a strL.
	widestString = 244
)

var reserved = regexp.MustCompile(
	`^(_all|_b|byte|_coef|_cons|double|float|if|in|int|long|_n|_N|_pi|_pred|_rc|_se|_skip|str\d+|strL|using|with)$`)

// Naming has Stata's rules for names.
var Naming = raw.Naming{
	First:    "_",
	Fits:     func(name string) bool { return utf8.RuneCountInString(name) <= longestName },
	Reserved: reserved.MatchString,
}

// written is a variable as the file will have it.
type written struct {
	*raw.Variable
	storage
	// note is the whole of a title that had to be cut.
	note   string
	reason func(row int) (float64, bool)
	// firstRows has, for each level of a strL, the first row that has it, counted from 1.
	firstRows []int64
}

// storage is a type with its size in a row, and a display format. largest is the last value of a whole type.
type storage struct {
	code, size int
	largest    int64
	format     string
}

// Prepare fits a data set to a .dta file in format 118, which Stata reads from version 14 on.
func Prepare(d *raw.Dataset) (raw.Writer, error) {
	if len(d.Variables) > mostVariables {
		return nil, fmt.Errorf("there are %d columns, and a Stata file holds %d; list fewer, or export to Parquet",
			len(d.Variables), mostVariables)
	}
	variables := make([]written, len(d.Variables))
	for i, v := range d.Variables {
		if err := v.CheckValues("Stata"); err != nil {
			return nil, err
		}
		v.LabelTruths()
		const day = 1000 * raw.Day
		v.CountTime(
			raw.Calendar{Moment: raw.Date, Milliseconds: day, Epoch: raw.Epoch1960, Earliest: firstDay},
			raw.Calendar{Moment: raw.DateTime, Milliseconds: 1, Epoch: raw.Epoch1960, Earliest: firstDay * day},
		)
		letterMissing(d, v)
		fitLabels(d, v)
		variables[i] = written{Variable: v, storage: storageOf(v), reason: v.ReasonFinder()}
		variables[i].fitTitle(d)
	}
	return func(w io.Writer, rows raw.EachRow) error {
		before, after := packSections(variables, d.Rows)
		if _, err := w.Write(before); err != nil {
			return err
		}
		if err := writeRows(w, variables, rows); err != nil {
			return err
		}
		_, err := w.Write(after)
		return err
	}, nil
}

// firstDay is 1 January 100, before which Stata shows no date.
const firstDay = -679350

// letterMissing gives the letters .a, .b and so on to the codes that SPSS declares missing, in increasing order.
// Each keeps its label, or else gets its code as one.
func letterMissing(d *raw.Dataset, v *raw.Variable) {
	var codes []float64
	for _, reason := range v.Reasons {
		if v.Declares(reason.Code) {
			codes = append(codes, reason.Code)
		}
	}
	if codes == nil {
		return
	}
	for _, label := range v.Labels { // so that questions with one scale get the same letters
		if v.Declares(label.Number) {
			codes = append(codes, label.Number)
		}
	}
	slices.Sort(codes)
	codes = slices.Compact(codes)
	if len(codes) > raw.Letters {
		d.Lose(v, "%s has more missing codes than Stata has letters, so all become its plain missing value; "+
			"a sav file keeps them apart")
		v.Reasons = nil
		return
	}
	v.Reasons, v.Labels = slices.Clone(v.Reasons), slices.Clone(v.Labels)
	for i, reason := range v.Reasons {
		v.Reasons[i].Code = raw.Lettered(slices.Index(codes, reason.Code) + 1)
	}
	for i, code := range codes {
		at := slices.IndexFunc(v.Labels, func(l raw.Label) bool { return l.Number == code })
		if at < 0 {
			at = len(v.Labels)
			v.Labels = append(v.Labels, raw.Label{Text: strconv.FormatFloat(code, 'f', -1, 64)})
		}
		v.Labels[at].Number = raw.Lettered(i + 1)
	}
}

// fitLabels keeps the value labels that Stata allows, in the order of their codes.
func fitLabels(d *raw.Dataset, v *raw.Variable) {
	var kept []raw.Label
	for _, label := range v.Labels {
		code := label.Number
		isLong := code == math.Trunc(code) && code > math.MinInt32 && code <= largestLong
		if v.Kind == raw.Text || !isLong && raw.Letter(code) == 0 {
			d.Lose(v, "value labels of %s are left out, since Stata labels only whole numbers of up to 9 digits; "+
				"label(x) in `columns` writes them as text")
			continue
		}
		if len(label.Text) > longestLabel {
			d.Lose(v, "value labels of %s are cut to the 32,000 bytes that Stata allows; "+
				"label(x) in `columns` writes them in full")
			label.Text = raw.CutBytes(label.Text, longestLabel)
		}
		kept = append(kept, label)
	}
	slices.SortStableFunc(kept, func(a, b raw.Label) int { return cmp.Compare(a.Number, b.Number) })
	v.Labels = slices.CompactFunc(kept, func(a, b raw.Label) bool { return a.Number == b.Number })
}

func (v *written) fitTitle(d *raw.Dataset) {
	v.Title = strings.ReplaceAll(v.Title, "\x00", " ")
	if characters := []rune(v.Title); len(characters) > longestTitle {
		d.Lose(v.Variable, "the label of %s is cut to the 80 characters that Stata allows, and is whole in the "+
			"variable's note; give a shorter `title` in a derive stage")
		v.note, v.Title = raw.CutBytes(v.Title, longestNote), string(characters[:longestTitle])
	}
}

// storageOf returns the smallest type that holds a variable exactly.
func storageOf(v *raw.Variable) storage {
	if width := v.Width(); width > widestString {
		return storage{code: typeLongText, size: 8, format: "%-40s"}
	} else if v.Kind == raw.Text {
		return storage{code: width, size: width, format: "%-" + strconv.Itoa(max(width, 9)) + "s"}
	}
	chosen := storage{code: typeDouble, size: 8, format: "%10.0g"}
	if extent, whole := v.Extent(); whole {
		chosen.format = "%18.0g" // so that an id shows all its digits
		for _, smaller := range []storage{
			{typeLong, 4, largestLong, "%12.0g"},
			{typeInt, 2, largestInt, "%8.0g"},
			{typeByte, 1, largestByte, "%8.0g"},
		} {
			if max(extent.High, -extent.Low) <= float64(smaller.largest) {
				chosen = smaller
			}
		}
	}
	switch {
	case v.Moment == raw.Date:
		chosen.format = "%td"
	case v.Fractions:
		chosen.format = "%tcDDmonCCYY_HH:MM:SS.sss"
	case v.Moment == raw.DateTime:
		chosen.format = "%tc"
	}
	return chosen
}

// pack adds a number, or a missing value as [raw.Lettered] gives it.
func (s storage) pack(p *raw.Packer, v float64) {
	switch {
	case s.code == typeDouble:
		p.Float64(v)
	case v >= raw.Lettered(0):
		p.Uint(s.size, s.largest+1+int64(raw.Letter(v)))
	default:
		p.Uint(s.size, int64(v))
	}
}

func writeRows(w io.Writer, variables []written, rows raw.EachRow) error {
	var p raw.Packer
	return rows(func(row int, numbers []float64) error {
		p = p[:0]
		for i := range variables {
			v := &variables[i]
			switch {
			case v.code == typeLongText && v.Codes[row] < 0:
				p.Uint(8, 0)
			case v.code == typeLongText:
				p.Uint(2, int64(i+1))
				p.Uint(6, v.firstRows[v.Codes[row]])
			case v.Kind == raw.Text:
				p.Padded(v.Text(row), v.size, 0)
			case math.IsNaN(numbers[i]):
				code, _ := v.reason(row)
				v.pack(&p, raw.Lettered(raw.Letter(code)))
			default:
				v.pack(&p, numbers[i])
			}
		}
		_, err := w.Write(p)
		return err
	})
}
