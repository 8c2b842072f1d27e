package disclosure

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// randomTable has two to four columns, of which one may lie within another, crossed or in linked groupings.
// Some units have several rows, and a second variable has losses and many zeros.
func randomTable(seed uint64) ([]firm, []int) {
	random := rand.New(rand.NewPCG(seed, 0))
	shapes := []struct{ levels, groupings []int }{
		{[]int{5, 4}, []int{0b11}},
		{[]int{3, 3, 2}, []int{0b111}},
		{[]int{4, 3, 3}, []int{0b011, 0b101}},
		{[]int{3, 3, 2}, []int{0b011, 0b110, 0b101}},
		{[]int{6, 3}, []int{0b111}},
	}
	shape := shapes[seed%uint64(len(shapes))]
	firms := register(random, 25+random.IntN(70), 1+random.IntN(3), shape.levels...)
	twoSums := random.IntN(2) == 0
	for i := range firms {
		f := &firms[i]
		if len(shape.levels) == 2 {
			f.levels[2] = f.levels[0] / 2
		}
		if twoSums {
			f.values = append(f.values, float64(random.IntN(3)/2*(random.IntN(900)-300)))
		}
	}
	return firms, shape.groupings
}

// workOut names an unsafe cell that follows from the published ones, for anybody or for a unit that knows the cells in
// which it is alone. The reader also knows where a sum is zero. It returns "" if there is none.
func workOut(t *Table, verdicts []Verdict) string {
	for _, sum := range t.Sums {
		units := make([][]int32, t.Parts)
		for row, part := range sum.Part {
			if sum.Values[row] != 0 {
				units[part] = append(units[part], t.Units[row])
			}
		}
		var public span
		for part := range units {
			if units[part] == nil {
				public = public.with([]int32{int32(part)})
			}
		}
		own, contributors := map[int32][][]int32{}, make([][]int32, len(t.Cells))
		for cell, parts := range t.Cells {
			contributors[cell] = slices.Compact(gather(units, parts))
			if len(contributors[cell]) == 1 {
				own[contributors[cell][0]] = append(own[contributors[cell][0]], parts)
			}
			if !verdicts[cell].Withheld {
				public = public.with(parts)
			}
		}
		own[nobody] = nil
		for unit, cells := range own {
			known := public.with(cells...)
			for cell, parts := range t.Cells {
				ofOthers := slices.ContainsFunc(contributors[cell], func(other int32) bool { return other != unit })
				if verdicts[cell].Rule != "" && ofOthers && known.has(parts) {
					return fmt.Sprintf("unit %d works out %s in cell %d", unit, sum.Name, cell)
				}
			}
		}
	}
	return ""
}

func TestNoUnsafeCellOfARandomTableCanBeWorkedOut(t *testing.T) {
	secondary := 0
	for seed := range uint64(100) {
		firms, groupings := randomTable(seed)
		table := tabulate(firms, groupings...)
		pattern := protect(t, table, usualRules)
		if leak := workOut(table, pattern.Verdicts); leak != "" {
			t.Fatalf("seed %d: %s", seed, leak)
		}
		secondary += pattern.count("secondary")

		rand.New(rand.NewPCG(seed, 1)).Shuffle(len(firms), func(i, j int) { firms[i], firms[j] = firms[j], firms[i] })
		shuffled := protect(t, tabulate(firms, groupings...), usualRules)
		same := func(a, b Verdict) bool { return a.Withheld == b.Withheld && a.Rule == b.Rule }
		if !slices.EqualFunc(pattern.Verdicts, shuffled.Verdicts, same) {
			t.Fatalf("seed %d: the pattern depends on the order of the rows", seed)
		}
	}
	if secondary < 300 {
		t.Errorf("the tables needed only %d secondary cells, and test too little", secondary)
	}
}

