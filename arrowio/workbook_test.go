package arrowio

import (
	"archive/zip"
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
)

func zipped(parts map[string]string) string {
	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	for _, name := range slices.Sorted(maps.Keys(parts)) {
		method := zip.Store
		if len(parts[name]) > 1<<20 {
			method = zip.Deflate
		}
		must(must(w.CreateHeader(&zip.FileHeader{Name: name, Method: method})).Write([]byte(parts[name])))
	}
	must(0, w.Close())
	return archive.String()
}

// book is the XML of a workbook, without its outermost elements. Its styles are by default those of [usualStyles].
type book struct {
	settings, styles, strings string
	sheets                    []string
	// names are by default Sheet1, Sheet2 and so on.
	names []string
	// hidden counts the sheets at the start that are hidden.
	hidden int
}

// usualStyles gives the styles 1 to 7: a date, a date and time, hours, a code of five digits, a percentage, metres
// and a German date.
const usualStyles = `<numFmts>` +
	`<numFmt numFmtId="164" formatCode="[h]:mm"/>` +
	`<numFmt numFmtId="165" formatCode="00000"/>` +
	`<numFmt numFmtId="166" formatCode="0.0 &quot;m&quot;;[Red]\-0.0\ \d"/>` +
	`<numFmt numFmtId="167" formatCode="[$-407]dd\.mm\.yyyy"/>` +
	`</numFmts><cellXfs>` +
	`<xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="22"/><xf numFmtId="164"/>` +
	`<xf numFmtId="165"/><xf numFmtId="9"/><xf numFmtId="166"/><xf numFmtId="167"/>` +
	`</cellXfs>`

func (b book) file() string {
	const (
		main      = ` xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"`
		relations = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
		list      = `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">` +
			`%s</Relationships>`
		link = `<Relationship Id="%s" Type="` + relations + `/%s" Target="%s"/>`
	)
	if b.styles == "" {
		b.styles = usualStyles
	}
	parts := map[string]string{
		"_rels/.rels":          fmt.Sprintf(list, fmt.Sprintf(link, "book", "officeDocument", "xl/workbook.xml")),
		"xl/styles.xml":        "<styleSheet" + main + ">" + b.styles + "</styleSheet>",
		"xl/sharedStrings.xml": "<sst" + main + ">" + b.strings + "</sst>",
	}
	var sheets, links strings.Builder
	for i, sheet := range b.sheets {
		name, state := fmt.Sprint("Sheet", i+1), "visible"
		if b.names != nil {
			name = b.names[i]
		}
		if i < b.hidden {
			state = "hidden"
		}
		fmt.Fprintf(&sheets, `<sheet name="%s" sheetId="%d" r:id="s%[2]d" state="%s"/>`, name, i+1, state)
		target := fmt.Sprintf("worksheets/sheet%d.xml", i+1)
		fmt.Fprintf(&links, link, fmt.Sprint("s", i+1), "worksheet", target)
		parts["xl/"+target] = "<worksheet" + main + ">" + sheet + "</worksheet>"
	}
	parts["xl/workbook.xml"] = "<workbook" + main + ` xmlns:r="` + relations + `">` +
		"<sheets>" + sheets.String() + "</sheets>" + b.settings + "</workbook>"
	parts["xl/_rels/workbook.xml.rels"] = fmt.Sprintf(list, links.String())
	return zipped(parts)
}

// sheetOf writes rows whose cells are parted by bars. A cell is text after an apostrophe, a number with perhaps
// a style after @, or the rest of a c element if it has a >.
func sheetOf(rows ...string) string {
	var xml strings.Builder
	for r, row := range rows {
		fmt.Fprintf(&xml, `<row r="%d">`, r+1)
		for c, cell := range strings.Split(row, "|") {
			number, style, _ := strings.Cut(cell, "@")
			switch {
			case cell == "":
				continue
			case cell[0] == '\'':
				cell = `t="inlineStr"><is><t>` + cell[1:] + "</t></is>"
			case !strings.Contains(cell, ">"):
				cell = `s="0` + style + `"><v>` + number + "</v>"
			}
			fmt.Fprintf(&xml, `<c r="%c%d" %s</c>`, 'A'+c, r+1, cell)
		}
		xml.WriteString("</row>")
	}
	return "<sheetData>" + xml.String() + "</sheetData>"
}

