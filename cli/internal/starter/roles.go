package starter

import (
	"math"
	"regexp"
	"slices"
	"strconv"

	"svypipe/arrowio"
)

// column is what a draft needs to know of one column.
type column struct {
	*arrowio.Column
	name   string
	levels int
}

// role is a key of design_weights, with the names and values that suggest a column for it.
type role struct {
	key, meaning string
	// names are tried in order, so the surest come first.
	names []*regexp.Regexp
	fits  func(c column) bool
}

func patterns(sources ...string) []*regexp.Regexp {
	compiled := make([]*regexp.Regexp, len(sources))
	for i, source := range sources {
		compiled[i] = regexp.MustCompile("(?i)" + source)
	}
	return compiled
}

const sizeNames = `^fpc$|(^|_)pop(ulation)?_?size$`

func roles() []role {
	sizes := patterns(sizeNames)
	groups := func(c column) bool { return c.levels > 1 && c.levels < c.Len() }
	positive := func(c column) bool {
		return c.Kind() == arrowio.Number && slices.Min(c.Numbers()) >= 0 && slices.Max(c.Numbers()) > 0
	}
	probabilities := func(c column) bool {
		return positive(c) && slices.Min(c.Numbers()) > 0 && slices.Max(c.Numbers()) <= 1
	}
	return []role{
		{"id", "names each unit once", patterns(`^(id|seqn|caseid)$`, `(^|[_. ])id$|^id[_. ]|(id|num|no|number|key)$`),
			func(c column) bool { return c.levels == c.Len() }},
		{"strata", "holds the sampling strata", patterns(`^(stratum|strata)$`, `stra(t|$)`),
			func(c column) bool { return groups(c) && !sizes[0].MatchString(c.name) }},
		// In a file of persons, the household is the cluster unless a larger one is named.
		{"cluster", "holds the primary sampling units",
			patterns(`^(psu|cluster)$`, `psu|cluster`, `^(hh?|household)[_. ]?id$`), groups},
		// A bare "weight" is often a body's, so it comes after the names that can mean one thing only.
		{"weight", "holds the design weights",
			patterns(`^(design|base|sampl(e|ing))[_. ]?(weight|wgt|wt)$|^(pw|pweight|dweight)$`,
				`^(weight|wgt|wt|w)$`, `^wt|(weight|wgt|wt)$`), positive},
		{"probability", "holds the probabilities of selection, in place of a weight",
			patterns(`^(pi|pik|prob|probability)$|^(sampl|sel|incl)\w*prob`),
			probabilities},
		{"population_size", "counts the population's PSUs in each stratum", sizes, positive},
	}
}

// candidates lists the columns that could play the role, the likeliest first.
func (r role) candidates(columns []column) []string {
	var found []string
	for _, pattern := range r.names {
		for _, c := range columns {
			if pattern.MatchString(c.name) && c.CountMissing() == 0 && r.fits(c) && !slices.Contains(found, c.name) {
				found = append(found, c.name)
			}
		}
	}
	if found == nil && r.key == "strata" {
		return strataOfSizes(columns)
	}
	return found
}

// strataOfSizes finds a column that splits the rows as a column of population sizes does,
// since a size is constant within its stratum.
func strataOfSizes(columns []column) []string {
	sizeName := patterns(sizeNames)[0]
	i := slices.IndexFunc(columns, func(c column) bool { return sizeName.MatchString(c.name) && c.levels > 1 })
	if i < 0 {
		return nil
	}
	sizes, _ := columns[i].Ranks()
	for j, c := range columns {
		if j == i || c.levels != columns[i].levels || c.CountMissing() > 0 || c.Kind() == arrowio.Number && !c.whole() {
			continue
		}
		pairs := map[[2]int32]bool{}
		codes, _ := c.Ranks()
		for row, code := range codes {
			pairs[[2]int32{code, sizes[row]}] = true
		}
		if len(pairs) == c.levels {
			return []string{c.name}
		}
	}
	return nil
}

// replicateWeights finds a numbered run of columns whose names speak of weights or replicates.
// It returns a regular expression for their names, or "".
func replicateWeights(columns []column) (pattern string, count int) {
	const fewest = 8
	numbered := regexp.MustCompile(`(?i)^(.*(?:wt|wgt|weight|rep|brr)\D*|r?w_?|wr)\d+$`)
	counts := map[string]int{}
	for _, c := range columns {
		if match := numbered.FindStringSubmatch(c.name); match != nil && c.Kind() == arrowio.Number {
			counts[match[1]]++
			if counts[match[1]] >= max(fewest, count+1) {
				pattern = regexp.QuoteMeta(match[1]) + "[0-9]+"
				count = counts[match[1]]
			}
		}
	}
	return pattern, count
}

func (c column) whole() bool {
	return !slices.ContainsFunc(c.Numbers(), func(x float64) bool { return x != math.Trunc(x) })
}

// categorical reports whether a column has few enough values to tabulate.
func (c column) categorical() bool { return c.levels > 1 && c.levels <= 12 && c.levels < c.Len() }

// measured reports whether a column looks like an amount, and not like a code.
func (c column) measured() bool {
	return c.Kind() == arrowio.Number && !c.categorical() && c.levels > 1 && !c.labelsValues()
}

// labelsValues reports whether some label is that of a value, and not of a code that the file declares missing.
func (c column) labelsValues() bool {
	return slices.ContainsFunc(c.Notes().Labels, func(label arrowio.Label) bool {
		code, err := strconv.ParseFloat(label.Code, 64)
		declared, _ := c.Notes().MissingBy(code)
		return err != nil || !declared
	})
}
