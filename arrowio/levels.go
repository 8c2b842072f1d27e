package arrowio

import (
	"cmp"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"svypipe/arrowio/internal/raw"
	"svypipe/internal/kernel"
	"svypipe/internal/moment"
)

// Codes returns each row's index into levels, or -1 where it is missing, for a column of any kind.
// The levels are in level order. Those of a text column may include some that no row has.
func (c *Column) Codes() (codes []int32, levels []string) {
	if c.kind == Text {
		return c.codes, c.levels
	}
	codes, values := numberCodes(c.numbers)
	levels = make([]string, len(values))
	for i, v := range values {
		levels[i] = c.format(v)
	}
	return codes, levels
}

// Ranks is [Column.Codes] without the levels' names, for a column with very many of them.
func (c *Column) Ranks() (codes []int32, count int) {
	if c.kind == Text {
		return c.codes, len(c.levels)
	}
	if isIncreasing(c.numbers) { // as ids often are
		return kernel.Sequence(len(c.numbers)), len(c.numbers)
	}
	codes, values := numberCodes(c.numbers)
	return codes, len(values)
}

// isIncreasing is false if any number is missing.
func isIncreasing(numbers []float64) bool {
	last := math.Inf(-1)
	for _, v := range numbers {
		if !(v > last) {
			return false
		}
		last = v
	}
	return true
}

// numberCodes returns the distinct numbers in increasing order, and each row's place among them.
func numberCodes(numbers []float64) (codes []int32, values []float64) {
	if codes, values, ok := wholeNumberCodes(numbers); ok {
		return codes, values
	}
	values = slices.DeleteFunc(slices.Clone(numbers), math.IsNaN)
	slices.Sort(values)
	values = slices.Clone(slices.Compact(values))
	codes = make([]int32, len(numbers))
	for row, v := range numbers {
		place, found := slices.BinarySearch(values, v)
		if !found {
			place = -1
		}
		codes[row] = int32(place)
	}
	return codes, values
}

// wholeNumberCodes ranks whole numbers in a narrow range, as most codes are, without sorting. It marks each in a table
// of the whole range, and numbers the marks. Narrow means that the table is not much larger than the column.
func wholeNumberCodes(numbers []float64) (codes []int32, values []float64, ok bool) {
	low, high := math.Inf(1), math.Inf(-1)
	for _, v := range numbers {
		if v < low {
			low = v
		}
		if v > high {
			high = v
		}
	}
	if span := high - low; !(span >= 0 && span < min(float64(4*len(numbers)+1024), 1<<30)) { // or NaN
		return nil, nil, false
	}
	// The table has a slot for each number, after slot 0 for a missing one.
	place := make([]int32, int(high-low)+2)
	codes = make([]int32, len(numbers))
	for row, v := range numbers {
		if math.IsNaN(v) {
			continue
		}
		step := int32(v - low)
		if low+float64(step) != v {
			return nil, nil, false
		}
		codes[row], place[step+1] = step+1, 1
	}
	count := 0
	for _, present := range place {
		count += int(present)
	}
	values = make([]float64, 0, count)
	for step, present := range place[1:] {
		if present != 0 {
			place[step+1] = int32(len(values))
			values = append(values, low+float64(step))
		}
	}
	place[0] = -1
	for row, slot := range codes {
		codes[row] = place[slot]
	}
	return codes, values, true
}

// sortLevels returns levels in level order, by value if all are numbers or moments, and else by bytes,
// and rewrites codes to match.
func sortLevels(codes []int32, levels []string) []string {
	order := make([]int32, len(levels))
	numbers := make([]float64, len(levels))
	numeric := true
	for i, level := range levels {
		order[i] = int32(i)
		if numeric {
			numbers[i], numeric = levelNumber(level)
		}
	}
	moments := levelMoments(levels)
	slices.SortFunc(order, func(a, b int32) int {
		if numeric && numbers[a] != numbers[b] {
			return cmp.Compare(numbers[a], numbers[b])
		}
		if moments != nil {
			if byValue := moment.Compare(moments[a], moments[b]); byValue != 0 {
				return byValue
			}
		}
		return strings.Compare(levels[a], levels[b])
	})
	sorted := make([]string, len(levels))
	place := make([]int32, len(levels))
	for i, old := range order {
		sorted[i], place[old] = levels[old], int32(i)
	}
	raw.Recode(codes, place)
	return sorted
}

// levelNumber reads a level that is a plain decimal number. Words such as "Inf" are not.
func levelNumber(level string) (float64, bool) {
	if strings.Trim(level, "0123456789+-.eE") != "" {
		return 0, false
	}
	v, err := strconv.ParseFloat(level, 64)
	return v, err == nil
}

// levelMoments reads levels that are all dates, or all lengths of time, and returns nil for any others.
// All or none have to name their zone, or they would have no one order.
func levelMoments(levels []string) (moments []moment.Moment) {
	for _, level := range levels {
		m := moment.Parse(level)
		if !m.Valid() || moments != nil && (!moment.Comparable(m, moments[0]) || m.Zoned != moments[0].Zoned) {
			return nil
		}
		moments = append(moments, m)
	}
	return moments
}

// MatchLevels finds each of levels among others, and gives -1 for one that is not there.
// Levels match as text, or else by value: as numbers ("01" and "1"), booleans ("TRUE" and "true"), or dates and times
// ("2024-03-31" and "2024-03-31T00:00:00"). Times match as instants if both sides name their zones.
// The second kind of match is made only where it is one to one, so "1.1" and "1.10" never merge.
func MatchLevels(levels, others []string) []int32 {
	exact := make(map[string]int32, len(others))
	for i, other := range others {
		exact[other] = int32(i)
	}
	matches := make([]int32, len(levels))
	complete := true
	for i, level := range levels {
		match, ok := exact[level]
		if !ok {
			match = -1
			complete = false
		}
		matches[i] = match
	}
	if complete {
		return matches
	}
	instants := slices.ContainsFunc(levels, isZoned) && slices.ContainsFunc(others, isZoned)
	theirs := byMeaning(others, instants)
	for meaning, i := range byMeaning(levels, instants) {
		if match, ok := theirs[meaning]; ok && i >= 0 && matches[i] < 0 {
			matches[i] = match
		}
	}
	return matches
}

func isMoment(level string) bool { return moment.Parse(level).Valid() }

func isZoned(level string) bool { return moment.Parse(level).Zoned }

// meaningOf returns one spelling of the value of a number, a boolean or a moment, and "" for other text.
func meaningOf(level string, instants bool) string {
	if v, ok := levelNumber(level); ok {
		if math.Abs(v) >= 1<<53 { // a float64 would take two long ids for one
			exact, _ := new(big.Rat).SetString(level)
			return exact.RatString()
		}
		return FormatNumber(v)
	}
	if strings.EqualFold(level, "true") || strings.EqualFold(level, "false") {
		return strings.ToLower(level)
	}
	m := moment.Parse(level)
	switch {
	case !m.Valid() || m.Precision == moment.Month: // 2010-11 may be a financial year
		return ""
	case instants:
		return m.InUTC().String()
	}
	return m.String()
}

// byMeaning indexes the levels that have a value by its one spelling. A value that several levels share gets -1.
func byMeaning(levels []string, instants bool) map[string]int32 {
	index := map[string]int32{}
	for i, level := range levels {
		meaning := meaningOf(level, instants)
		if meaning == "" {
			continue
		}
		if _, shared := index[meaning]; shared {
			index[meaning] = -1
		} else {
			index[meaning] = int32(i)
		}
	}
	return index
}