// merging ends a sheet with some ranges of merged cells.
func merging(ranges ...string) string {
	return `<mergeCells><mergeCell ref="` + strings.Join(ranges, `"/><mergeCell ref="`) + `"/></mergeCells>`
}

func workbook(rows ...string) string { return book{sheets: []string{sheetOf(rows...)}}.file() }

func TestWorkbookCells(t *testing.T) {
	checkReadings(t, []reading{
		{name: "title, margin and empty rows",
			content: workbook("|'Table 1", "", "|'town|' n ", "|'Zürich|1234.5", "", "|'Bern |-7"),
			want:    cleanRead, detected: "sheet=Sheet1; skip=2"},
		{name: "skip", content: workbook("'Source|'Census", "'a|'b", "1|2"), options: skip(1), want: "a#1 b#2"},
		{name: "names further down", content: workbook("'Source|'Census", "'a|'b", "1|2"), options: only("b"),
			warning: `row 2 has "b"; if the names are there, set skip: 1`},
		{name: "units", content: workbook("|'a|'b|'c", "|'kg|'cm|'unit", "|1|2|'x"), options: only("c"),
			want: "c$unit|x", warning: `row 2 has "kg" and "cm"`},
		{name: "shared and rich strings", want: "a$North b$xy",
			content: book{
				sheets:  []string{sheetOf("'a|'b", `t="s"><v>1</v>|t="s"><v>0</v>`)},
				strings: "<si><r><t>x</t></r><r><t>y</t></r></si><si><t>North</t></si>",
			}.file()},
		{name: "escapes, and a pronunciation", want: "a$東京 b$<x\r_x000D_",
			content: book{
				sheets:  []string{sheetOf("'a|'b", `t="s"><v>0</v>|'&lt;x_x000D__x005F_x000D_`)},
				strings: `<si><t>東京</t><rPh sb="0" eb="2"><t>トウキョウ</t></rPh></si>`,
			}.file()},
		{name: "an emoji as two escapes", want: "a$\U0001F600",
			content: book{sheets: []string{sheetOf("'a", "'_xD83D__xDE00_")}}.file()},
		{name: "prefixes, no places, and the anchor of a button", want: "a#1 b#2",
			content: book{sheets: []string{`<x:sheetData xmlns:x="u"><x:row><x:c t='str'><x:v>a</x:v></x:c>` +
				`<x:c t="str"><x:v>b</x:v></x:c></x:row><x:row/>` + "\n" + `<x:row><x:c><x:v>1</x:v></x:c>` +
				`<x:c><x:v>2</x:v></x:c><x:c/></x:row></x:sheetData><from><row>1</row></from>`}}.file()},
		{name: "stored values, not shown ones", content: workbook("'a|'b", "0.125@5|1.25@6"), want: "a#0.125 b#1.25"},
		{name: "dates", content: workbook("'a|'b|'c|'d", "45351@1|45351.75@2|1.5@3|1@7"),
			want: "a$2024-02-29 b$2024-02-29T18:00:00 c$36:00:00 d$1900-01-01"},
		{name: "dates from 1904",
			content: book{sheets: []string{sheetOf("'a|'b", "1@1|1")}, settings: `<workbookPr date1904="1"/>`}.file(),
			want:    "a$1904-01-02 b#1"},
		{name: "codes", content: workbook("'a|'b|'c", "1234@4|'007|1.1000000000000001", "20095@4|12|'x"),
			want: "a$01234|20095 b$007|12 c$1.1|x"},
		{name: "booleans", content: workbook("'a|'b", `t="b"><v>1</v>|1`, `t="b"><v>0</v>|0`),
			want: "a?true|false b#1|0"},
		{name: "numbers as text", content: workbook("'a|'b", "'1.234,5|'12", "7|0.5"), want: "a#1234.5|7 b#12|0.5"},
		{name: "doubtful text", content: workbook("'a|'b", "'1.234|1", "0.5|2"),
			want: "a#1.234|0.5 b#1|2", warning: `cell A2) holds "1.234" as text`},
		{name: "doubt settled", content: workbook("'a|'b", "'1.234|1", "0.5|2"), options: Options{Decimal: ","},
			want: "a#1234|0.5 b#1|2"},
		{name: "error value", content: workbook("'a|'b", "1|2", `t="e"><v>#DIV/0!</v>|3`),
			want: "a#1| b#2|3", warning: `row 3 (cell A3) holds the error value "#DIV/0!"`},
		{name: "delimiter", content: workbook("'a"), options: Options{Delimiter: ";"},
			refusal: "delimiter does not apply, since the file is a workbook"},
		{name: "broken XML", content: book{sheets: []string{sheetOf("'a|'b", "1|2") + "<row>"}}.file(),
			refusal: "not valid XML"},
		{name: "changed byte", content: patched(workbook("'a|'b", "1|234"), "234", "235"), refusal: "checksum"},
		{name: "string that is not there", content: workbook("'a|'b", `t="s"><v>7</v>|1`), refusal: "damaged"},
	})
}

