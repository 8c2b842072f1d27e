package arrowio

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"svypipe/arrowio/internal/columnar"
	"svypipe/arrowio/internal/delimited"
	"svypipe/arrowio/internal/fixed"
	"svypipe/arrowio/internal/raw"
	"svypipe/arrowio/internal/sas"
	"svypipe/arrowio/internal/spss"
	"svypipe/arrowio/internal/stata"
	"svypipe/arrowio/internal/xlsx"
	"svypipe/internal/work"
)

// format is a kind of file that can be read.
type format struct {
	// name completes "the file is".
	name string
	is   func(start []byte) bool
	// keys are those of the input's keys that apply only to some formats, and do to this one.
	keys []string
	// read is nil for text, which alone can be read as a stream. layout is set if that has fixed widths.
	read   func(context.Context, *io.SectionReader, raw.Request) (*raw.Table, error)
	layout *fixed.Layout
	// textual is set if the reader works out types from text, and so applies the declared ones itself.
	textual bool
}

// startBytes is how much of a file tells its format.
const startBytes = 512

// identify takes for text whatever is nothing else, since that has no mark of its own.
func identify(start []byte, layout *fixed.Layout) (format, error) {
	isZip := func(start []byte) bool { return bytes.HasPrefix(start, []byte("PK\x03\x04")) }
	encoding := []string{"encoding"}
	for _, f := range []format{
		{name: "Parquet", is: columnar.IsParquet, read: columnar.ReadParquet},
		{name: "Arrow IPC", is: columnar.IsArrow, read: columnar.ReadArrow},
		{name: "a workbook", is: isZip, keys: []string{"sheet", "skip", "decimal"}, read: xlsx.Read, textual: true},
		{name: "from Stata", is: stata.Is, keys: encoding, read: stata.Read},
		{name: "from SPSS", is: spss.Is, keys: []string{"encoding", "declared_missing"}, read: spss.Read},
		{name: "from SAS", is: sas.IsTransport, keys: encoding, read: sas.ReadTransport},
		{name: "from SAS", is: sas.IsDataSet, keys: encoding, read: sas.ReadDataSet},
	} {
		if f.is(start) {
			return f, nil
		}
	}
	text := format{name: "delimited text", keys: []string{"delimiter", "decimal", "encoding", "skip"}, textual: true}
	if layout != nil {
		text.name, text.layout = "fixed-width text", layout
		text.keys = []string{"positions", "dictionary", "labels", "decimal", "encoding", "skip"}
	}
	return text, refuseByName(start)
}

// refuseByName recognises the files that people are most likely to try, and says what to do with them.
// A mark that text could begin with by chance needs a second sign.
func refuseByName(start []byte) error {
	text := string(start)
	trimmed := strings.ToLower(strings.TrimLeft(text, "\ufeff \r\n\t"))
	begins := func(text string, marks ...string) bool {
		return slices.ContainsFunc(marks, func(mark string) bool { return strings.HasPrefix(text, mark) })
	}
	from := func(offset int) string { return text[min(offset, len(text)):] }
	refuse := func(name, advice string) error {
		return fmt.Errorf("the file is %s, which svypipe does not read; %s", name, advice)
	}
	switch {
	case begins(text, "\xd0\xcf\x11\xe0"):
		return refuse("an old Excel workbook (.xls) or one with a password", "save it as .xlsx without a password")
	case sas.IsCatalog(start):
		return refuse("a SAS catalog of formats (.sas7bcat)", "give the path of the .sas7bdat file")
	case begins(text, "**COMPRESSED**"):
		return refuse("a SAS CPORT file", "export it with the XPORT engine, or give the .sas7bdat file")
	case strings.Contains(text, "SPSS PORT FILE"):
		return refuse("an SPSS portable file (.por)", "save it as .sav")
	case begins(from(8), "ENCRYPTEDSAV"):
		return refuse("an SPSS file with a password", "save it without one")
	case begins(text, "\x5b\xc6\xd3\xf2"):
		return refuse("an SPSS file in EBCDIC", "save it as UTF-8")
	case begins(text, "X\n\x00\x00", "RDX2\n", "RDX3\n"):
		return refuse("an R file (.rds or .RData)", "write it from R as CSV or Parquet")
	case begins(text, "FEA1") && strings.Contains(text, "\x00"):
		return refuse("in version 1 of Feather", "save it in version 2, or as Parquet")
	case columnar.IsOldArrowStream(start):
		return refuse("an Arrow stream in the old format, from before version 0.15",
			"save it again with a newer Arrow, or as Parquet")
	case begins(text, "BZh") && strings.Contains(text, "1AY&SY"):
		return refuse("compressed with bzip2", "unpack it first")
	case begins(text, "\xfd7zXZ"):
		return refuse("compressed with xz", "unpack it first")
	case begins(text, "\x28\xb5\x2f\xfd"):
		return refuse("compressed with zstd", "unpack it first")
	case begins(text, "7z\xbc\xaf", "Rar!\x1a", gzipMagic), begins(from(257), "ustar\x00", "ustar  \x00"):
		return refuse("an archive", "unpack it first")
	case begins(text, "SQLite format 3"):
		return refuse("an SQLite database", "export the table as CSV")
	case begins(text, "%PDF-"):
		return refuse("a PDF document", "give a data file")
	case begins(text, "version https://git-lfs"):
		return refuse("a Git LFS pointer", "fetch the data with git lfs pull")
	case begins(trimmed, "<!doctype", "<html", "<?xml", "<table"):
		return refuse("a web page or XML", "if a download failed, repeat it; else save the table as CSV or .xlsx")
	case begins(strings.Join(strings.Fields(trimmed), ""), `{"`, `[{"`):
		return refuse("JSON", "save the table as CSV or Parquet")
	}
	return nil
}

