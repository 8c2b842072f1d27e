package xlsx

import (
	"archive/zip"
	"bufio"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/klauspost/compress/flate"
	"github.com/xuri/excelize/v2"

	"svypipe/arrowio/internal/raw"
)

// written is a variable as the sheet will have it.
type written struct {
	*raw.Variable
	letters string
	style   int
	// firstText is the place of its first level among the shared strings, which begin with the names.
	firstText int
}

// Prepare fits a data set to a workbook of one sheet, with the names in its first row.
func Prepare(d *raw.Dataset) (raw.Writer, error) {
	if d.Rows >= excelize.TotalRows || len(d.Variables) > excelize.MaxColumns {
		return nil, fmt.Errorf("there are %d rows and %d columns, and a workbook holds %d and %d; "+
			"export to another format", d.Rows, len(d.Variables), excelize.TotalRows-1, excelize.MaxColumns)
	}
	variables := make([]written, len(d.Variables))
	texts := len(variables)
	for i, v := range d.Variables {
		if err := v.CheckValues("a workbook"); err != nil {
			return nil, err
		}
		if slices.ContainsFunc(v.Levels, isTooLong) {
			return nil, v.Refuse("text of more than "+strconv.Itoa(excelize.TotalCellChars)+" characters", "a workbook")
		}
		const day, firstMarch = 1000 * raw.Day, 61 // before 1 March 1900, spreadsheets disagree by a day
		v.CountTime(
			raw.Calendar{Moment: raw.Date, Milliseconds: day, Epoch: epoch1900, Earliest: firstMarch},
			raw.Calendar{Moment: raw.DateTime, Milliseconds: day, Epoch: epoch1900, Earliest: firstMarch},
			raw.Calendar{Moment: raw.Time, Milliseconds: day},
		)
		spellLongNumbers(v)
		letters, _ := excelize.ColumnNumberToName(i + 1)
		variables[i] = written{Variable: v, letters: letters, style: styleOf(v), firstText: texts}
		texts += len(v.Levels)
	}
	return func(w io.Writer, rows raw.EachRow) error { return writeArchive(w, variables, d.Rows, rows) }, nil
}

// isTooLong counts characters as Excel does, in UTF-16.
func isTooLong(text string) bool {
	return len(text) > excelize.TotalCellChars && len(utf16.Encode([]rune(text))) > excelize.TotalCellChars
}

// spellLongNumbers makes text of whole numbers with 16 digits. They may be ids, and Excel keeps only 15.
func spellLongNumbers(v *raw.Variable) {
	extent, whole := v.Extent()
	if size := max(extent.High, -extent.Low); !whole || size < 1e15 || size > 1<<53 {
		return
	}
	var spelt raw.Dictionary
	v.Codes = make([]int32, len(v.Numbers))
	for row, x := range v.Numbers {
		v.Codes[row] = -1
		if !math.IsNaN(x) {
			v.Codes[row] = spelt.CodeOf(strconv.FormatInt(int64(x), 10))
		}
	}
	v.Kind, v.Numbers, v.Levels = raw.Text, nil, spelt.Levels()
}

// writeArchive gives no part a date, so that every run gives the same bytes.
func writeArchive(w io.Writer, variables []written, count int, rows raw.EachRow) error {
	archive := zip.NewWriter(w)
	archive.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) {
		return flate.NewWriter(w, flate.DefaultCompression)
	})
	parts := append(fixedParts(),
		xmlPart{"xl/sharedStrings.xml", func(w *bufio.Writer) error { return writeTexts(w, variables) }},
		xmlPart{"xl/worksheets/sheet1.xml", func(w *bufio.Writer) error {
			return writeSheet(w, variables, count, rows)
		}},
	)
	for _, part := range parts {
		packed, err := archive.Create(part.name)
		if err != nil {
			return err
		}
		buffered := bufio.NewWriterSize(packed, 64<<10) // it keeps its first error for Flush
		fmt.Fprintln(buffered, `<?xml version="1.0" encoding="UTF-8" standalone="yes"?>`)
		if err := part.write(buffered); err != nil {
			return err
		}
		if err := buffered.Flush(); err != nil {
			return err
		}
	}
	return archive.Close()
}

