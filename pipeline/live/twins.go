package live

import "svypipe/internal/kernel"

// Estimates over the same domains make terms with one index, which differ only in their values and offset. In a product
// with such twins, a row adds to the same cell for each of them. So their cells are laid side by side, and one
// vector operation serves them all.

// Fewer twins than fewestTwins do not repay laying them out.
const fewestTwins, mostTwins = 12, 32

// leadingTwins counts the twins with which some terms begin. It returns 0 if they are too few, or if their product
// with so many columns would be large.
func leadingTwins(terms []Term, columns int) int {
	count := 0
	for _, t := range terms[:min(len(terms), mostTwins)] {
		if t.Index == nil || t.Value == nil || t.Width != terms[0].Width || !kernel.Same(t.Index, terms[0].Index) {
			break
		}
		count++
	}
	if count < fewestTwins || columns*terms[0].Width*count > projectedCells {
		return 0
	}
	return count
}

// addTwins is [crossProduct.addTerms] for twins.
func (c crossProduct) addTwins(left []Term, p part, twins []Term, scale []float64) {
	index, domains := twins[0].Index, twins[0].Width
	width := (len(twins) + 3) / 4 * 4
	// A term's sums have a row for each of its columns and each domain, and a column for each twin.
	sums := make([]*Block, len(left))
	for i, t := range left {
		sums[i] = NewBlock(t.Width*domains, width)
	}
	group := index
	if p.to != nil {
		group = make([]int32, len(index))
		for row, j := range index {
			group[row] = j | p.to[row]>>31 // -1 if either is
		}
	}
	var batch rowBatch
	var followed [batchRows]int32
	var x entries
	values := make([]float64, batchRows*width)
	first, end := portion(c.portion, c.portions, p.x.Rows)
	for from := first; from < end; from += batchRows {
		batch.load(nil, from, min(from+batchRows, end), group, p.scale, scale)
		rows := batch.rows()
		for j := 0; j < width; j += 4 {
			// The last twin fills the places that are left over.
			of := func(j int) []float64 { return twins[min(j, len(twins)-1)].Value[:len(index)] }
			v0, v1, v2, v3 := of(j), of(j+1), of(j+2), of(j+3)
			for k, row := range rows {
				s := batch.scale[k]
				four := values[k*width+j:][:4]
				four[0], four[1], four[2], four[3] = s*v0[row], s*v1[row], s*v2[row], s*v3[row]
			}
		}
		gradientRows := p.followRows(rows, &followed)
		for i, t := range left {
			t.Offset = 0
			x.load(t, gradientRows, nil, domains)
			for k, row := range rows[:x.count] {
				x.place[k] += index[row]
			}
			kernel.ScatterRows(sums[i].Data, x.place[:x.count], x.value[:x.count], values, width)
		}
	}
	for i, t := range left {
		for cell := range sums[i].Rows {
			into := c.into.Row(t.Offset + cell/domains)[cell%domains:]
			for j, twin := range twins {
				into[twin.Offset] += sums[i].Row(cell)[j]
			}
		}
	}
}
