package starter

import (
	"regexp"
	"slices"

	"svypipe/arrowio"
)

// setName matches what SPSS, Stata, mice and the surveys of household finances call the number of a completed set.
var setName = regexp.MustCompile(`(?i)^(imputation_?|implicate|_mi_m|_mj|\.?imp|im|im0100)$`)

// numbersSets reports whether a column divides the rows into equal sets, as the implicates of a file do.
func (c column) numbersSets() bool {
	if !setName.MatchString(c.name) || c.Kind() != arrowio.Number || c.CountMissing() > 0 {
		return false
	}
	sizes := make([]int, c.levels)
	ranks, _ := c.Ranks()
	for _, rank := range ranks {
		sizes[rank]++
	}
	return c.levels > 1 && sizes[0] > 1 && slices.Min(sizes) == slices.Max(sizes) && slices.Max(c.Numbers()) > 1
}

// sets drafts the stages for a file that lists each unit once for each imputation. Read as one sample, it would
// give several times each total. It returns the name that the design reads.
func (d *draft) sets() (from string) {
	from = "sample"
	i := slices.IndexFunc(d.free, column.numbersSets)
	if i < 0 {
		return from
	}
	c := d.free[i]
	d.free = slices.Delete(d.free, i, i+1)
	if slices.Min(c.Numbers()) == 0 {
		d.line("  imputed:\n    type: filter\n    from: sample")
		d.line("    where: %s  # guessed: set 0 is the data before imputation\n", scalar(reference(c.name)+" != 0"))
		from = "imputed"
	}
	d.line("  completed:\n    type: supplied_imputations\n    from: %s", from)
	d.line("    set: %s  # guessed: the column that numbers the completed sets\n", scalar(c.name))
	d.notes = append(d.notes, c.name+" seems to number the sets of a multiple imputation, so the draft combines "+
		"them by Rubin's rules; check that each row has its unit's whole weight")
	return "completed"
}
