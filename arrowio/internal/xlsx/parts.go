package xlsx

import (
	"archive/zip"
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"io"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/klauspost/compress/flate"
	"github.com/xuri/excelize/v2"

	"svypipe/arrowio/internal/raw"
)

// workbook is what the library knows of a file, with the content of each part of its archive.
type workbook struct {
	*excelize.File
	parts map[string]string
}

const sharedStringsPart = "xl/sharedStrings.xml"

// open unpacks every part, since the library ignores a wrong checksum. So that the large ones are not unpacked
// twice, the library gets an archive of the others.
func open(file *io.SectionReader) (*workbook, error) {
	archive, err := zip.NewReader(file, file.Size())
	if err != nil {
		return nil, raw.Damaged("it begins as a workbook or zip archive, but does not end as one")
	}
	if err := checkContents(archive, file.Size()); err != nil {
		return nil, err
	}
	archive.RegisterDecompressor(zip.Deflate, flate.NewReader)
	book := &workbook{parts: map[string]string{}}
	var packed bytes.Buffer
	others := zip.NewWriter(&packed)
	for _, f := range archive.File {
		name := partName(f)
		book.parts[name], err = unpack(f)
		isLarge := name == sharedStringsPart || strings.HasPrefix(name, "xl/worksheets/")
		if err == nil && !isLarge && !strings.HasSuffix(name, "/") {
			err = others.Copy(f)
		}
		if err != nil {
			return nil, raw.Damaged("its part %s cannot be read (%v)", raw.Quote(f.Name), err)
		}
	}
	// With these limits the library keeps every part in memory, and writes no temporary file.
	limit := raw.MaxExpanded(file.Size())
	closed := others.Close()
	book.File, err = excelize.OpenReader(&packed, excelize.Options{UnzipSizeLimit: limit, UnzipXMLSizeLimit: limit})
	if err := cmp.Or(closed, err); err != nil {
		return nil, unreadable(err)
	}
	return book, nil
}

// partName allows for the spellings of some writers.
func partName(f *zip.File) string {
	name := strings.ReplaceAll(f.Name, `\`, "/")
	if strings.EqualFold(name, sharedStringsPart) {
		return sharedStringsPart
	}
	return name
}

func unpack(f *zip.File) (string, error) {
	content, err := f.Open()
	if err != nil {
		return "", err
	}
	var text strings.Builder
	text.Grow(int(f.UncompressedSize64))
	_, err = io.Copy(&text, content)
	return text.String(), err
}

// unreadable shortens the library's error, which may repeat any amount of the file.
func unreadable(err error) error {
	return raw.Damaged("its XML cannot be read (%s)", raw.Cell(err.Error()))
}

// checkContents refuses an archive that is no workbook, or would fill the memory.
func checkContents(archive *zip.Reader, size int64) error {
	has := func(name string) bool {
		return slices.ContainsFunc(archive.File, func(f *zip.File) bool { return partName(f) == name })
	}
	switch {
	case has("xl/workbook.bin"):
		return errors.New("the file is a binary workbook (.xlsb), which svypipe does not read; save it as .xlsx")
	case has("content.xml"):
		return errors.New("the file is an OpenDocument file (.ods), which svypipe does not read; " +
			"save it as .xlsx or CSV")
	case !has("xl/workbook.xml"):
		return errors.New("the file is a zip archive but no workbook; " +
			"unpack it, and give the path of the data file inside")
	}
	left := uint64(raw.MaxExpanded(size))
	for _, f := range archive.File {
		if f.UncompressedSize64 > left {
			return raw.ErrExpansion
		}
		left -= f.UncompressedSize64
	}
	return nil
}

// sheetParts returns the name of the part that holds each worksheet, by the sheet's id. A chart has none.
func sheetParts(book *workbook) map[string]string {
	var list struct {
		Relationships []struct {
			ID     string `xml:"Id,attr"`
			Type   string `xml:"Type,attr"`
			Target string `xml:"Target,attr"`
		} `xml:"Relationship"`
	}
	if xml.Unmarshal([]byte(book.parts["xl/_rels/workbook.xml.rels"]), &list) != nil {
		return nil
	}
	parts := map[string]string{}
	for _, r := range list.Relationships {
		target := strings.ReplaceAll(r.Target, `\`, "/")
		if !path.IsAbs(target) {
			target = path.Join("/xl", target)
		}
		if strings.HasSuffix(r.Type, "/worksheet") {
			parts[r.ID] = target[1:]
		}
	}
	return parts
}

// hasValues reports whether a sheet's XML closes any value or inline string, under whatever prefix.
func hasValues(sheet string) bool {
	has := func(tag string) bool { return strings.Contains(sheet, tag) }
	return slices.ContainsFunc([]string{"</v>", ":v>", "</is>", ":is>"}, has)
}

// isWide reports whether a sheet's XML has a cell in any column from B on.
func isWide(sheet string) bool { return regexp.MustCompile(` r="[B-Z]`).MatchString(sheet) }
