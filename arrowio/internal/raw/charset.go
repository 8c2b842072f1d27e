package raw

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"

	"svypipe/internal/words"
)

// LookupEncoding finds an encoding by any of its usual names, and returns its standard one too.
func LookupEncoding(name string) (encoding.Encoding, string, error) {
	label := strings.ToLower(strings.TrimSpace(name))
	switch strings.NewReplacer("-", "", "_", "").Replace(label) {
	case "utf8", "utf8bom", "utf8sig", "cp65001":
		return unicode.UTF8, "UTF-8", nil
	case "utf16", "utf16le":
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "UTF-16", nil
	case "utf16be":
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM), "UTF-16", nil
	case "latin1", "ansi", "wlatin1":
		label = "windows-1252"
	case "macroman":
		label = "macintosh"
	case "cp874":
		label = "windows-874"
	case "cp932":
		label = "shift_jis"
	case "cp936":
		label = "gbk"
	case "cp949":
		label = "euc-kr"
	case "cp950":
		label = "big5"
	}
	// The web's list knows the most spellings, and IANA's adds the code pages of DOS.
	found, err := htmlindex.Get(label)
	if err != nil {
		found, err = ianaindex.IANA.Encoding(label)
	}
	if err != nil || found == nil || found == encoding.Replacement {
		return nil, "", fmt.Errorf("unknown encoding %s; "+
			"set encoding to one such as utf-8, utf-16, windows-1252 or shift_jis", Quote(name))
	}
	if standard, err := ianaindex.MIME.Name(found); err == nil {
		label = strings.Replace(standard, "windows", "Windows", 1)
	}
	return found, label, nil
}

// Charset decodes the text of a Stata, SPSS or SAS file.
type Charset struct {
	encoding encoding.Encoding // nil takes each text as UTF-8 if it can be, and else as Windows-1252
	name     string
}

// NewCharset uses the encoding that the spec gives, or else the one that the file declares. Either may be empty.
func NewCharset(given, declared string) (*Charset, error) {
	if given == "" {
		given = declared
	}
	if given == "" {
		return &Charset{name: "UTF-8"}, nil
	}
	found, name, err := LookupEncoding(given)
	return &Charset{encoding: found, name: name}, err
}

// Name returns the name of the encoding, as far as the text so far shows it.
func (c *Charset) Name() string { return c.name }

// Decode returns text as UTF-8, and whether all of it was valid.
func (c *Charset) Decode(text string) (string, bool) {
	from := c.encoding
	if IsASCII(text) || (from == nil || from == unicode.UTF8) && utf8.ValidString(text) {
		return text, true
	}
	if from == nil {
		from = charmap.Windows1252
		c.name = "Windows-1252"
	}
	decoded, err := from.NewDecoder().String(text)
	return decoded, err == nil && !strings.ContainsRune(decoded, utf8.RuneError)
}

// Names decodes column names in place. One that is not valid shows it, and so matches no name in a spec.
func (c *Charset) Names(names []string) []string {
	for i, name := range names {
		names[i], _ = c.Decode(name)
	}
	return names
}

// Column decodes a column's levels and labels.
func (c *Charset) Column(column *Column, name string) (err error) {
	decode := func(text string) string {
		decoded, ok := c.Decode(text)
		if !ok && err == nil && !c.endsMidCharacter(text, decoded) {
			err = words.Errorf("column %s holds %s, which is not %s text; set encoding to the right one",
				Quote(name), Cell(decoded), c.name)
		}
		return decoded
	}
	column.Rename(decode)
	for i, label := range column.Labels {
		column.Labels[i].Code, column.Labels[i].Text = decode(label.Code), decode(label.Text)
	}
	return err
}

// title decodes the label of a variable. No figure depends on one, so it neither fails nor shows the file's encoding.
func (c *Charset) title(text string) string {
	aside := *c
	decoded, valid := aside.Decode(text)
	if !valid && c.endsMidCharacter(text, decoded) {
		decoded = strings.TrimRight(decoded, string(utf8.RuneError))
	}
	return strings.TrimSpace(decoded)
}

// endsMidCharacter reports whether text is UTF-8 but for its last character. Programs cut text to a width in bytes,
// which can split one.
func (c *Charset) endsMidCharacter(text, decoded string) bool {
	rest, ok := strings.CutPrefix(text, strings.TrimSuffix(decoded, string(utf8.RuneError)))
	return c.encoding == unicode.UTF8 && ok && !utf8.FullRuneInString(rest)
}

// IsASCII reports whether text reads the same in every encoding that extends ASCII.
// It tests the top bits of 8 bytes at once, which the compiler loads in one step.
func IsASCII(text string) bool {
	for ; len(text) >= 8; text = text[8:] {
		word := uint64(text[0]) | uint64(text[1])<<8 | uint64(text[2])<<16 | uint64(text[3])<<24 |
			uint64(text[4])<<32 | uint64(text[5])<<40 | uint64(text[6])<<48 | uint64(text[7])<<56
		if word&0x8080808080808080 != 0 {
			return false
		}
	}
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}
