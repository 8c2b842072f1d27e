package starter

import (
	"context"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"svypipe/arrowio"
	"svypipe/pipeline/problem"
)

// Draft returns a project for dir whose spec is drafted from the columns of a data file, which stays
// where it is. The notes say what was guessed.
func Draft(ctx context.Context, dir, data string) (files []File, notes []string, err error) {
	file, err := arrowio.Read(ctx, data, arrowio.Options{})
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", data, err)
	}
	if file.Frame.Rows() == 0 {
		return nil, nil, fmt.Errorf("%s has no rows; name the file of the sample", data)
	}
	d := &draft{}
	for _, name := range file.Frame.Names() {
		_, levels := file.Frame.Column(name).Ranks()
		d.columns = append(d.columns, column{Column: file.Frame.Column(name), name: name, levels: levels})
	}
	d.free = slices.Clone(d.columns)
	d.header(pathFrom(dir, data), file.Frame.Rows())
	d.setAsideReplicates()
	d.design()
	d.adjustments()
	d.variance()
	d.results()
	d.book()
	d.line("\n  weights:\n    type: export\n    from: final")
	return append([]File{{Path: SpecName, Content: d.String()}}, support()...), d.notes, nil
}

// pathFrom returns the path that leads from dir to a file.
func pathFrom(dir, file string) string {
	from, fromErr := filepath.Abs(dir)
	to, toErr := filepath.Abs(file)
	if fromErr != nil || toErr != nil {
		return filepath.ToSlash(file)
	}
	if relative, err := filepath.Rel(from, to); err == nil { // there is none between two drives
		to = relative
	}
	return filepath.ToSlash(to)
}

type draft struct {
	strings.Builder
	// free holds the columns that have no part in the design.
	columns, free []column
	notes         []string
	// replicates matches the names of the columns that look like replicate weights, or is "".
	replicates string
}

func (d *draft) line(format string, args ...any) { fmt.Fprintf(d, format+"\n", args...) }

func (d *draft) header(path string, rows int) {
	const mostListed = 200
	d.line("# A draft, made from the names and values of the columns. " +
		"Check each guess against the survey's documentation.")
	d.line("svypipe: 1\n\ninputs:\n  sample: %s\n", scalar(path))
	d.line("# The file has %s and %s:", problem.Count(rows, "row"), problem.Count(len(d.columns), "column"))
	for _, c := range d.columns[:min(len(d.columns), mostListed)] {
		d.line("#   %-24s %-8s %s, %d missing%s",
			scalar(c.name), c.Kind(), problem.Count(c.levels, "value"), c.CountMissing(), c.wording())
	}
	if len(d.columns) > mostListed {
		d.line("#   and %d more", len(d.columns)-mostListed)
	}
}

func (d *draft) setAsideReplicates() {
	pattern, count := replicateWeights(d.columns)
	d.replicates = pattern
	if pattern == "" {
		return
	}
	replicate := regexp.MustCompile("^" + pattern + "$")
	d.free = slices.DeleteFunc(d.free, func(c column) bool { return replicate.MatchString(c.name) })
	d.notes = append(d.notes, fmt.Sprintf("%d columns look like replicate weights (%s); "+
		"the standard errors ignore them until you fill in the stage final", count, pattern))
}

func (d *draft) design() {
	d.line("\nstages:")
	from := d.sets()
	d.line("  base:\n    type: design_weights\n    from: %s", from)
	var guesses []string
	weighted := false
	for _, role := range roles() {
		if role.key == "probability" && weighted {
			continue
		}
		found := role.candidates(d.free)
		if len(found) == 0 {
			d.line("    # %s: COLUMN  # the column that %s", role.key, role.meaning)
			continue
		}
		comment := "guessed: the column that " + role.meaning
		if len(found) > 1 {
			comment += "; or " + problem.Few(scalars(found[1:]))
		}
		d.line("    %s: %s  # %s", role.key, scalar(found[0]), comment)
		guesses = append(guesses, role.key+" "+scalar(found[0]))
		weighted = weighted || slices.Contains([]string{"weight", "probability", "population_size"}, role.key)
		d.free = slices.DeleteFunc(d.free, func(c column) bool { return slices.Contains(found, c.name) })
	}
	if guesses != nil {
		d.notes = append(d.notes, "the design is guessed from the columns' names ("+strings.Join(guesses, ", ")+
			"); check it before you use a figure")
	}
	if !weighted {
		d.line("    weight: 1  # no column looks like a weight, " +
			"so every row counts once until you name one above and remove this line")
		d.notes = append(d.notes,
			"no column looks like a weight, so the draft has `weight: 1` and its figures are unweighted")
	}
}