// Each secondary cell is needed, and the audit notices just what the exact fractions do.
func TestPublishingAnySecondaryCellIsCaught(t *testing.T) {
	for seed := range uint64(25) {
		firms, groupings := randomTable(seed)
		table := tabulate(firms, groupings...)
		pattern := protect(t, table, usualRules)
		puzzles, _ := pattern.puzzles()
		for cell := range pattern.Verdicts {
			verdict := &pattern.Verdicts[cell]
			if !verdict.Withheld || verdict.Rule != "" {
				continue
			}
			verdict.Withheld = false
			var caught, ofSecret bool
			for _, p := range puzzles {
				if leak, _ := p.audit(t.Context(), pattern.published(p)); leak != nil {
					caught = true
					ofSecret = ofSecret || slices.Contains(p.secrets, leak.cell)
				}
			}
			if !caught || ofSecret && workOut(table, pattern.Verdicts) == "" {
				t.Errorf("seed %d: cell %d is withheld for nothing", seed, cell)
			}
			verdict.Withheld = true
		}
	}
}

// grid reads a table in two columns. A cell has its units, each as a letter if it is in several cells and else as a
// dot, or is - for none. A unit's value grows with its column.
func grid(lines ...string) *Table {
	var firms []firm
	for i, line := range lines {
		for j, cell := range strings.Fields(line) {
			for _, unit := range strings.Trim(cell, "-") {
				if unit == '.' {
					unit = rune('z' + 1 + len(firms))
				}
				firms = append(firms, firm{unit, [4]int{i, j}, []float64{float64(10 + j)}})
			}
		}
	}
	return tabulate(firms, 0b11)
}

// follows reports whether the public can work out the sum of a grid's first so many parts.
func follows(p *Pattern, parts ...int32) bool {
	var public span
	for cell, verdict := range p.Verdicts {
		if !verdict.Withheld {
			public = public.with(p.table.Cells[cell])
		}
	}
	return public.has(parts)
}

func TestSecondaryCells(t *testing.T) {
	for name, c := range map[string]struct {
		lines     []string
		secondary int
	}{
		"one unsafe cell takes a rectangle": {[]string{".. ... ...", "... ... ...", "... ... ..."}, 3},
		"a rectangle of pairs is enough":    {[]string{".. .. ...", ".. .. ...", "... ... ..."}, 0},
		"an empty cell shields nothing":     {[]string{".. ... -", "- ... ...", "... - ..."}, 5},
	} {
		if got := protect(t, grid(c.lines...), usualRules).count("secondary"); got != c.secondary {
			t.Errorf("%s: %d secondary cells, want %d", name, got, c.secondary)
		}
	}
}

func TestOtherOrdersSaveCells(t *testing.T) {
	var once, retried int
	for seed := range uint64(20) {
		table := tabulate(register(rand.New(rand.NewPCG(seed, 0)), 170, 1, 6, 5), 0b11)
		unshielded := table.judge(usualRules)
		puzzles, _ := unshielded.puzzles()
		withheld, _, _ := choose(t.Context(), puzzles, unshielded.order())
		once += len(withheld)
		retried += protect(t, table, usualRules).count("secondary")
	}
	if retried >= once {
		t.Errorf("one search withholds %d cells, and several withhold %d", once, retried)
	}
}

func TestLimits(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	neighbour := firm{unit: 1, values: []float64{1}}
	for words, firms := range map[string][]firm{
		"a rule, over the limit of 20000": register(random, 22_000, 1, 1000, 1000),
		"over the limit of 200":           append(register(random, 300, 300, 99, 99), neighbour),
	} {
		if _, err := tabulate(firms, 0b11).Protect(t.Context(), usualRules); !strings.Contains(fmt.Sprint(err), words) {
			t.Errorf("want %q, got %v", words, err)
		}
	}
}

func TestTwoCellsOfOneUnitDoNotShieldEachOther(t *testing.T) {
	table := grid("a a ...", "... ... ...", "... ... ...")
	if follows(protect(t, table, usualRules), 0, 1) {
		t.Error("the unit's sum over its two cells can be worked out")
	}
}

