// Package workbook writes the tables of an output folder as one Excel workbook.
//
// A book has a sheet of contents, and an entry there for each of its other sheets: one for a table, and one
// more for a small matrix of covariances. Cells are strings or numbers, never formulas, and each has a style.
package workbook

import (
	"archive/zip"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"svypipe/pipeline/internal/audit"
	"svypipe/pipeline/internal/display"
)

const contentsSheet = "Contents"

// Write writes a sheet of contents and a sheet for each table, always as the same bytes.
func Write(w io.Writer, folder *audit.Folder) (err error) {
	b := &book{
		file:   excelize.NewFile(),
		styles: map[style]int{},
		taken:  map[string]bool{"contents": true, "history": true},
	}
	defer func() { err = errors.Join(err, b.file.Close()) }()
	m := folder.Manifest
	title := cmp.Or(m.Spec.Title, m.Spec.Name, "Tables")
	b.check(b.file.SetSheetName(b.file.GetSheetName(0), contentsSheet))
	b.check(b.file.SetDocProps(&excelize.DocProperties{Title: title, Creator: audit.WorkbookCreator}))
	for _, s := range m.AsWritten() {
		if err := b.writeLayout(folder, &s); err != nil {
			return err
		}
		for _, file := range slices.DeleteFunc(s.FilesOf(audit.KindTable), audit.File.IsPrinted) {
			table, err := folder.Table(file)
			if err != nil {
				return err
			}
			b.writeCrosstabs(table, &s)
			b.writeTable(table, &s)
			if matrix := display.MatrixOf(table, mostMatrixRows); matrix != nil {
				b.writeMatrix(matrix, table, &s)
			}
		}
	}
	b.writeContents(title, m)
	if b.err != nil {
		return fmt.Errorf("cannot make %s: %w", audit.WorkbookFile, b.err)
	}
	packed, err := b.file.WriteToBuffer()
	if err != nil {
		return err
	}
	return repack(w, packed.Bytes())
}

// book is a workbook in the making. It keeps its first error.
type book struct {
	file    *excelize.File
	styles  map[style]int
	taken   map[string]bool // the names of sheets, in lower case. Excel reserves History.
	entries []entry
	indexes []index
	err     error
}

// entry is a sheet in the contents.
type entry struct {
	sheet, title string
	rows         int
	// caption stands under the title, and frozen counts the leading columns that stay in view.
	caption string
	frozen  int
}

// add starts a sheet under its title, and lists it in the contents. The sheet will have the entry's rows and the notes.
func (b *book) add(e entry, widths []float64, notes int) *sheet {
	e.sheet = b.sheetName(e.sheet)
	b.entries = append(b.entries, e)
	_, err := b.file.NewSheet(e.sheet)
	b.check(err)
	s := b.open(e.sheet, widths, e.rows+1+notes, e.frozen)
	s.text(titleStyle, e.title)
	if e.caption == "" {
		s.skip()
	} else {
		s.text(noteStyle, e.caption)
	}
	return s
}

func (b *book) check(err error) {
	if b.err == nil {
		b.err = err
	}
}

// sheetName fits a table's name to Excel's limit, and numbers it if that is taken.
func (b *book) sheetName(name string) string {
	runes := []rune(name)
	for number, suffix := 2, ""; ; number++ {
		name = string(runes[:min(len(runes), excelize.MaxSheetNameLength-len(suffix))]) + suffix
		if !b.taken[strings.ToLower(name)] {
			b.taken[strings.ToLower(name)] = true
			return name
		}
		suffix = fmt.Sprintf(" (%d)", number)
	}
}

func (b *book) writeContents(title string, m *audit.Manifest) {
	const firstEntry = headingRow + 1
	for i, e := range b.entries {
		place := fmt.Sprintf("A%d", firstEntry+i)
		b.check(b.file.SetCellHyperLink(contentsSheet, place, "'"+e.sheet+"'!A1", "Location"))
	}
	notes := []string{
		"A cell shows a rounded figure, and holds all the digits of the table's CSV file.",
		fmt.Sprintf("Made by svypipe %s from the spec with the hash %.12s.", m.Version, m.Spec.SHA256),
	}
	if b.entries == nil {
		notes[0] = "The stages that ran make no table."
	}
	questions := b.indexRows(firstEntry + len(b.entries))
	widths := []float64{32, 64, 10}
	for _, row := range questions {
		for len(widths) < len(row) {
			widths = append(widths, 10)
		}
	}
	s := b.open(contentsSheet, widths, len(b.entries)+len(questions)+1+len(notes), 0)
	s.text(titleStyle, title)
	s.skip()
	s.text(headingStyle, "Sheet", "Title", "Rows")
	link := linkStyle
	link.wrapped = true
	for _, e := range b.entries {
		title := b.cell(style{wrapped: true}, e.title)
		s.wrappedRow(b.cell(link, e.sheet), title, b.cell(style{left: true, wrapped: true}, e.rows))
	}
	for _, row := range questions {
		s.wrappedRow(row...)
	}
	s.finish(notes)
}

// repack copies an archive with its parts sorted by name, since excelize writes streamed sheets in map order.
func repack(w io.Writer, packed []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(packed), int64(len(packed)))
	if err != nil {
		return err
	}
	sorted := zip.NewWriter(w)
	byName := func(a, b *zip.File) int { return strings.Compare(a.Name, b.Name) }
	for _, part := range slices.SortedFunc(slices.Values(archive.File), byName) {
		if err := sorted.Copy(part); err != nil {
			return err
		}
	}
	return sorted.Close()
}