func TestWorkbookFormulas(t *testing.T) {
	const unsaved = "row 2 (cell B2) holds a formula whose result was not saved"
	stale := func(result string) string {
		sheet := sheetOf("'a|'b", "1|><f>2*A2</f><v>"+result+"</v>")
		return book{sheets: []string{sheet}, settings: `<calcPr fullCalcOnLoad="1"/>`}.file()
	}
	checkReadings(t, []reading{
		{name: "saved", content: workbook("'a|'b|'c", `1|><f>A2-1</f><v>0</v>|t="str"><f>""</f><v></v>`),
			want: "a#1 b#0 c#"},
		{name: "as openpyxl writes", content: stale(""), refusal: unsaved},
		{name: "as XlsxWriter writes", content: stale("0"), refusal: unsaved},
		{name: "as excelize writes", content: workbook("'a|'b", `1|t="str"><f>2*A2</f>`), refusal: unsaved},
		{name: "result supplied", content: stale("2"), want: "a#1 b#2"},
		{name: "unused", content: stale("0"), options: only("a"), want: "a#1"},
	})
}

func TestMergedCellsRepeatLabelsButNoNumbers(t *testing.T) {
	both := sheetOf("'town|'sex|'all|'n", "'St. Gallen|'f|30|10", "|'m||20", "|'x|5|5") + merging("A2:A3", "C2:C3")
	last := sheetOf("'n|'town", "10|'Bern", "20", "5") + merging("B2:B3")
	checkReadings(t, []reading{
		{name: "a label and a number", content: book{sheets: []string{both}}.file(), options: Options{Decimal: ","},
			want: "town$St. Gallen|St. Gallen| sex$f|m|x all#30||5 n#10|20|5"},
		{name: "in the last column", content: book{sheets: []string{last}}.file(), want: "n#10|20|5 town$Bern|Bern|"},
	})
}

func TestChoiceOfSheet(t *testing.T) {
	first, second := sheetOf("'a|'b", "1|2"), sheetOf("'c|'d", "3|4")
	both := book{sheets: []string{first, second}}.file()
	checkReadings(t, []reading{
		{name: "first", content: both, want: "a#1 b#2", warning: "set sheet to choose"},
		{name: "named", content: both, options: Options{Sheet: "sheet2"}, want: "c#3 d#4"},
		{name: "unknown", content: both, options: Options{Sheet: "Totals"},
			refusal: `no sheet "Totals", only "Sheet1" and "Sheet2"`},
		{name: "hidden or empty", content: book{sheets: []string{first, sheetOf(), second}, hidden: 1}.file(),
			want: "c#3 d#4", detected: "sheet=Sheet3"},
		{name: "cover", content: book{sheets: []string{sheetOf("'Read me"), second}}.file(),
			want: "c#3 d#4", warning: `"Sheet2" was read`},
	})
}