func (d *draft) adjustments() {
	group := "COLUMN"
	complete := func(c column) bool { return c.categorical() && c.CountMissing() == 0 }
	usual := func(c column) bool { return complete(c) && demographic.MatchString(c.name) }
	if groups := append(d.some(1, usual), d.some(1, complete)...); groups != nil {
		group = scalar(groups[0].name)
	}
	d.line(`
  # To use a stage below, remove its # signs, fill it in, and name it in the next stage's "from".

  # Let the respondents stand for the whole sample.
  # responding:
  #   type: response_calibration
  #   from: base
  #   respondent: CONDITION
  #   controls: [{by: %[1]s}]

  # Meet known counts of the population.
  # raked:
  #   type: calibration
  #   from: responding
  #   method: raking
  #   controls:
  #     - {by: %[1]s, target: {LEVEL: COUNT, OTHER_LEVEL: COUNT}}`, group)
}

func (d *draft) variance() {
	d.line(`
  # Standard errors below this stage allow for every stage above it.
  final:
    type: variance
    from: base
    method: linearization
    corrections: all  # so that intervals cover, even with few PSUs or many controls
    # single_psu: center  # if a stratum has only one PSU`)
	if d.replicates != "" {
		d.line(`    # To use the file's replicate weights, put these lines in place of the method above.
    # method: supplied
    # columns: %s
    # fay: NUMBER  # or "coefficient", as the survey's documentation says`, scalar(d.replicates))
	}
}

func (d *draft) results() {
	amounts, groups := d.some(3, column.measured), d.some(2, column.categorical)
	d.line("\n  overview:\n    type: table\n    from: final")
	if slices.ContainsFunc(slices.Concat(amounts, groups), func(c column) bool { return c.CountMissing() > 0 }) {
		d.line("    missing: omit  # each estimate leaves out the rows that lack its column; " +
			"an imputation stage can fill them")
	}
	d.line("    estimates:\n      population: count()")
	for _, c := range amounts {
		d.line("      %s: %s", scalar("mean_"+c.name), scalar("mean("+reference(c.name)+")"))
	}
	for _, c := range groups {
		argument := reference(c.name)
		if c.Notes().Labels != nil {
			argument = "label(" + argument + ")"
		} else if c.Kind() == arrowio.Number {
			argument = "factor(" + argument + ")"
		}
		d.line("      %s: %s", scalar("share_"+c.name), scalar("proportion("+argument+")"))
	}
}

// some returns the first few free columns that pass a test.
func (d *draft) some(most int, passes func(column) bool) (found []column) {
	for _, c := range d.free {
		if len(found) < most && passes(c) {
			found = append(found, c)
		}
	}
	return found
}

var (
	identifier = regexp.MustCompile(`^[A-Za-z_]\w*$`)
	reserved   = regexp.MustCompile(`^(weight|true|false|nil|and|or|not|in|let|if|else|` +
		`matches|contains|startsWith|endsWith)$`)
	plain = regexp.MustCompile(`^[\w./]+(\([\w()]*\))?$`)
)

// reference writes a column's name for an expression.
func reference(name string) string {
	if identifier.MatchString(name) && !reserved.MatchString(name) {
		return name
	}
	return "column(" + strconv.Quote(name) + ")"
}

// scalar writes text on one line, as a spec reads it back unchanged.
func scalar(text string) string {
	text = strings.ReplaceAll(text, "${", "$${")
	switch {
	case plain.MatchString(text):
		return text
	case strings.ContainsFunc(text, func(r rune) bool { return !strconv.IsPrint(r) }):
		return strconv.Quote(text) // YAML has all of Go's escapes
	}
	return "'" + strings.ReplaceAll(text, "'", "''") + "'"
}

func scalars(texts []string) []string {
	written := make([]string, len(texts))
	for i, text := range texts {
		written[i] = scalar(text)
	}
	return written
}
