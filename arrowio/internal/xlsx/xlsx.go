// Package xlsx reads a table from one sheet of an Excel workbook, and writes a data set as one.
//
// The library reads the list of sheets and the styles. It is slow on rows, and would not say what each cell
// is, so a source takes them from the sheet's XML, with a note of each cell that is not a plain number. A grid gathers
// the rows below the column names, to be typed as those of a CSV file are.
package xlsx

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"svypipe/arrowio/internal/raw"
	"svypipe/internal/words"
)

// Read reads a zip archive, which should be a workbook.
func Read(ctx context.Context, file *io.SectionReader, request raw.Request) (*raw.Table, error) {
	book, err := open(file)
	if err != nil {
		return nil, err
	}
	defer book.Close()
	sheets := listSheets(book)
	chosen, err := chooseSheet(sheets, request.Sheet)
	if err != nil {
		return nil, err
	}
	table, err := readSheet(ctx, book, sheets[chosen], file.Size(), request)
	if err != nil {
		return nil, fmt.Errorf("sheet %s: %w", raw.Quote(sheets[chosen].name), err)
	}
	candidates := slices.DeleteFunc(slices.Clone(sheets), sheet.passedOver)
	if request.Sheet == "" && len(candidates) > 1 {
		table.Warnf("the workbook has the sheets %s, and %s was read; set sheet to choose",
			names(candidates, sheets[chosen].name), raw.Quote(sheets[chosen].name))
	}
	return table, nil
}

type sheet struct {
	name   string
	hidden bool
	xml    string
}

// passedOver holds for a sheet that is read only if it is asked for.
func (s sheet) passedOver() bool { return s.hidden || !hasValues(s.xml) }

func listSheets(book *workbook) []sheet {
	book.GetSheetList() // which makes the library parse the workbook's own part
	if book.WorkBook == nil {
		return nil
	}
	parts := sheetParts(book)
	var sheets []sheet
	for _, s := range book.WorkBook.Sheets.Sheet {
		if data := book.parts[parts[s.ID]]; data != "" {
			sheets = append(sheets, sheet{name: s.Name, hidden: s.State != "" && s.State != "visible", xml: data})
		}
	}
	return sheets
}

// chooseSheet finds the sheet of some name, in any letter case, or else the first that seems to hold a table.
func chooseSheet(sheets []sheet, name string) (int, error) {
	if name == "" {
		// A sheet with one column is likely to be a cover or notes, and so is the second choice.
		first := slices.IndexFunc(sheets, func(s sheet) bool { return !s.passedOver() && isWide(s.xml) })
		if first < 0 {
			first = slices.IndexFunc(sheets, func(s sheet) bool { return !s.passedOver() })
		}
		if first < 0 {
			return 0, errors.New("the workbook has no visible sheet with anything on it; " +
				"set sheet to read a hidden one")
		}
		return first, nil
	}
	var all []string
	for i, s := range sheets {
		if strings.EqualFold(strings.TrimSpace(s.name), strings.TrimSpace(name)) {
			return i, nil
		}
		all = append(all, s.name)
	}
	return 0, words.Errorf("the workbook has no sheet %s, only %s%s",
		raw.Quote(name), names(sheets, ""), words.Message{Whole: words.Suggest(name, all)})
}

// names lists some sheets. Only the name of the one that is read is public, as a workbook may have one for each unit.
func names(sheets []sheet, read string) words.Message {
	var whole, public []string
	for _, s := range sheets {
		name := raw.Cell(s.name)
		if s.name == read {
			name.Public = name.Whole
		}
		whole = append(whole, name.Whole)
		public = append(public, name.Public)
	}
	return words.Message{Whole: words.Few(whole), Public: words.Few(public)}
}
