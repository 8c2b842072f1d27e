package xlsx

import (
	"bufio"
	"fmt"

	"svypipe/arrowio/internal/raw"
)

// xmlPart is a file in a workbook's archive. ECMA-376 describes each.
type xmlPart struct {
	name  string
	write func(w *bufio.Writer) error
}

const (
	mainSpace     = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
	packageSpace  = "http://schemas.openxmlformats.org/package/2006"
	relationSpace = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
	contentType   = "application/vnd.openxmlformats-officedocument.spreadsheetml"
)

// fixedParts returns those that are the same in every workbook.
func fixedParts() []xmlPart {
	fixed := func(name, xml string) xmlPart {
		return xmlPart{name, func(w *bufio.Writer) error {
			_, err := w.WriteString(xml)
			return err
		}}
	}
	override := func(part, kind string) string {
		return `<Override PartName="/xl/` + part + `.xml" ContentType="` + contentType + "." + kind + `+xml"/>`
	}
	relation := func(id, kind, target string) string {
		return `<Relationship Id="` + id + `" Type="` + relationSpace + "/" + kind + `" Target="` + target + `"/>`
	}
	relations := func(list string) string {
		return `<Relationships xmlns="` + packageSpace + `/relationships">` + list + `</Relationships>`
	}
	return []xmlPart{
		fixed("[Content_Types].xml", `<Types xmlns="`+packageSpace+`/content-types">`+
			`<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>`+
			`<Default Extension="xml" ContentType="application/xml"/>`+
			override("workbook", "sheet.main")+override("worksheets/sheet1", "worksheet")+
			override("styles", "styles")+override("sharedStrings", "sharedStrings")+`</Types>`),
		fixed("_rels/.rels", relations(relation("rId1", "officeDocument", "xl/workbook.xml"))),
		fixed("xl/workbook.xml", `<workbook xmlns="`+mainSpace+`" xmlns:r="`+relationSpace+`">`+
			`<bookViews><workbookView/></bookViews>`+
			`<sheets><sheet name="Data" sheetId="1" r:id="rId1"/></sheets></workbook>`),
		fixed("xl/_rels/workbook.xml.rels", relations(relation("rId1", "worksheet", "worksheets/sheet1.xml")+
			relation("rId2", "styles", "styles.xml")+relation("rId3", "sharedStrings", "sharedStrings.xml"))),
		{"xl/styles.xml", writeStyles},
	}
}

// The styles of the cells that are written.
const (
	plainStyle = iota
	headingStyle
	textStyle
	wholeStyle
	dateStyle
	dateTimeStyle
	finerDateTimeStyle
	timeStyle
	finerTimeStyle
)

// numberFormats has that of each style. Under @, text stays text even once its cell is edited.
var numberFormats = [...]string{
	plainStyle: "General", headingStyle: "@", textStyle: "@", wholeStyle: "0", dateStyle: "yyyy-mm-dd",
	dateTimeStyle: "yyyy-mm-dd hh:mm:ss", finerDateTimeStyle: "yyyy-mm-dd hh:mm:ss.000",
	timeStyle: "[hh]:mm:ss", finerTimeStyle: "[hh]:mm:ss.000",
}

func styleOf(v *raw.Variable) int {
	extent, whole := v.Extent()
	size := max(extent.High, -extent.Low)
	switch {
	case v.Kind == raw.Text:
		return textStyle
	case v.Moment == raw.Date:
		return dateStyle
	case v.Moment == raw.DateTime && v.Fractions:
		return finerDateTimeStyle
	case v.Moment == raw.DateTime:
		return dateTimeStyle
	case v.Moment == raw.Time && v.Fractions:
		return finerTimeStyle
	case v.Moment == raw.Time:
		return timeStyle
	case whole && size >= 1e9 && size < 1e15: // which would else be shown with an exponent
		return wholeStyle
	}
	return plainStyle
}

func writeStyles(w *bufio.Writer) error {
	const firstOwnFormat = 164
	builtIn := map[string]int{"General": 0, "0": 1, "@": 49}
	var formats, styles string
	for style, code := range numberFormats {
		id, isBuiltIn := builtIn[code]
		if !isBuiltIn {
			id = firstOwnFormat + style
			formats += fmt.Sprintf(`<numFmt numFmtId="%d" formatCode="%s"/>`, id, code)
		}
		font := 0
		if style == headingStyle {
			font = 1
		}
		styles += fmt.Sprintf(`<xf numFmtId="%d" fontId="%d" fillId="0" borderId="0" xfId="0" `+
			`applyNumberFormat="1" applyFont="1"/>`, id, font)
	}
	const face = `<sz val="11"/><name val="Calibri"/>`
	_, err := fmt.Fprint(w, `<styleSheet xmlns="`+mainSpace+`"><numFmts>`, formats, `</numFmts>`+
		`<fonts><font>`+face+`</font><font><b/>`+face+`</font></fonts>`+
		`<fills><fill><patternFill patternType="none"/></fill>`+
		`<fill><patternFill patternType="gray125"/></fill></fills>`+
		`<borders><border><left/><right/><top/><bottom/><diagonal/></border></borders>`+
		`<cellStyleXfs><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>`+
		`<cellXfs>`, styles, `</cellXfs>`+
		`<cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>`)
	return err
}
