package stage

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"svypipe/arrowio"
)

// Table is a table of results, tables/<stage><Suffix>.csv. A stage's first table is its main result.
//
// It declares what each column holds and what became of each row. The report, the workbook, verify,
// diff, simulate and later stages go by that, so a column may have any name:
//
//	table := stage.Table{Status: status}
//	table.Add("region", stage.RoleDomain, regions)
//	table.Add("gap", stage.RoleEstimate, gaps)
//	table.Add("gap_se", stage.RoleSE, errors)
//
// A table without Roles is read as though its columns were named as those of the `table` stage are.
type Table struct {
	Suffix string
	Frame  *arrowio.Frame
	// Keys is the number of leading columns that identify a row.
	Keys int
	// Notes say how to read it: the variance method, the interval, the rules.
	Notes []string
	// Roles gives the role of each column, by its name. A column that it leaves out has no special one.
	Roles map[string]Role
	// Status has an entry for each row, or is nil if all are [Shown].
	Status []Status
	// Book is set if the table is to be laid out as a banner book.
	Book *Book
}

// Role is what a column of results holds. The manifest spells it as its value is.
type Role string

// The roles of keys, which identify a row and come before the other columns.
const (
	// RoleDomain is a level of a column that divides the population, or [All]. There may be several.
	RoleDomain Role = "domain"
	// RoleVersus is the level that was subtracted. It makes the estimates differences, which are set against zero.
	RoleVersus Role = "versus"
	// RoleBase takes its place where the estimates are relative changes: ratios to this level, less 1.
	RoleBase Role = "base"
	// RoleStatistic names what is estimated. Rows that share it have one unit, and so one axis and one rounding.
	RoleStatistic Role = "statistic"
	// RoleLevel is the category whose share is estimated.
	RoleLevel Role = "level"
	// RoleRow is the number of a row of the stage's main result, from 1. A table of covariances has two.
	RoleRow Role = "row"
	// RoleKey is any other key, such as a regression's term or the name of a test.
	RoleKey Role = "key"
)

// The roles of the other columns. Only the first four may serve several columns of one table.
const (
	RoleDF        Role = "df"        // degrees of freedom
	RoleTest      Role = "test"      // a test statistic, such as t or F
	RoleComponent Role = "component" // the part of the variance that comes from one source
	// RolePrinted is text: a rounded figure, symbols for flags, or both. A table of such columns lays out the stage's
	// main result for print, and its first note is its caption.
	RolePrinted Role = "printed"

	RoleEstimate   Role = "estimate"
	RoleSE         Role = "se"    // the estimate's standard error
	RoleLower      Role = "lower" // the limits of its interval
	RoleUpper      Role = "upper"
	RoleSize       Role = "size" // the number of sampled rows behind it
	RoleCV         Role = "cv"   // its coefficient of variation, as a fraction
	RoleDeff       Role = "deff" // its design effect
	RolePValue     Role = "p_value"
	RoleRatio      Role = "ratio"       // the exponential of the estimate, such as an odds ratio
	RoleRatioLower Role = "ratio_lower" // the limits of that ratio's interval
	RoleRatioUpper Role = "ratio_upper"
	RoleCovariance Role = "covariance" // of the estimates in the two rows that the keys name
	RoleFlag       Role = "flag"       // text that warns of the row's figures, or says why it has none

	RoleWeightedSize  Role = "weighted_size"  // the sum of the weights of the rows behind it
	RoleEffectiveSize Role = "effective_size" // Kish's effective number of them
	RoleLetters       Role = "letters"        // the groups of a [Book] that it significantly exceeds
)

// All is the key of a row that covers every level of a domain column.
// A row that has it in all of them is an overall estimate.
const All = "(all)"

func (r Role) isKey() bool {
	return slices.Contains([]Role{RoleDomain, RoleVersus, RoleBase, RoleStatistic, RoleLevel, RoleRow, RoleKey}, r)
}

// Status is what became of a row of results.
type Status uint8

const (
	// Shown is a row with its figures.
	Shown Status = iota
	// NoSE is a row with an estimate, but with no standard error or interval, as a minimum has none.
	NoSE
	// Empty is a row whose figures could not be computed. It may keep its size, and its flag says why.
	Empty
	// Suppressed is a row whose figures are withheld. The stage leaves it nothing but its keys and its flag.
	Suppressed
)

var statusNames = []string{Shown: "shown", NoSE: "no_se", Empty: "empty", Suppressed: "suppressed"}

// MarshalText implements [encoding.TextMarshaler].
func (s Status) MarshalText() ([]byte, error) { return []byte(statusNames[s]), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (s *Status) UnmarshalText(text []byte) error {
	status := slices.Index(statusNames, string(text))
	if status < 0 {
		return fmt.Errorf("%q is not the status of a row", text)
	}
	*s = Status(status)
	return nil
}

// HasFigures reports whether the row is neither empty nor suppressed.
func (s Status) HasFigures() bool { return s == Shown || s == NoSE }

// StatusOf returns the status of a row, counting from 0.
func (t Table) StatusOf(row int) Status {
	if t.Status == nil {
		return Shown
	}
	return t.Status[row]
}

// Add appends a column with its role, and keeps Frame, Keys and Roles in step. Keys come first.
func (t *Table) Add(name string, role Role, column *arrowio.Column) {
	if t.Frame == nil {
		t.Frame = arrowio.NewFrame(column.Len(), nil, nil)
	}
	t.Frame = t.Frame.With(name, column)
	if role.isKey() {
		t.Keys = len(t.Frame.Names())
	}
	// A copy of the table may share the map.
	roles := map[string]Role{}
	maps.Copy(roles, t.Roles)
	roles[name] = role
	t.Roles = roles
}

// Result says that the stage ends in results, and describes the main one by a table that needs no rows.
// A stage whose plugin has [Plugin.ReadsResults] can then name this one as its `from`.
func (c *Check) Result(columns Table) {
	c.Out.Final = true
	c.Out.Result = SchemaOf(c.Name, columns.Frame, nil)
}

// review holds a table to what it declares. Above all, no figure of a suppressed row reaches a file.
func (t Table) review() error {
	if t.Frame == nil || t.Keys < 0 || t.Keys > len(t.Frame.Names()) {
		return fmt.Errorf("its plugin returned a table that lacks its %d keys", t.Keys)
	}
	if t.Status != nil && len(t.Status) != t.Frame.Rows() {
		return fmt.Errorf("its plugin gave a status to %d of a table's %d rows", len(t.Status), t.Frame.Rows())
	}
	if len(t.Status) > 0 && (t.Roles == nil || slices.Max(t.Status) > Suppressed) {
		return errors.New("its plugin gave a row an unknown status, or gave a status in a table without roles")
	}
	for name, role := range t.Roles {
		place := slices.Index(t.Frame.Names(), name)
		if place < 0 || role != "" && role.isKey() != (place < t.Keys) {
			return errors.New("its plugin gave a role to a column that a table lacks, or put a key after a figure")
		}
	}
	for _, name := range t.Frame.Names()[t.Keys:] {
		if t.Roles[name] == RoleFlag {
			continue
		}
		column := t.Frame.Column(name)
		for row, status := range t.Status {
			if status == Suppressed && !column.Missing(row) && column.Text(row) != "" {
				return fmt.Errorf("its plugin left a figure in column %s of a suppressed row", name)
			}
		}
	}
	return nil
}