// Withheld counts are at least 1, so three that are known to add up to 3 are no secret.
func TestCountsOfOneDoNotShieldEachOther(t *testing.T) {
	table := grid(". . . ...", "... ... ... ...", "... ... ... ...", "... ... ... ...")
	table.Sums[0].Values, table.Sums[0].Shown = nil, true
	if follows(protect(t, table, &Rules{MinUnits: given(3)}), 0, 1, 2) {
		t.Error("the sum of the three ones can be worked out")
	}
}

func TestRules(t *testing.T) {
	dominance := &Rules{Dominance: &Dominance{given(2), given(0.85)}}
	two := &Rules{MinUnits: given(2)}
	percent := &Rules{PPercent: given(10.0)}
	for name, c := range map[string]struct {
		rules          *Rules
		values, weight []float64
		units          []int32
		broken         string
	}{
		"two units":                 {usualRules, []float64{5, 5, 0}, nil, nil, "min_units"},
		"all zero":                  {usualRules, []float64{0, 0}, nil, nil, ""},
		"a weight of zero":          {usualRules, []float64{5, 5, 5}, []float64{1, 1, 0}, nil, "min_units"},
		"two rows of one unit":      {usualRules, []float64{5, 5, 5}, nil, []int32{0, 0, 1}, "min_units"},
		"rows that cancel":          {two, []float64{.1, .2, -.3, 5}, nil, []int32{0, 0, 0, 1}, "min_units"},
		"on the limit of dominance": {dominance, []float64{.45, .4, .15}, nil, nil, ""},
		"over it":                   {dominance, []float64{14, 46, 40}, nil, nil, "dominance"},
		"a loss counts by its size": {dominance, []float64{14, -46, 40}, nil, nil, "dominance"},
		"weights protect":           {dominance, []float64{14, 46, 40}, []float64{2, 1, 1}, nil, ""},
		"on the limit of p":         {percent, []float64{1, .3, .1}, nil, nil, ""},
		"within p":                  {percent, []float64{9, 30, 100}, nil, nil, "p_percent"},
		"a lone unit with a weight": {percent, []float64{100}, []float64{1.2}, nil, ""},
	} {
		firms := make([]firm, len(c.values))
		for i, value := range c.values {
			firms[i] = firm{unit: int32(i), values: []float64{value}}
		}
		table := tabulate(firms, 0)
		copy(table.Sums[0].Weight, c.weight)
		copy(table.Units, c.units)
		if got := protect(t, table, c.rules).Verdicts[0].Rule; got != c.broken {
			t.Errorf("%s: it breaks %q, want %q", name, got, c.broken)
		}
	}
}

func TestFieldAgreesWithBigNumbers(t *testing.T) {
	for _, f := range []field{searchField, auditField} {
		prime := new(big.Int).SetUint64(f.prime())
		if !prime.ProbablyPrime(0) {
			t.Errorf("%v is no prime", prime)
		}
		numbers := slices.Concat(f.random(1, 40)[0], []uint64{0, 1, f.prime() - 1, f.prime() - 2})
		for _, a := range numbers {
			for _, b := range numbers {
				product := new(big.Int).Mul(new(big.Int).SetUint64(a), new(big.Int).SetUint64(b))
				if got := f.mul(a, b); got != product.Mod(product, prime).Uint64() {
					t.Fatalf("%d × %d = %d modulo %v", a, b, got, prime)
				}
			}
		}
	}
}

func BenchmarkProtect(b *testing.B) {
	for name, c := range map[string]struct {
		rows   int
		levels []int
	}{
		"100x100":     {33_000, []int{100, 100}},
		"50x20x10":    {33_000, []int{50, 20, 10}},
		"100x40x10":   {200_000, []int{100, 40, 10}},
		"10x10x10x10": {50_000, []int{10, 10, 10, 10}},
	} {
		b.Run(name, func(b *testing.B) {
			table := tabulate(register(rand.New(rand.NewPCG(1, 1)), c.rows, 1, c.levels...), 1<<len(c.levels)-1)
			for b.Loop() {
				protect(b, table, usualRules)
			}
		})
	}
}