func writeTexts(w *bufio.Writer, variables []written) error {
	var entry []byte
	add := func(text string) {
		entry = appendEscaped(append(entry[:0], `<si><t xml:space="preserve">`...), text)
		_, _ = w.Write(append(entry, "</t></si>"...))
	}
	fmt.Fprintf(w, `<sst xmlns="%s">`, mainSpace)
	for _, v := range variables {
		add(v.Name)
	}
	for _, v := range variables {
		for _, level := range v.Levels {
			add(level)
		}
	}
	_, err := w.WriteString("</sst>")
	return err
}

// appendEscaped writes as _x000D_ what XML cannot hold, and so too an underscore that would begin such an escape.
func appendEscaped(xml []byte, text string) []byte {
	for i, r := range text {
		switch {
		case r == '<' || r == '>' || r == '&':
			xml = fmt.Appendf(xml, "&#%d;", r)
		case r < ' ' && r != '\t' && r != '\n', r == 0xfffe, r == 0xffff, r == '_' && beginsEscape(text[i:]):
			xml = fmt.Appendf(xml, "_x%04X_", r)
		default:
			xml = utf8.AppendRune(xml, r)
		}
	}
	return xml
}

// beginsEscape does not look for the closing underscore, which the escape of the next character could supply.
func beginsEscape(text string) bool {
	if len(text) < len("_x0000_") || text[1] != 'x' {
		return false
	}
	_, err := strconv.ParseUint(text[2:6], 16, 16)
	return err == nil
}

func writeSheet(w *bufio.Writer, variables []written, count int, rows raw.EachRow) error {
	fmt.Fprintf(w, `<worksheet xmlns="%s"><dimension ref="A1:%s%d"/><sheetViews><sheetView workbookViewId="0">`+
		`<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews><cols>`,
		mainSpace, variables[len(variables)-1].letters, count+1)
	for i, v := range variables {
		fmt.Fprintf(w, `<col min="%d" max="%[1]d" width="%d" customWidth="1"/>`, i+1, v.columnWidth())
	}
	fmt.Fprint(w, `</cols><sheetData><row r="1">`)
	for i, v := range variables {
		fmt.Fprintf(w, `<c r="%s1" s="%d" t="s"><v>%d</v></c>`, v.letters, headingStyle, i)
	}
	fmt.Fprint(w, "</row>")
	var xml, number []byte
	err := rows(func(row int, numbers []float64) error {
		number = strconv.AppendInt(number[:0], int64(row+2), 10)
		xml = append(append(append(xml[:0], `<row r="`...), number...), `">`...)
		for i := range variables {
			xml = variables[i].appendCell(xml, number, row, numbers[i])
		}
		_, err := w.Write(append(xml, "</row>"...))
		return err
	})
	fmt.Fprint(w, "</sheetData></worksheet>")
	return err
}

// appendCell adds nothing for a missing value. Text is a shared string, which no spreadsheet runs.
func (v *written) appendCell(xml, rowNumber []byte, row int, value float64) []byte {
	if v.Kind == raw.Text && v.Codes[row] < 0 || v.Kind != raw.Text && math.IsNaN(value) {
		return xml
	}
	xml = append(append(append(xml, `<c r="`...), v.letters...), rowNumber...)
	if v.style != plainStyle {
		xml = strconv.AppendInt(append(xml, `" s="`...), int64(v.style), 10)
	}
	switch v.Kind {
	case raw.Text:
		xml = append(xml, `" t="s`...)
		value = float64(v.firstText + int(v.Codes[row]))
	case raw.Boolean:
		xml = append(xml, `" t="b`...)
	}
	xml = append(xml, `"><v>`...)
	if math.Abs(value) < 1e15 && value == math.Trunc(value) {
		xml = strconv.AppendInt(xml, int64(value), 10)
	} else {
		xml = strconv.AppendFloat(xml, value, 'G', -1, 64)
	}
	return append(xml, "</v></c>"...)
}

// columnWidth leaves room for a date or a long number, which a narrow column would show as ####.
func (v *written) columnWidth() int {
	const narrowest, widest, margin = 10, 40, 2
	needed := max(utf8.RuneCountInString(v.Name), v.Width(), len(numberFormats[v.style]), narrowest)
	if v.style == wholeStyle {
		needed = max(needed, len("-999999999999999"))
	}
	return min(needed, widest) + margin
}