func (f format) checkKeys(o Options) error {
	for _, key := range []struct {
		name  string
		given bool
	}{
		{"delimiter", o.Delimiter != ""},
		{"decimal", o.Decimal != ""},
		{"encoding", o.Encoding != ""},
		{"sheet", o.Sheet != ""},
		{"skip", o.SkipGiven},
		{"positions", len(o.Positions) > 0},
		{"dictionary", o.Dictionary != ""},
		{"labels", o.Labels != ""},
		{"declared_missing", o.KeepDeclared || o.KeepDeclaredByColumn != nil},
	} {
		if key.given && !slices.Contains(f.keys, key.name) {
			return fmt.Errorf("%s does not apply, since the file is %s; remove the key", key.name, f.name)
		}
	}
	if o.SkipGiven && (o.Skip < 0 || o.Skip > raw.MaxRows) {
		return fmt.Errorf("skip is %d, but it counts the lines above the column names", o.Skip)
	}
	return nil
}

// content is a file's bytes, which may be gzipped.
type content struct {
	file    *io.SectionReader
	gzipped bool
}

// open reads the content from its start.
func (c content) open() (delimited.Stream, error) {
	stored := &raw.Counter{Reader: io.NewSectionReader(c.file, 0, c.file.Size())}
	done := func() float64 { return float64(stored.Count) / float64(c.file.Size()) }
	stream := delimited.Stream{Reader: stored, Done: done}
	var err error
	if c.gzipped {
		stream.Reader, err = gunzip(stored)
	}
	return stream, err
}

func (c content) start() ([]byte, error) {
	stream, err := c.open()
	if err != nil {
		return nil, err
	}
	return io.ReadAll(io.LimitReader(stream, startBytes))
}

// read streams text. The other formats seek, so a gzipped one is first unpacked into memory.
func (c content) read(ctx context.Context, f format, request raw.Request) (*raw.Table, error) {
	if f.layout != nil {
		return f.layout.Read(ctx, c.open, c.file.Size(), request)
	}
	if f.read == nil {
		table, err := delimited.Read(ctx, c.open, request)
		if err == nil {
			table.Detected = slices.Insert(table.Detected, 0, raw.Detail{Name: "format", Value: f.name})
		}
		return table, err
	}
	if !c.gzipped {
		return f.read(ctx, c.file, request)
	}
	stream, err := c.open()
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(stream)
	if err != nil {
		return nil, err
	}
	return f.read(ctx, raw.Section(data), request)
}

// readContent is [Read] without the file system and the hash.
func readContent(ctx context.Context, stored *io.SectionReader, options Options) (file *File, err error) {
	c := content{file: stored}
	start, err := c.start()
	if bytes.HasPrefix(start, []byte(gzipMagic)) {
		c.gzipped = true
		start, err = c.start()
	}
	if err != nil {
		return nil, err
	}
	f, err := identify(start, options.layout)
	if err != nil {
		return nil, err
	}
	if err := errors.Join(f.checkKeys(options), checkTypes(options.Types)); err != nil {
		return nil, err
	}
	choice := &choice{options: options}
	request := raw.Request{
		Delimiter: options.Delimiter, Decimal: options.Decimal, Encoding: options.Encoding, Sheet: options.Sheet,
		Skip: -1, Wants: choice.wants, Choose: choice.choose,
	}
	if options.SkipGiven {
		request.Skip = options.Skip
	}
	err = work.Guard(func() error {
		table, err := c.read(ctx, f, request)
		if err != nil {
			return err
		}
		if c.gzipped {
			table.Detect("compression", "gzip")
		}
		file, err = choice.assemble(ctx, table, f.textual)
		return err
	})
	if err != nil {
		return nil, err
	}
	return file, nil
}
