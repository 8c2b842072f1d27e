package cli

import (
	"cmp"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"svypipe/arrowio"
	"svypipe/pipeline"
)

func explainCommand() *cobra.Command {
	var asJSON bool
	command := &cobra.Command{
		Use:   "explain DIR ID",
		Short: "Follow one unit's weight through every stage",
		Long: `Explain shows what each stage of the run in DIR did to one unit: its class or cells, its factor,
its weight, and any value imputed for it. A member is followed from its parent's first weight.

ID is a value of the stage's "id", or else the row's number in its file. It finds the unit in
every period, and in every part of a stack; 2025Q1/17 names one. The result is about one unit, so
treat it as you do the data.`,
		Example:           "  svypipe explain out 10234\n  svypipe explain out 10234 --json",
		Args:              arguments("an output folder", "an id"),
		ValidArgsFunction: completeFolders,
		RunE: func(command *cobra.Command, args []string) error {
			traces, err := pipeline.Explain(command.Context(), args[0], args[1])
			if err != nil {
				return err
			}
			if asJSON {
				return printJSON(command.OutOrStdout(), struct {
					OK    bool             `json:"ok"`
					Units []pipeline.Trace `json:"units"`
				}{true, traces})
			}
			d := &document{}
			for _, trace := range traces {
				d.paragraph("Unit %s of stage %s", trace.ID, trace.Origin)
				g := traceGrid(trace)
				d.grid(g, len(g.rows))
			}
			_, err = io.WriteString(command.OutOrStdout(), d.String())
			return err
		},
	}
	command.Flags().BoolVar(&asJSON, "json", false, "print the steps as JSON, with every digit")
	return command
}

func traceGrid(trace pipeline.Trace) grid {
	g := grid{
		rows:    [][]string{{"stage", "type", "from", "weight in", "factor", "weight", "details"}},
		numeric: []bool{false, false, false, true, true, true, false},
	}
	own := slices.IndexFunc(trace.Steps, func(step pipeline.Step) bool { return step.Stage == trace.Origin })
	for i, step := range trace.Steps {
		from := ""
		figures := make([]string, 3)
		details := stepDetails(step)
		if i > 0 && step.From != trace.Steps[i-1].Stage {
			from = step.From // the chain branches
		}
		if w := step.Weights; w != nil && step.From == "" {
			figures[2] = rounded(float64(w.Out), 7)
		} else if w != nil {
			figures = []string{rounded(float64(w.In), 7), rounded(float64(w.Factor), 7), rounded(float64(w.Out), 7)}
		}
		if w := step.Weights; w != nil && w.In != 0 && w.Out == 0 {
			details = append(details, "it loses its weight here")
		}
		if i < own && (i == 0 || step.ID != trace.Steps[i-1].ID) {
			details = slices.Insert(details, 0, earlierName(trace.Steps[i:]))
		} else if i == own && i > 0 {
			details = slices.Insert(details, 0, descent(step, trace.Steps[i-1].ID))
		}
		g.rows = append(g.rows, slices.Concat([]string{step.Stage, step.Type, from}, figures, []string{""}))
		for j, detail := range details {
			if j > 0 {
				g.rows = append(g.rows, make([]string, len(g.numeric)))
			}
			g.rows[len(g.rows)-1][len(g.numeric)-1] = detail
		}
	}
	return g
}

// stepDetails gives a line for each record.
// One of a later imputation, such as cells_2, is left out if it repeats the first.
func stepDetails(step pipeline.Step) []string {
	var lines []string
	first := map[string][]string{}
	for _, record := range step.Records {
		kind, set := record.Name, ""
		if i := strings.LastIndex(kind, "_"); i > 0 && strings.Trim(kind[i+1:], "0123456789") == "" {
			set = "imputation " + kind[i+1:] + ": "
			kind = kind[:i]
		}
		variable := record.Values.Get("variable") // the record of a list has a row for each imputed item
		var parts []string
		for _, v := range record.Values {
			isName := kind == "cells" || v.Key == "donor" // a level or an id keeps all its digits
			number, err := strconv.ParseFloat(v.Value, 64)
			if err == nil && !isName && strings.Contains(v.Value, ".") {
				v.Value = rounded(number, 7)
			}
			if kind != "imputed" || v.Key != "variable" {
				parts = append(parts, v.Key+": "+v.Value)
			}
		}
		text := strings.Join(parts, "; ")
		switch kind {
		case "imputed", "winsorized":
			text = cmp.Or(variable, step.Variable) + " is " + kind + "; " + text
		case "cells", "weights":
		default:
			text = kind + ": " + text
		}
		sameWeight := kind == "weights" && step.Weights != nil &&
			record.Values.Get("weight") == arrowio.FormatNumber(float64(step.Weights.Out))
		if set == "" {
			first[kind] = append(first[kind], text)
		} else if slices.Contains(first[kind], text) || sameWeight {
			continue
		}
		if text != "" {
			lines = append(lines, set+text)
		}
	}
	change := "imputed"
	if step.Type == "winsorize" {
		change = "winsorized"
	}
	if step.Variable != "" && first[change] == nil {
		untouched := step.Variable + " is not " + change
		if strings.HasPrefix(step.Variable, "[") {
			untouched = "none of " + step.Variable + " is " + change
		}
		lines = slices.Insert(lines, 0, untouched)
	}
	return lines
}

// stackType is that of the stage which renames units, where any other that gives new ids moves to their members.
const stackType = "stack"

// earlierName says under which id the first of some steps knows a unit that a later one names otherwise.
func earlierName(steps []pipeline.Step) string {
	id := steps[0].ID
	next := slices.IndexFunc(steps, func(step pipeline.Step) bool { return step.ID != id })
	if next >= 0 && steps[next].Type == stackType {
		return "in its part, as " + id
	}
	return "as its parent, " + id
}

// descent says what the unit that a step makes is to the one before it.
func descent(step pipeline.Step, before string) string {
	if step.Type == stackType {
		return "before the stack, " + before
	}
	return "a member of " + before
}
