package arrowio

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"svypipe/arrowio/internal/fixed"
	"svypipe/internal/oserr"
	"svypipe/internal/words"
)

// Options are an input's keys. One that does not apply to the file's format is an error.
type Options struct {
	// Types maps a column to "number", "text" or "category".
	Types map[string]string
	// Missing holds extra missing codes for all columns, and MissingByColumn those for single ones.
	Missing         []string
	MissingByColumn map[string][]string
	// KeepDeclared keeps as values the codes that an SPSS file declares missing.
	// KeepDeclaredByColumn says so for single columns.
	KeepDeclared         bool
	KeepDeclaredByColumn map[string]bool
	// These override what is detected. Skip counts lines above the column names, if SkipGiven.
	Delimiter, Decimal, Encoding, Sheet string
	Skip                                int
	SkipGiven                           bool
	// Positions, or else the file at the path Dictionary, lays out fixed-width text.
	Positions  []Position
	Dictionary string
	// Labels is the path of a do-file that labels the columns of a Stata dictionary.
	Labels string
	layout *fixed.Layout
	// Want picks the columns to read, and nil picks all. The others raise no warnings.
	Want func(name string) bool
	// Runs pick more: each is two columns, with all between them. Where the file has one of the two alone,
	// the run goes on to that end of the file.
	Runs [][2]string
	// All reads the others too, apart from those of a type that cannot be read.
	All bool
}

// File is what was read from a file.
type File struct {
	Frame *Frame
	// Names lists all of the file's columns, also those that were not wanted.
	Names []string
	// SHA256 covers every file that was read: the parts of a folder, or the data, its dictionary and labels.
	SHA256   string
	Detected []Detail
	// Warnings are for the person who has the file, and may quote its cells. Doubts has the same ones in both forms.
	Warnings []string
	Doubts   []Doubt
}

// Detail is one thing detected about a file, such as its delimiter.
type Detail struct{ Name, Value string }

// Read reads a file in any format, which it tells by the content, or a folder of Parquet files.
// Its errors do not repeat the path.
func Read(ctx context.Context, path string, options Options) (file *File, err error) {
	if isFolder(path) {
		return readFolder(ctx, path, options)
	}
	options, layoutHashes, err := options.withLayout(ctx)
	if err != nil {
		return nil, err
	}
	sum, err := readHashed(ctx, path, func(stored *io.SectionReader) (err error) {
		file, err = readContent(ctx, stored, options)
		return err
	})
	if err != nil {
		return nil, err
	}
	file.SHA256 = sum
	if layoutHashes != nil {
		var hashes listing
		hashes.add(sum, "data")
		hashes = append(hashes, layoutHashes...)
		file.SHA256 = hashes.sum()
	}
	return file, nil
}

// readHashed passes a file's bytes to read, and takes their hash on another core meanwhile.
func readHashed(ctx context.Context, path string, read func(*io.SectionReader) error) (string, error) {
	handle, before, err := open(path)
	if err != nil {
		return "", oserr.Cause(err)
	}
	defer handle.Close()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	var sum string
	hashed := make(chan error, 1)
	go func() {
		var err error
		sum, err = hash(ctx, io.NewSectionReader(handle, 0, before.Size()))
		hashed <- err
	}()
	err = read(io.NewSectionReader(handle, 0, before.Size()))
	if err == nil {
		err = <-hashed
	}
	// The hash has to describe the very bytes that were read.
	if changed(handle, before) {
		err = errors.New("the file changed while it was being read; run again once it is complete")
	}
	if err != nil {
		return "", oserr.Cause(err)
	}
	return sum, nil
}

// listing gives one hash to an input of several files. It has a line for each, as sha256sum writes it.
type listing []byte

func (l *listing) add(sum, name string) { *l = fmt.Appendf(*l, "%s  %s\n", sum, name) }

func (l *listing) sum() string { return fmt.Sprintf("%x", sha256.Sum256(*l)) }

func changed(handle *os.File, before fs.FileInfo) bool {
	after, err := handle.Stat()
	return err == nil && (after.Size() != before.Size() || !after.ModTime().Equal(before.ModTime()))
}

// open looks before it opens, since opening a pipe would wait for a writer.
func open(path string) (*os.File, fs.FileInfo, error) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, nil, err
	case info.IsDir():
		return nil, nil, errors.New("this is a folder; give the path of one file")
	case !info.Mode().IsRegular():
		return nil, nil, errors.New("this is a pipe or a device; save the data to a file, and give its path")
	}
	handle, err := os.Open(path)
	if err != nil {
		return nil, nil, err
	}
	info, err = handle.Stat()
	if err != nil {
		_ = handle.Close()
		return nil, nil, err
	}
	return handle, info, nil
}

func hash(ctx context.Context, content io.Reader) (string, error) {
	sum := sha256.New()
	buffer := make([]byte, 128<<10)
	for ctx.Err() == nil {
		n, err := content.Read(buffer)
		sum.Write(buffer[:n])
		if errors.Is(err, io.EOF) {
			return hex.EncodeToString(sum.Sum(nil)), nil
		}
		if err != nil {
			return "", err
		}
	}
	return "", ctx.Err()
}

// Doubt is a warning about a file in two forms. Whole may quote cells, of which any could be a unit's id or answer.
// Public has an ellipsis in place of each, and is the one to publish.
type Doubt struct{ Whole, Public string }

func (f *File) warn(messages ...words.Message) {
	for _, message := range messages {
		f.Warnings = append(f.Warnings, message.Whole)
		f.Doubts = append(f.Doubts, Doubt(message))
	}
}
