package spss

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"svypipe/arrowio/internal/raw"
)

// variable is a variable record.
type variable struct {
	name, title string
	// width is 0 for a number. slot is the first that the variable takes, and format the type of its print format.
	width, slot, format int
	// missing holds the declared missing values. If ranged, the first two are the ends of a range.
	missing [][]byte
	ranged  bool
	labels  []raw.Label
}

// dictionary is everything that comes before the rows.
type dictionary struct {
	*raw.Cursor
	compression, rows int64
	// bias is added to a small number to make its bytecode, and sysmis is the system's missing value.
	bias, sysmis float64
	encoding     string
	variables    []*variable
	// slots has the variable that begins in each slot, or nil.
	slots []*variable
	// extensions holds the content of the extension records by their subtype.
	extensions map[int64][]byte
}

// The types of record. Each begins with its type, and like most numbers in the dictionary that takes 4 bytes.
const (
	variableRecord  = 2
	labelsRecord    = 3
	labelledRecord  = 4
	documentRecord  = 6
	extensionRecord = 7
	lastRecord      = 999
)

// The subtypes of extension record that are read or written.
const (
	machineIntegers    = 3
	machineFloats      = 4
	displayParameters  = 11
	longNames          = 13
	veryLongStrings    = 14
	encodingName       = 20
	longStringLabels   = 21
	longStringMissings = 22
)

func readDictionary(c *raw.Cursor) (*dictionary, error) {
	d := &dictionary{Cursor: c, sysmis: -math.MaxFloat64, extensions: map[int64][]byte{}}
	d.Skip(4 + 60) // the signature and the product
	if layout := d.Uint(4); layout != 2 && layout != 3 {
		d.Order = binary.BigEndian
	}
	d.Skip(4) // the number of slots, which writers get wrong
	d.compression = d.Int32()
	d.Skip(4) // the weight variable
	d.rows = d.Int32()
	d.bias = math.Float64frombits(uint64(d.Uint(8)))
	d.Skip(9 + 8 + 64 + 3) // the date, time and label
	for d.Err == nil {
		switch kind := d.Int32(); kind {
		case variableRecord:
			d.readVariable()
		case labelsRecord:
			d.readLabels()
		case documentRecord:
			lines := d.Int32()
			d.Skip(80 * lines)
		case extensionRecord:
			subtype, size, count := d.Int32(), d.Int32(), d.Int32()
			d.extensions[subtype] = append(d.extensions[subtype], d.Bytes(size*count)...)
		case lastRecord:
			d.Skip(4)
			d.applyExtensions()
			return d, d.Err
		default:
			d.Fail(raw.Damaged("its dictionary has a record of the unknown type %d", kind))
		}
	}
	return nil, d.Err
}

// readVariable reads the record of one slot. Its count of missing values is negative if they begin with a range.
func (d *dictionary) readVariable() {
	width, labelled, missing, format := d.Int32(), d.Int32(), d.Int32(), d.Int32()
	d.Skip(4)
	v := &variable{
		name:   string(raw.Unpadded(d.Bytes(8))),
		width:  int(width),
		slot:   len(d.slots),
		format: int(format >> 16 & 0xff),
		ranged: missing < 0,
	}
	if labelled != 0 {
		size := d.Int32()
		v.title = string(raw.Unpadded(d.Bytes(size)))
		d.Skip(-size & 3) // the label is padded to a multiple of 4
	}
	if width < -1 || width > 255 || missing < -3 || missing > 3 || missing == -1 {
		d.Fail(raw.Damaged("variable %s has an impossible width or number of missing values", raw.Quote(v.name)))
		return
	}
	for range max(missing, -missing) {
		v.missing = append(v.missing, d.Bytes(8))
	}
	if width < 0 { // the slot continues a string
		d.slots = append(d.slots, nil)
		return
	}
	d.slots = append(d.slots, v)
	d.variables = append(d.variables, v)
	d.Fail(raw.CheckColumns(int64(len(d.variables))))
}

// readLabels reads a set of value labels, and the record after it that lists their variables. Only those show
// whether a value's 8 bytes are a number or text, so both are kept until then.
func (d *dictionary) readLabels() {
	var labels []raw.Label
	for count := d.Int32(); count > 0 && d.Err == nil; count-- {
		var value [8]byte
		d.Fill(value[:])
		size := d.Uint(1)
		text := string(d.Bytes(size))
		d.Skip(7 - size%8) // the size and the text are padded to a multiple of 8
		code := string(raw.Unpadded(value[:]))
		labels = append(labels, raw.Label{Number: d.number(value[:]), Code: code, Text: text})
	}
	if d.Int32() != labelledRecord {
		d.Fail(raw.Damaged("some value labels belong to no variable"))
	}
	numbered := make([]raw.Label, len(labels))
	for i, label := range labels {
		numbered[i] = raw.Label{Number: label.Number, Text: label.Text}
	}
	for count := d.Int32(); count > 0 && d.Err == nil; count-- {
		slot := d.Int32() - 1
		switch {
		case slot < 0 || slot >= int64(len(d.slots)) || d.slots[slot] == nil:
			d.Fail(raw.Damaged("some value labels belong to no variable"))
		case d.slots[slot].width == 0:
			d.slots[slot].labels = numbered
		default:
			d.slots[slot].labels = labels
		}
	}
}

