package stata

import (
	"bytes"
	"encoding/binary"
	"math"
	"strings"
	"time"

	"svypipe/arrowio/internal/raw"
)

// The variable types, as formats from 117 on number them.
const (
	longestString = 2045
	typeLongText  = 32768
	typeDouble    = 65526
	typeFloat     = 65527
	typeLong      = 65528
	typeInt       = 65529
	typeByte      = 65530
)

// The last value of each whole type. The 27 above it are the missing values . and .a to .z.
const (
	largestByte = 100
	largestInt  = 32740
	largestLong = 2147483620
)

// textual is the kind of strL that ends with a zero byte.
const textual = 130

// field describes a variable of some type. A code up to longestString is the width of a string. In each type of
// number, the values above some largest one are missing.
func (r *reader) field(code int) raw.Field {
	const oldTypeByte = 251 // before release 117, the numbers' types count up from here
	if r.release < 117 && code >= oldTypeByte {
		code = typeByte - (code - oldTypeByte)
	}
	order := r.Order
	switch {
	case code == typeByte:
		return numberField(1, largestByte+1, 1, func(cell []byte) float64 { return float64(int8(cell[0])) })
	case code == typeInt:
		return numberField(2, largestInt+1, 1, func(cell []byte) float64 { return float64(int16(order.Uint16(cell))) })
	case code == typeLong:
		return numberField(4, largestLong+1, 1, func(cell []byte) float64 { return float64(int32(order.Uint32(cell))) })
	case code == typeFloat:
		field := numberField(4, 0x1p127, 0x1p115, func(cell []byte) float64 {
			return float64(math.Float32frombits(order.Uint32(cell)))
		})
		field.Single = true
		return field
	case code == typeDouble:
		return numberField(8, raw.Lettered(0), raw.Lettered(1)-raw.Lettered(0), func(cell []byte) float64 {
			return math.Float64frombits(order.Uint64(cell))
		})
	case code == typeLongText: // the cell refers to a text that comes after the rows
		return raw.Field{Width: 8, Text: func(cell []byte) []byte { return cell }, Resolve: r.longText}
	case code < 1 || code > longestString:
		r.Fail(raw.Damaged("a variable has the unknown type %d", code))
	}
	return raw.Field{Width: code}
}

// numberField describes a type whose values are missing from some number on, with a step from one letter to the next.
func numberField(width int, missing, step float64, stored func(cell []byte) float64) raw.Field {
	return raw.Field{
		Width: width,
		Number: func(cell []byte) float64 {
			if v := stored(cell); v < missing {
				return v
			}
			return math.NaN()
		},
		Reason: func(cell []byte) (float64, bool) {
			letter := (stored(cell) - missing) / step
			return raw.Lettered(int(letter)), letter >= 1 && letter <= raw.Letters
		},
	}
}

// setClock marks daily dates and clock times. Weeks, months and quarters stay the numbers that Stata counts them by.
func setClock(field *raw.Field, format string) {
	format = strings.TrimLeft(format, "%-")
	switch {
	case field.Number == nil:
	case strings.HasPrefix(format, "td"), strings.HasPrefix(format, "d"):
		field.Clock = raw.Clock{Moment: raw.Date, Seconds: raw.Day, Epoch: raw.Epoch1960}
	case strings.HasPrefix(format, "tC"): // like %tc, but it counts the leap seconds
		stored, leaps := field.Number, leapSeconds()
		field.Number = func(cell []byte) float64 { return withoutLeaps(stored(cell), leaps) }
		fallthrough
	case strings.HasPrefix(format, "tc"):
		field.Clock = raw.Clock{Moment: raw.DateTime, Seconds: 1e-3, Epoch: raw.Epoch1960}
	}
}

// leapSeconds returns the midnights before which the IERS put a leap second, in milliseconds from 1960.
func leapSeconds() []float64 {
	var midnights []float64
	for _, month := range [...]int{
		197207, 197301, 197401, 197501, 197601, 197701, 197801, 197901, 198001, 198107, 198207, 198307, 198507, 198801,
		199001, 199101, 199207, 199307, 199407, 199601, 199707, 199901, 200601, 200901, 201207, 201507, 201701,
	} {
		midnight := time.Date(month/100, time.Month(month%100), 1, 0, 0, 0, 0, time.UTC)
		midnights = append(midnights, float64(midnight.Unix()-raw.Epoch1960)*1000)
	}
	return midnights
}

func withoutLeaps(milliseconds float64, midnights []float64) float64 {
	for _, midnight := range midnights {
		if milliseconds >= midnight {
			milliseconds -= 1000
		}
	}
	return milliseconds
}

// readLongTexts reads the strL values, each of which is known by the variable and row that first had it.
// A cell packs those two numbers into 8 bytes, of which the variable's share depends on the release.
func (r *reader) readLongTexts() {
	if r.release < 117 {
		return
	}
	variableSize := r.from(119, 3, r.from(118, 2, 4))
	r.tag("<strls>")
	for r.Next("GSO") {
		variable, row := r.Uint(4), r.Uint(r.from(118, 8, 4))
		kind := r.Uint(1)
		text := r.Bytes(r.Uint(4))
		if kind == textual {
			text = bytes.TrimSuffix(text, []byte{0})
		}
		r.longTexts[r.encode(variable, variableSize)+r.encode(row, 8-variableSize)] = string(text)
	}
	r.tag("</strls>")
}

// encode writes a number as the file would in so many bytes.
func (r *reader) encode(v int64, size int) string {
	var data [8]byte
	r.Order.PutUint64(data[:], uint64(v))
	if r.Order == binary.BigEndian {
		return string(data[8-size:])
	}
	return string(data[:size])
}

// longText looks up what a cell refers to. Zeros stand for the empty string.
func (r *reader) longText(reference string) string {
	text, ok := r.longTexts[reference]
	if !ok && reference != "\x00\x00\x00\x00\x00\x00\x00\x00" {
		r.Fail(raw.Damaged("a row refers to a long string that is not there"))
	}
	return text
}

// readLabels reads the named sets of value labels, and gives each variable its own.
func (r *reader) readLabels() {
	sets := map[string][]raw.Label{}
	r.tag("<value_labels>")
	for r.Err == nil && (r.release < 117 && r.Left > 0 || r.Next("<lbl>")) {
		r.Skip(4)
		name := r.text(r.from(118, 129, 33))
		r.Skip(3)
		sets[name] = r.labelSet()
		r.tag("</lbl>")
	}
	r.tag("</value_labels>")
	for i, name := range r.labelSets {
		if name != "" && r.fields[i].Number != nil {
			r.fields[i].Labels = sets[name]
		}
	}
}

// labelSet reads a table of labels: their count, the size of their texts, each one's offset into those, each one's
// value, and the texts.
func (r *reader) labelSet() (labels []raw.Label) {
	count, size := r.Uint(4), r.Uint(4)
	offsets, values := r.Bytes(4*count), r.Bytes(4*count)
	texts := string(r.Bytes(size))
	for i := int64(0); i < count && r.Err == nil; i++ {
		offset, value := int64(r.Order.Uint32(offsets[4*i:])), int32(r.Order.Uint32(values[4*i:]))
		if offset >= size {
			r.Fail(raw.Damaged("a value label lies outside its table"))
			break
		}
		text, _, _ := strings.Cut(texts[offset:], "\x00")
		if letter := int(value) - (largestLong + 1); letter < 0 {
			labels = append(labels, raw.Label{Number: float64(value), Text: text})
		} else if letter > 0 {
			labels = append(labels, raw.Label{Number: raw.Lettered(letter), Text: text})
		}
	}
	return labels
}
