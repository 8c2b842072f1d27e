// Package report draws report.html from an output folder alone.
//
// It reads the manifest, the diagnostics and the first rows of the tables, and never a file about
// units. So the page can hold no id and no suppressed figure, and its cost does not grow with the sample.
//
// The page has a section for each stage. A section is made of blocks, and a block is a grid of cells with
// its notes. A cell may hold a strip: a plot of one row, on an axis that its neighbours share.
package report

import (
	"bufio"
	"cmp"
	_ "embed"
	"html/template"
	"io"
	"regexp"
	"slices"
	"strings"
	"sync"

	"svypipe/pipeline/internal/audit"
	"svypipe/pipeline/problem"
)

var (
	//go:embed page.html
	pageSource string
	//go:embed style.css
	styleSheet string
)

var pageTemplate = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("page").Funcs(template.FuncMap{"count": problem.Count}).Parse(pageSource))
})

// page is what the template shows.
type page struct {
	*audit.Manifest
	Title    string
	Style    template.CSS
	Warnings []warning
	Overview template.HTML
	// Results are the stages that make or read tables, in the spec's order. Steps are the others, in the chain's.
	Steps, Results []*section
	Sources        template.HTML
	Tables         int
}

type warning struct {
	Subject, Anchor string
	Message         template.HTML
}

// Write writes the report of a folder, always as the same bytes.
func Write(w io.Writer, folder *audit.Folder) error {
	m := folder.Manifest
	p := page{
		Manifest: m,
		Title:    cmp.Or(m.Spec.Title, m.Spec.Name, "Weighting report"),
		Style:    template.CSS(styleSheet),
		Sources:  sources(m),
	}
	nodes := arrange(m)
	sections := map[string]*section{}
	for _, n := range nodes {
		if n.stage == nil {
			p.Warnings = append(p.Warnings, warnings("input "+n.name, "record", n.input.Warnings)...)
			continue
		}
		s, err := newSection(folder, n.stage, sections[n.parents[0]])
		if err != nil {
			return err
		}
		sections[n.name] = s
		p.Warnings = append(p.Warnings, s.Cautions...)
		p.Tables += len(s.Tables)
		if !s.isResult() {
			p.Steps = append(p.Steps, s)
		}
	}
	for _, entry := range m.AsWritten() {
		if s := sections[entry.Name]; s.isResult() {
			p.Results = append(p.Results, s)
		}
	}
	p.Overview = overview(nodes, sections)
	buffered := bufio.NewWriterSize(w, 64<<10)
	if err := pageTemplate().Execute(buffered, p); err != nil {
		return err
	}
	return buffered.Flush()
}

func (s *section) isResult() bool { return s.Tables != nil || s.onResult }

// quotedKey matches a key or an expression of the spec, as a message quotes it.
var quotedKey = regexp.MustCompile("`([^`]+)`")

func warnings(subject, anchor string, messages []string) []warning {
	var all []warning
	for _, message := range messages {
		marked := quotedKey.ReplaceAllString(template.HTMLEscapeString(message), "<code>$1</code>")
		all = append(all, warning{subject, anchor, template.HTML(marked)})
	}
	return all
}

func sources(m *audit.Manifest) template.HTML {
	g := newGrid(text("Input"), text("File"), figure("Rows"), text("Read as"), text("SHA-256"))
	for _, in := range m.Inputs {
		var read []string
		for _, s := range slices.Concat(in.Detected, in.Settings) {
			read = append(read, s.Key+" "+s.Value)
		}
		g.row("", text(in.Name), text(in.File), whole(in.Rows),
			text(strings.Join(read, "; ")).with("aside"), text(in.SHA256).with("hash"))
	}
	return g.html()
}