func (d *dictionary) number(cell []byte) float64 { return math.Float64frombits(d.Order.Uint64(cell)) }

// applyExtensions adds what later versions of SPSS could not fit into the older records.
func (d *dictionary) applyExtensions() {
	// Of the machine's 8 integers, the fifth gives the format of numbers, and the last the code page.
	if integers := d.extensions[machineIntegers]; len(integers) >= 32 {
		const ibm, vax = 2, 3
		if floats := d.Order.Uint32(integers[16:]); floats == ibm || floats == vax {
			d.Fail(errors.New("the file holds IBM or VAX floating-point numbers, which svypipe does not read; " +
				"save it again with a recent SPSS"))
		}
		d.encoding = codePage(d.Order.Uint32(integers[28:]))
	}
	if name := raw.Unpadded(d.extensions[encodingName]); len(name) > 0 {
		d.encoding = string(name)
	}
	if floats := d.extensions[machineFloats]; len(floats) >= 8 {
		d.sysmis = d.number(floats)
	}
	d.joinSegments(pairs(d.extensions[veryLongStrings]))
	byName := d.lengthenNames(pairs(d.extensions[longNames]))
	d.eachString(longStringLabels, byName, func(c *raw.Cursor, v *variable) {
		c.Skip(4) // the width
		for count := c.Int32(); count > 0 && c.Err == nil; count-- {
			code := raw.Unpadded(c.Bytes(c.Int32()))
			text := c.Bytes(c.Int32())
			v.labels = append(v.labels, raw.Label{Code: string(code), Text: string(text)})
		}
	})
	d.eachString(longStringMissings, byName, func(c *raw.Cursor, v *variable) {
		count, size := c.Uint(1), c.Int32()
		for i := range count {
			if i > 0 {
				c.Next(string(d.encode(size))) // some writers repeat the size
			}
			v.missing = append(v.missing, c.Bytes(size))
		}
	})
}

// lengthenNames gives the variables their long names. It returns them by both names in lower case, since other
// records may use either.
func (d *dictionary) lengthenNames(longByShort map[string]string) map[string]*variable {
	byName := map[string]*variable{}
	for _, v := range d.variables {
		byName[strings.ToLower(v.name)] = v
	}
	for _, v := range d.variables {
		if long := longByShort[v.name]; long != "" {
			v.name = long
			byName[strings.ToLower(long)] = v
		}
	}
	return byName
}

func (d *dictionary) encode(v int64) []byte {
	data := make([]byte, 4)
	d.Order.PutUint32(data, uint32(v))
	return data
}

// eachString walks an extension record whose entries begin with the name of a string variable.
func (d *dictionary) eachString(subtype int64, byName map[string]*variable, read func(*raw.Cursor, *variable)) {
	data := d.extensions[subtype]
	c := raw.NewCursor(raw.Section(data))
	c.Order = d.Order
	for c.Left > 0 && c.Err == nil {
		v := byName[strings.ToLower(string(c.Bytes(c.Int32())))]
		if v == nil || v.width == 0 {
			c.Fail(raw.ErrShort)
			break
		}
		read(c, v)
	}
	if c.Err != nil {
		d.Fail(raw.Damaged("the labels or missing values of its long strings make no sense"))
	}
}

// joinSegments makes one variable of the several that hold a string of more than 255 bytes.
func (d *dictionary) joinSegments(widths map[string]string) {
	var joined []*variable
	for i := 0; i < len(d.variables); i++ {
		v := d.variables[i]
		if width, _ := strconv.Atoi(widths[v.name]); width > segmentBytes && width < 1<<16 && v.width > 0 {
			v.width = width
			i += (width - 1) / segmentShare
		}
		joined = append(joined, v)
	}
	d.variables = joined
}

// pairs reads the NAME=value entries of an extension record.
func pairs(record []byte) map[string]string {
	values := map[string]string{}
	for entry := range strings.SplitSeq(string(record), "\t") {
		name, value, _ := strings.Cut(entry, "=")
		values[name] = strings.TrimRight(value, "\x00")
	}
	return values
}

// codePage names a Windows code page. Old versions of SPSS wrote 2 or 3 whatever the encoding, and 20127 is ASCII.
func codePage(number uint32) string {
	switch {
	case number <= 4 || number == 20127:
		return ""
	case number > 28590 && number <= 28605:
		return fmt.Sprintf("iso-8859-%d", number-28590)
	}
	return fmt.Sprintf("cp%d", number)
}
