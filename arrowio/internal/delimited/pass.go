package delimited

import (
	"cmp"
	"context"
	"slices"
	"sort"
	"strconv"

	"svypipe/arrowio/internal/raw"
	"svypipe/internal/work"
)

// pass is one reading of a file's rows. Each chunk is given room for as many rows as it could hold,
// so that workers fill the final columns directly. The gaps that empty lines leave are closed at the end.
type pass struct {
	chunks  *chunker
	parsers []*parser
	spans   []*span
	// used rows of the columns' capacity are given out.
	used, capacity int
}

func newPass(chunks *chunker, delimiter byte, width int, fields []field, footnotes bool) *pass {
	p := &pass{chunks: chunks}
	for range work.Workers() {
		own := slices.Clone(fields)
		for i := range own {
			if own[i].action == readText {
				own[i].dictionary = new(raw.Dictionary)
			}
		}
		p.parsers = append(p.parsers, &parser{
			scanner: newScanner(delimiter), fields: own, width: width, charset: charset{known: chunks.encoding},
			footnotes: footnotes,
		})
	}
	return p
}

// run parses one batch of chunks while it reads the next, so that memory holds two batches of the file.
// The first batch is small, since no worker has anything to do until it is read.
func (p *pass) run(ctx context.Context) error {
	splitter := newScanner(p.parsers[0].delimiter)
	current, coming := make([]chunk, 4*len(p.parsers)), make([]chunk, 4*len(p.parsers))
	var readErr error
	read := func(batch []chunk) (count int) {
		for ; count < len(batch) && readErr == nil; count++ {
			batch[count], readErr = p.chunks.next(batch[count].text, &splitter)
			if len(batch[count].text) == 0 {
				break
			}
		}
		return count
	}
	for count := read(current[:len(p.parsers)]); count > 0; current, coming = coming, current {
		spans, err := p.reserve(current[:count])
		if err != nil {
			return err
		}
		err = work.Each(ctx, 1+len(spans), func(worker, i int) error {
			if i == 0 {
				count = read(coming)
				return nil
			}
			spans[i-1].worker = worker
			return p.parsers[worker].parse(current[i-1], spans[i-1])
		})
		if err != nil {
			return err
		}
		work.Report(ctx, "% read", int(100*p.chunks.stream.Done()), 100)
	}
	return readErr
}

// growth returns the factor by which columns grow when a share of the file has been read. With a margin, 1/share would
// make room for the whole file. But the start of a file may mislead, so the factor is bounded. If that takes two
// steps, the last is the large one, so that little is copied.
func growth(done float64) float64 {
	const margin, most = 1.05, 64
	if whole := margin / done; whole > most {
		return min(2*whole/most, most)
	}
	return max(margin/done, 1.125)
}

// reserve finds room for a batch. A chunk has no more rows than lines, and a row takes a byte or more for each column.
func (p *pass) reserve(batch []chunk) ([]*span, error) {
	filled := p.used
	for _, piece := range batch {
		p.spans = append(p.spans, &span{first: p.used})
		p.used += min(piece.lines, len(piece.text)/p.parsers[0].width+1)
	}
	if err := raw.CheckShape(int64(p.used), nil, raw.MaxRows); err != nil {
		return nil, err
	}
	if p.used > p.capacity {
		p.capacity = p.used
		if !p.chunks.ended {
			p.capacity = int(float64(p.used) * growth(p.chunks.stream.Done()))
		}
		work.All(len(p.parsers[0].fields), func(_, i int) { p.resize(i, filled) })
	}
	return p.spans[len(p.spans)-len(batch):], nil
}

// resize enlarges field i's column, which all workers share.
func (p *pass) resize(i, filled int) {
	f := &p.parsers[0].fields[i]
	switch f.action {
	case readNumber:
		f.numbers = resized(f.numbers[:filled], p.capacity)
	case readText:
		f.codes = resized(f.codes[:filled], p.capacity)
	}
	for _, other := range p.parsers[1:] {
		other.fields[i].numbers, other.fields[i].codes = f.numbers, f.codes
	}
}

func resized[T float64 | int32](values []T, size int) []T {
	larger := work.Make[T](size)
	copy(larger, values)
	return larger
}

func (p *pass) rows() int {
	rows := 0
	for _, s := range p.spans {
		rows += s.rows
	}
	return rows
}

func (p *pass) swallowing() (line int) {
	for _, s := range p.spans {
		line = cmp.Or(line, s.swallowing)
	}
	return line
}

// merged unites what the workers found in field i, without gaps and with one dictionary.
func (p *pass) merged(i int) field {
	f := p.parsers[0].fields[i]
	places := make([][]int32, len(p.parsers)) // of each worker's levels in the first one's dictionary
	for worker, other := range p.parsers[1:] {
		g := &other.fields[i]
		f.punctuated = f.punctuated || g.punctuated
		f.failed = f.failed || g.failed
		f.bare = f.bare || g.bare
		for decimals, seen := range g.endings {
			f.endings[decimals] |= seen
		}
		if f.action == readText {
			places[worker+1] = f.dictionary.Codes(g.dictionary.Levels())
			g.dictionary = nil
		}
	}
	if f.action == readNumber {
		f.numbers = closeGaps(f.numbers, p.spans)
		return f
	}
	for _, s := range p.spans {
		if s.worker > 0 {
			raw.Recode(f.codes[s.first:s.first+s.rows], places[s.worker])
		}
	}
	f.codes = closeGaps(f.codes, p.spans)
	return f
}

// closeGaps moves the spans' rows together, and frees the room behind them if that is most of it.
func closeGaps[T float64 | int32](values []T, spans []*span) []T {
	rows := 0
	for _, s := range spans {
		if s.first != rows {
			copy(values[rows:], values[s.first:s.first+s.rows])
		}
		rows += s.rows
	}
	if len(values) > 2*rows {
		return slices.Clone(values[:rows])
	}
	return values[:rows:rows]
}

// place names the line on which a row begins.
func (p *pass) place(row int) string {
	spans := p.spans
	for ; row >= spans[0].rows; spans = spans[1:] {
		row -= spans[0].rows
	}
	jumps := spans[0].jumps
	last := jumps[sort.Search(len(jumps), func(i int) bool { return jumps[i].row > row })-1]
	return "line " + strconv.Itoa(last.line+row-last.row)
}
