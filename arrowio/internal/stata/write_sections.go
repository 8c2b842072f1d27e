package stata

import "svypipe/arrowio/internal/raw"

// The sizes of format 118's texts, each with a zero byte at its end.
const (
	nameBytes   = 129
	formatBytes = 57
	titleBytes  = 321
)

// sections packs all of a file but its rows, and notes where each section begins.
type sections struct {
	raw.Packer
	variables []written
	offsets   raw.Packer
	// skipped is the size of the rows, once they are passed.
	skipped int64
}

// packSections returns what comes before the rows and after them. The file has no date, so that every run gives the
// same bytes.
func packSections(variables []written, rows int) (before, after []byte) {
	s := &sections{variables: variables}
	s.mark("<stata_dta><header><release>118</release><byteorder>LSF</byteorder><K>")
	s.Uint(2, int64(len(variables)))
	s.Text("</K><N>")
	s.Uint(8, int64(rows))
	s.Text("</N><label>\x00\x00</label><timestamp>\x00</timestamp></header>")
	s.mark("<map>")
	mapAt := len(s.Packer)
	s.Padded("", 14*8, 0)
	s.Text("</map>")
	s.each("variable_types", func(v *written) { s.Uint(2, int64(v.code)) })
	s.each("varnames", func(v *written) { s.Padded(v.Name, nameBytes, 0) })
	s.mark("<sortlist>")
	s.Padded("", 2*(len(variables)+1), 0)
	s.Text("</sortlist>")
	s.each("formats", func(v *written) { s.Padded(v.format, formatBytes, 0) })
	s.each("value_label_names", func(v *written) { s.Padded(v.labelSet(), nameBytes, 0) })
	s.each("variable_labels", func(v *written) { s.Padded(v.Title, titleBytes, 0) })
	s.each("characteristics", s.note)
	s.mark("<data>")
	rowsAt := len(s.Packer)
	for _, v := range variables {
		s.skipped += int64(rows) * int64(v.size)
	}
	s.Text("</data>")
	s.longTexts(rows)
	s.each("value_labels", s.labels)
	s.mark("</stata_dta>")
	s.mark("")
	copy(s.Packer[mapAt:], s.offsets)
	return s.Packer[:rowsAt], s.Packer[rowsAt:]
}

// mark adds a tag, and its place to the map.
func (s *sections) mark(tag string) {
	s.offsets.Uint(8, int64(len(s.Packer))+s.skipped)
	s.Text(tag)
}

// each adds a section that has an entry for each variable.
func (s *sections) each(name string, add func(v *written)) {
	s.mark("<" + name + ">")
	for i := range s.variables {
		add(&s.variables[i])
	}
	s.Text("</" + name + ">")
}

// note adds the characteristics that Stata's command notes shows: their count, and the first.
func (s *sections) note(v *written) {
	if v.note == "" {
		return
	}
	for _, entry := range [][2]string{{"note0", "1"}, {"note1", v.note}} {
		s.Text("<ch>")
		s.Int32(2*nameBytes + len(entry[1]) + 1)
		s.Padded(v.Name, nameBytes, 0)
		s.Padded(entry[0], nameBytes, 0)
		s.Text(entry[1] + "\x00</ch>")
	}
}

// longTexts adds each strL value once, in the order in which the rows first refer to them.
func (s *sections) longTexts(rows int) {
	var long []int
	for i, v := range s.variables {
		if v.code == typeLongText {
			long = append(long, i)
			s.variables[i].firstRows = make([]int64, len(v.Levels))
		}
	}
	s.mark("<strls>")
	for row := range rows {
		for _, i := range long {
			v := &s.variables[i]
			if code := v.Codes[row]; code >= 0 && v.firstRows[code] == 0 {
				v.firstRows[code] = int64(row + 1)
				s.Text("GSO")
				s.Int32(i + 1)
				s.Uint(8, v.firstRows[code])
				s.Uint(1, textual)
				s.Counted(v.Levels[code] + "\x00")
			}
		}
	}
	s.Text("</strls>")
}

// labelSet names a variable's value labels after it, if it has any.
func (v *written) labelSet() string {
	if len(v.Labels) == 0 {
		return ""
	}
	return v.Name
}

// labels adds the table that [reader.labelSet] reads.
func (s *sections) labels(v *written) {
	if len(v.Labels) == 0 {
		return
	}
	var offsets, values, texts raw.Packer
	for _, label := range v.Labels {
		offsets.Int32(len(texts))
		storage{code: typeLong, size: 4, largest: largestLong}.pack(&values, label.Number)
		texts.Text(label.Text + "\x00")
	}
	s.Text("<lbl>")
	s.Int32(8 + len(offsets) + len(values) + len(texts))
	s.Padded(v.labelSet(), nameBytes+3, 0)
	s.Int32(len(v.Labels), len(texts))
	s.Text(string(offsets) + string(values) + string(texts) + "</lbl>")
}
