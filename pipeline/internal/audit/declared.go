package audit

import (
	"slices"
	"strconv"
	"strings"

	"svypipe/pipeline/stage"
)

// This file has what the manifest declares of a table, and what stands in where it declares nothing.

// tableFile describes a stage's table for the manifest.
func tableFile(stageName string, table stage.Table) File {
	file := File{
		Path:  "tables/" + stageName + table.Suffix + ".csv",
		Kind:  KindTable,
		Rows:  table.Frame.Rows(),
		Keys:  table.Keys,
		Notes: table.Notes,
		Roles: table.Roles,
		Book:  table.Book,
	}
	if table.Roles != nil {
		file.Status = encodeStatus(table)
	}
	return file
}

// statusLetters spells each [stage.Status]: figures, no standard error, empty, suppressed.
const statusLetters = "fnes"

// encodeStatus writes the status of each row as a letter, and a run of one letter as a count before it:
// "40f2sf" is 40 rows with figures, 2 suppressed rows, and 1 more with figures. It never takes more than a byte a row.
func encodeStatus(table stage.Table) string {
	var text []byte
	rows := table.Frame.Rows()
	for start := 0; start < rows; {
		status := table.StatusOf(start)
		end := start + 1
		for end < rows && table.StatusOf(end) == status {
			end++
		}
		if end-start > 1 {
			text = strconv.AppendInt(text, int64(end-start), 10)
		}
		text = append(text, statusLetters[status])
		start = end
	}
	return string(text)
}

// decodeStatus reads the status of at most so many rows. It stops at anything that it does not know.
func decodeStatus(text string, rows int) []stage.Status {
	var all []stage.Status
	count := 0
	for _, c := range text {
		if c >= '0' && c <= '9' {
			count = min(10*count+int(c-'0'), rows)
			continue
		}
		status := strings.IndexRune(statusLetters, c)
		if status < 0 {
			break
		}
		for range min(max(count, 1), rows-len(all)) {
			all = append(all, stage.Status(status))
		}
		count = 0
	}
	return all
}

// RolesOf returns the role of each of a table's columns, of which the first are its keys.
//
// A table that declares none is a plugin's, or is in a folder that an earlier release wrote. Its roles follow from the
// names that `table` and `regression` gave their columns then. No other reader of results knows these names.
func RolesOf(columns []string, keys int, declared map[string]stage.Role) []stage.Role {
	roles := make([]stage.Role, len(columns))
	statistic := slices.Index(columns[:keys], "statistic")
	for i, name := range columns {
		switch {
		case declared[name] != "":
			roles[i] = declared[name]
		case i < keys && (declared != nil || statistic < 0):
			roles[i] = stage.RoleKey
		case declared != nil:
		case i < statistic:
			roles[i] = stage.RoleDomain
		case i == statistic:
			roles[i] = stage.RoleStatistic
		case i < keys:
			roles[i] = stage.RoleLevel
		case strings.HasPrefix(name, "var_"):
			roles[i] = stage.RoleComponent
		default:
			roles[i] = usualRoles[name]
		}
	}
	return roles
}

var usualRoles = map[string]stage.Role{
	"estimate": stage.RoleEstimate, "se": stage.RoleSE, "ci_low": stage.RoleLower, "ci_high": stage.RoleUpper,
	"n": stage.RoleSize, "cv": stage.RoleCV, "deff": stage.RoleDeff, "flag": stage.RoleFlag,
	"df": stage.RoleDF, "df1": stage.RoleDF, "df2": stage.RoleDF,
	"t": stage.RoleTest, "f": stage.RoleTest, "wald": stage.RoleTest, "p_value": stage.RolePValue,
}

// apparentStatus judges by its cells a row whose status is not declared, or whose file was edited since.
// A row that has a flag, and neither an estimate nor a size, counts as suppressed: any other keeps its size.
// To take an empty row for a suppressed one hides nothing, so a doubt goes that way.
func (r Row) apparentStatus() stage.Status {
	lacks := func(role stage.Role) bool { return r.Text(role) == "" }
	switch {
	case !lacks(stage.RoleEstimate) && lacks(stage.RoleSE) && r.Table.Has(stage.RoleSE):
		return stage.NoSE
	case !lacks(stage.RoleEstimate):
		return stage.Shown
	case !lacks(stage.RoleFlag) && lacks(stage.RoleSize) && (r.Table.Has(stage.RoleEstimate) || r.blank()):
		return stage.Suppressed
	case r.Table.Has(stage.RoleEstimate) || r.blank():
		return stage.Empty
	}
	return stage.Shown
}

// blank reports whether a row has nothing but its keys and its flag.
func (r Row) blank() bool {
	for column := r.Table.Keys; column < len(r.Cells); column++ {
		if r.Cells[column] != "" && r.Table.Role(column) != stage.RoleFlag {
			return false
		}
	}
	return true
}

// tableToCompare reads a table that may have been edited. The manifest gives the status by a row's
// place, so that holds only for the file that the run wrote.
func (f *Folder) tableToCompare(file File) (*Table, error) {
	if !f.unedited(file) {
		file.Status = ""
	}
	return f.Table(file)
}
