package spec

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/unicode/norm"
	"gopkg.in/yaml.v3"

	"svypipe/internal/oserr"
	"svypipe/pipeline/problem"
)

// Limits on a spec, far above real use.
const (
	maxBytes      = 1 << 20
	maxValues     = 300_000 // once aliases are expanded
	maxText       = 8 << 20 // once aliases and parameters are expanded
	maxDepth      = 40
	maxStages     = 1000
	maxInputs     = 1000
	maxEntries    = 5000 // in one list or map, other than a map by level
	maxNameLength = 100
	maxProblems   = 100
)

// source is the text of a YAML file.
type source struct {
	file  string
	lines [][]rune
	size  size
}

func (s *source) at(node *yaml.Node) problem.Position {
	return problem.Position{File: s.file, Line: node.Line, Column: node.Column}
}

// whole is the position of a problem that has no line.
func (s *source) whole() problem.Position { return problem.Position{File: s.file} }

// from returns the rest of the line on which a node starts.
func (s *source) from(node *yaml.Node) []rune {
	if node.Line < 1 || node.Line > len(s.lines) {
		return nil
	}
	line := s.lines[node.Line-1]
	return line[min(node.Column-1, len(line)):]
}

// readYAML reads a file that holds one YAML document within the limits.
func readYAML(path string) (*source, *yaml.Node, error) {
	s := &source{file: path}
	text, err := readText(path)
	if err != nil {
		return nil, nil, problem.New(problem.Spec, s.whole(), "%v", err)
	}
	for line := range strings.SplitSeq(text, "\n") {
		s.lines = append(s.lines, []rune(line))
	}
	documents, err := parseYAML(text)
	switch {
	case err != nil:
		return nil, nil, s.explain(text, err)
	case len(documents) == 0:
		return nil, nil, problem.New(problem.Spec, s.whole(), "the file is empty; a spec starts with `svypipe: 1`")
	case len(documents) > 1:
		return nil, nil, problem.New(problem.Spec, s.at(documents[1]),
			"a second YAML document starts here; remove the `---` above it, or move it to a file of its own")
	}
	return s, documents[0], s.measure(documents[0], 0, &s.size)
}

// parseYAML returns the first two documents that hold anything.
func parseYAML(text string) (documents []*yaml.Node, err error) {
	decoder := yaml.NewDecoder(strings.NewReader(text))
	for len(documents) < 2 {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		if len(document.Content) > 0 && !isEmpty(document.Content[0]) {
			documents = append(documents, document.Content[0])
		}
	}
	return documents, nil
}

// readText reads a text file in one form, whatever system saved it.
func readText(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", unreadable(path, err)
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxBytes+1))
	if err != nil {
		return "", unreadable(path, err)
	}
	if len(data) > maxBytes {
		return "", errors.New("the file is larger than the limit of 1 MiB for a spec; " +
			"keep long lists of targets in a file, and name it with `table`")
	}
	data, err = toUTF8(data)
	if err != nil || bytes.IndexByte(data, 0) >= 0 {
		return "", errors.New("this is not a text file; give the YAML spec, which names the data under `inputs`")
	}
	return normalize(string(data)), nil
}

const (
	byteOrderMark = "\ufeff"
	dosEndOfFile  = "\x1a"
)

// toUTF8 decodes UTF-16, or Windows-1252 if the text is no valid UTF-8. UTF-16 shows by its byte order
// mark, or by the zero byte beside a first letter that is ASCII.
func toUTF8(data []byte) ([]byte, error) {
	switch {
	case bytes.HasPrefix(data, []byte{0xff, 0xfe}), len(data) > 1 && data[0] != 0 && data[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Bytes(data)
	case bytes.HasPrefix(data, []byte{0xfe, 0xff}), len(data) > 1 && data[0] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder().Bytes(data)
	case !utf8.Valid(data):
		return charmap.Windows1252.NewDecoder().Bytes(bytes.TrimPrefix(data, []byte(byteOrderMark)))
	}
	return data, nil
}

// normalize ends with a line feed each line that the YAML parser would end, so that both count the same
// lines. It also composes accented letters, as the readers do for the data.
func normalize(text string) string {
	text = strings.TrimPrefix(text, byteOrderMark)
	text = strings.TrimRight(text, dosEndOfFile)
	lineEnds := strings.NewReplacer("\r\n", "\n", "\r", "\n", "\u0085", "\n", "\u2028", "\n", "\u2029", "\n")
	return norm.NFC.String(lineEnds.Replace(text))
}

func unreadable(path string, err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return errors.New("there is no such file" + suggestFile(path))
	}
	if info, _ := os.Stat(path); info != nil && info.IsDir() {
		return errors.New("this is a folder; give the YAML file in it")
	}
	return errors.New("cannot read the file: " + oserr.Cause(err).Error())
}

// size counts a tree's values, and their bytes.
type size struct{ values, text int }

func (s size) tooLarge() bool { return s.values > maxValues || s.text > maxText }

// measure holds a tree to the limits, counting what an alias stands for each time that it is used.
// A few nested aliases could otherwise make a small file take hours to decode.
func (s *source) measure(node *yaml.Node, depth int, total *size) error {
	total.values++
	total.text += len(node.Value)
	switch {
	case depth > maxDepth:
		return problem.New(problem.Spec, s.at(node),
			"values nest deeper than the limit of %d; look for an alias that holds itself", maxDepth)
	case total.tooLarge():
		return problem.New(problem.Spec, s.at(node), "with its aliases expanded, "+
			"the spec passes the limit of %d values or %d MiB; use fewer aliases", maxValues, maxText>>20)
	case node.Kind == yaml.AliasNode:
		return s.measure(node.Alias, depth+1, total)
	}
	for _, child := range node.Content {
		if err := s.measure(child, depth+1, total); err != nil {
			return err
		}
	}
	return nil
}
