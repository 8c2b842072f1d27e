package cli

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"svypipe/pipeline"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

// tableSummary shows the first rows of one of a stage's tables. columns is a terminal's width, or 0.
func tableSummary(table pipeline.Table, from pipeline.StageResult, columns int) string {
	heading := table.Name
	if from.Title != "" {
		heading += ": " + from.Title
	}
	text := oneLine(heading) + "\n"
	main := from.Tables[0]
	isMatrix := table.Name != main.Name &&
		slices.Equal(table.Roles, []stage.Role{stage.RoleRow, stage.RoleRow, stage.RoleCovariance})
	switch {
	case len(table.Rows) == 0:
		return text + "(no rows)\n"
	case isMatrix && len(main.Rows) > shownMatrix:
		return text + fmt.Sprintf("(the covariances of %s, too many to show)\n", problem.Count(len(main.Rows), "row"))
	case isMatrix:
		return text + covarianceGrid(table, main).within(columns, 2)
	}
	text += tableGrid(table).within(columns, table.Keys)
	if hidden := len(table.Rows) - shownRows; hidden > 0 {
		text += "… and " + problem.Count(hidden, "more row") + "\n"
	}
	return text
}

func tableGrid(table pipeline.Table) grid {
	g := grid{rows: [][]string{table.Columns}, numeric: make([]bool, len(table.Columns))}
	for i, row := range table.Rows[:min(len(table.Rows), shownRows)] {
		cells := make([]string, len(row))
		for column, cell := range row {
			role := table.Roles[column]
			figure, err := strconv.ParseFloat(cell, 64)
			switch {
			case role == stage.RolePrinted:
				cells[column] = shortened(cell, shownText)
				g.numeric[column] = true
			case err == nil && column >= table.Keys && role != stage.RoleFlag:
				cells[column] = rounded(figure, digitsOf(role))
				g.numeric[column] = true
			default:
				cells[column] = shortened(cell, shownText)
			}
		}
		unflagged := table.Keys < len(cells) && strings.Join(cells[table.Keys:], "") == ""
		if table.Status[i] == stage.Suppressed && unflagged {
			cells[table.Keys] = "suppressed"
		}
		g.rows = append(g.rows, cells)
	}
	return g
}

// digitsOf returns the significant digits that are worth showing of a column.
func digitsOf(role stage.Role) int {
	switch role {
	case stage.RoleEstimate, stage.RoleLower, stage.RoleUpper:
		return 6
	case stage.RoleSE, stage.RoleCovariance, stage.RoleRatio, stage.RoleRatioLower, stage.RoleRatioUpper:
		return 4
	}
	return 3
}

// covarianceGrid lays covariances out as the lower half of a matrix, beside the keys of the main result.
func covarianceGrid(covariances, main pipeline.Table) grid {
	const keys = 2
	size := len(main.Rows)
	g := grid{rows: [][]string{{"row", "estimate"}}, numeric: []bool{true, false}}
	for i, row := range main.Rows {
		number := strconv.Itoa(i + 1)
		g.rows[0] = append(g.rows[0], number)
		g.numeric = append(g.numeric, true)
		levels := slices.DeleteFunc(slices.Clone(row[:main.Keys]), func(key string) bool { return key == "" })
		name := shortened(strings.Join(levels, " / "), shownText)
		g.rows = append(g.rows, append([]string{number, name}, make([]string, size)...))
	}
	for _, cells := range covariances.Rows {
		first, _ := strconv.Atoi(cells[0]) // 0 if it is no number
		second, _ := strconv.Atoi(cells[1])
		column, row := min(first, second), max(first, second)
		if v, err := strconv.ParseFloat(cells[2], 64); err == nil && column >= 1 && row <= size {
			g.rows[row][keys+column-1] = rounded(v, digitsOf(stage.RoleCovariance))
		}
	}
	return g
}
