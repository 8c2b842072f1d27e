package raw

import (
	"encoding/binary"
	"math"
)

// Packer gathers the bytes of a file that is being written, with the least significant byte of each number first.
type Packer []byte

// Uint adds the last so many bytes of a number.
func (p *Packer) Uint(size int, v int64) {
	*p = binary.LittleEndian.AppendUint64(*p, uint64(v))[:len(*p)+size]
}

// Int32 adds numbers of 4 bytes each.
func (p *Packer) Int32(values ...int) {
	for _, v := range values {
		p.Uint(4, int64(v))
	}
}

// Float64 adds numbers of 8 bytes each.
func (p *Packer) Float64(values ...float64) {
	for _, v := range values {
		*p = binary.LittleEndian.AppendUint64(*p, math.Float64bits(v))
	}
}

// Text adds text as it is.
func (p *Packer) Text(text string) { *p = append(*p, text...) }

// Padded adds text, and fills it up to a size.
func (p *Packer) Padded(text string, size int, filler byte) {
	p.Text(text)
	for range size - len(text) {
		*p = append(*p, filler)
	}
}

// Counted adds text after its size in 4 bytes.
func (p *Packer) Counted(text string) {
	p.Int32(len(text))
	p.Text(text)
}
