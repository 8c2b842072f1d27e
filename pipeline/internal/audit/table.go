package audit

import (
	"bufio"
	"encoding/csv"
	"errors"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"svypipe/pipeline/stage"
)

// Table is a table of results, with its cells as the file has them. Its readers find a column by its role.
// Text that a spreadsheet would take for a formula still has its leading apostrophe; see [Plain].
type Table struct {
	File
	Columns []string
	// Rows have one cell for each column. The first Keys of them identify the row.
	Rows [][]string
	// Main is the stage's main result if this table's keys are numbers of its rows, and otherwise nil.
	Main *Table

	roles  []stage.Role   // by column
	status []stage.Status // by row
}

// NewTable joins some or all of a table's rows to what the manifest declares of them.
func NewTable(file File, columns []string, rows [][]string) *Table {
	t := &Table{File: file, Columns: columns, Rows: rows}
	names := make([]string, len(columns))
	for i, column := range columns {
		names[i] = Plain(column)
	}
	t.roles = RolesOf(names, file.Keys, file.Roles)
	t.status = decodeStatus(file.Status, len(rows))
	for row := len(t.status); row < len(rows); row++ {
		t.status = append(t.status, t.Row(row).apparentStatus())
	}
	return t
}

// Table reads a table.
func (f *Folder) Table(file File) (*Table, error) { return f.TableHead(file, math.MaxInt) }

// TableHead reads a table's first rows, and no more of its file than they take.
func (f *Folder) TableHead(file File, rows int) (*Table, error) {
	opened, err := f.open(file)
	if err != nil {
		return nil, err
	}
	defer opened.Close()
	table, err := readTable(opened, file, rows)
	if err != nil {
		return nil, errorf("%s is damaged: %w", f.path(file), err)
	}
	if main, ok := f.Manifest.mainResult(file); ok && table.Has(stage.RoleRow) {
		// The table can be read without it, and whoever needs the main result itself will say what is wrong.
		table.Main, _ = f.TableHead(main, rows)
	}
	return table, nil
}

func readTable(r io.Reader, file File, most int) (*Table, error) {
	const byteOrderMark = "\ufeff" // a spreadsheet adds it on saving
	text := bufio.NewReader(r)
	if start, _ := text.Peek(len(byteOrderMark)); string(start) == byteOrderMark {
		_, _ = text.Discard(len(byteOrderMark)) // it is in the buffer
	}
	reader := csv.NewReader(text)
	columns, err := reader.Read()
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if columns == nil || file.Keys < 0 || file.Keys > len(columns) {
		return nil, errors.New("it lacks its columns")
	}
	rows := [][]string{}
	for len(rows) < most {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		rows = append(rows, cells)
	}
	return NewTable(file, columns, rows), nil
}

// Role returns the role of a column, counting from 0. It is "" for a figure that has no special one.
func (t *Table) Role(column int) stage.Role { return t.roles[column] }

// Has reports whether the table has a column for each of the roles.
func (t *Table) Has(roles ...stage.Role) bool {
	return !slices.ContainsFunc(roles, func(role stage.Role) bool { return !slices.Contains(t.roles, role) })
}

// ColumnsOf lists the columns that have a role.
func (t *Table) ColumnsOf(role stage.Role) []int { return indexes(t.roles, role) }

// figureColumn finds a column that is no key by its name, and returns -1 if there is none.
func (t *Table) figureColumn(name string) int {
	if i := slices.Index(t.Columns[t.Keys:], name); i >= 0 {
		return t.Keys + i
	}
	return -1
}

// Plain returns a cell without the apostrophe that keeps a spreadsheet from running it.
func Plain(cell string) string {
	if len(cell) < 2 || cell[0] != '\'' || strings.IndexByte("=+-@\t\r", cell[1]) < 0 {
		return cell
	}
	if _, err := strconv.ParseFloat(cell[1:], 64); err == nil && strings.Trim(cell[1:], "0123456789+-.eE") == "" {
		return cell // a number gets no apostrophe, so this one is the text's own
	}
	return cell[1:]
}

// Row is a row of a table.
type Row struct {
	Table *Table
	Cells []string
	// index counts from 0.
	index int
}

// Row returns row i, counting from 0.
func (t *Table) Row(i int) Row { return Row{Table: t, Cells: t.Rows[i], index: i} }

// Status says what became of the row.
func (r Row) Status() stage.Status { return r.Table.status[r.index] }

// Text returns the row's [Plain] cell in the first column with a role, or "" if there is no such column.
func (r Row) Text(role stage.Role) string {
	if column := slices.Index(r.Table.roles, role); column >= 0 {
		return Plain(r.Cells[column])
	}
	return ""
}

// Number is [Row.Text] as a number, or NaN if it is none.
func (r Row) Number(role stage.Role) float64 { return Number(r.Text(role)) }

// Number reads a cell as a number, and returns NaN if it is none.
func Number(cell string) float64 {
	if cell == "" {
		return math.NaN() // without the cost of making an error
	}
	number, err := strconv.ParseFloat(cell, 64)
	if err != nil {
		return math.NaN()
	}
	return number
}

// Exact reports whether the row's standard error is mere rounding error, as that of a control total is.
func (r Row) Exact() bool {
	return r.Number(stage.RoleSE) <= 1e-9*math.Abs(r.Number(stage.RoleEstimate))
}

// Overall reports whether the row estimates a statistic for everyone in the table, and is no difference.
func (r Row) Overall() bool {
	for column, role := range r.Table.roles {
		if role == stage.RoleVersus || role == stage.RoleBase ||
			role == stage.RoleDomain && r.Cells[column] != stage.All {
			return false
		}
	}
	return r.Table.Has(stage.RoleStatistic)
}

// Pair returns the two rows of the main result that a covariance is of, counting from 0.
// It reports false if the keys are not two numbers of rows that were read.
func (r Row) Pair() (first, second int, ok bool) {
	if r.Table.Main == nil {
		return 0, 0, false
	}
	keys := r.Table.ColumnsOf(stage.RoleRow)
	if len(keys) != 2 {
		return 0, 0, false
	}
	first, _ = strconv.Atoi(r.Cells[keys[0]]) // 0 if it is no number
	second, _ = strconv.Atoi(r.Cells[keys[1]])
	ok = min(first, second) >= 1 && max(first, second) <= len(r.Table.Main.Rows)
	return first - 1, second - 1, ok
}

// Name names a row by the values of its keys: "north · income".
func (r Row) Name() string {
	var parts []string
	for _, cell := range r.Cells[:r.Table.Keys] {
		if cell != "" {
			parts = append(parts, Plain(cell))
		}
	}
	return strings.Join(parts, " · ")
}

// label names a row by its keys and their values: "region=north, statistic=income".
func (r Row) label() string {
	var parts []string
	for i, cell := range r.Cells[:r.Table.Keys] {
		if cell != "" {
			parts = append(parts, Plain(r.Table.Columns[i])+"="+Plain(cell))
		}
	}
	return strings.Join(parts, ", ")
}
