package arrowio

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"svypipe/arrowio/internal/delimited"
	"svypipe/arrowio/internal/fixed"
	"svypipe/arrowio/internal/raw"
)

// Position places a column of fixed-width text. First and Last count from 1.
type Position struct {
	Name        string
	First, Last int
}

// withLayout returns the options with the layout of a fixed-width file, if they give one, and the hashes of the files
// that they name for that.
func (o Options) withLayout(ctx context.Context) (with Options, hashes listing, err error) {
	read := func(key, path string, parse func(text string) error) error {
		sum, err := readHashed(ctx, path, func(file *io.SectionReader) error {
			text, err := readProgram(ctx, file, o.Encoding)
			if err != nil {
				return err
			}
			return parse(text)
		})
		if err != nil {
			return fmt.Errorf("%s %s: %w", key, filepath.Base(path), err)
		}
		hashes.add(sum, key)
		return nil
	}
	switch {
	case o.Dictionary != "" && len(o.Positions) > 0:
		err = errors.New("positions and dictionary both say where the columns are; keep one")
	case o.Dictionary == "" && o.Labels != "":
		err = errors.New("labels names the do-file of a Stata dictionary; give dictionary too, or remove the key")
	case o.Dictionary != "":
		err = read("dictionary", o.Dictionary, func(text string) (err error) {
			o.layout, err = fixed.ParseDictionary(text)
			return err
		})
		if err == nil && o.Labels != "" {
			err = read("labels", o.Labels, o.layout.AddLabels)
		}
	case len(o.Positions) > 0:
		o.layout = &fixed.Layout{}
		for _, p := range o.Positions {
			err = cmp.Or(err, o.layout.Add(fixed.Field{Name: p.Name, First: p.First, Last: p.Last}))
		}
	}
	return o, hashes, err
}

// readProgram takes a dictionary or a do-file to be in the data's encoding, unless it is UTF-8 or has a mark.
func readProgram(ctx context.Context, file *io.SectionReader, encoding string) (string, error) {
	if file.Size() > fixed.MaxDictionaryBytes {
		return "", fmt.Errorf("it is larger than %d MB, which is the limit; the data's file belongs under path",
			fixed.MaxDictionaryBytes>>20)
	}
	stored, err := io.ReadAll(file)
	if err != nil {
		return "", err
	}
	if utf8.Valid(stored) || stored[0] >= 0xfe {
		encoding = ""
	}
	var text strings.Builder
	open := content{file: raw.Section(stored)}.open
	_, err = delimited.EachLine(ctx, open, encoding, func(line delimited.Line) error {
		text.WriteString(line.Text)
		return text.WriteByte('\n')
	})
	return text.String(), err
}
