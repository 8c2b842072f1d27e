package cli

import (
	"cmp"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"svypipe/pipeline"
	"svypipe/pipeline/estimate"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

//go:generate go test -run TestStageReferenceIsCurrent -update .

func stagesCommand(plugins []stage.Plugin) *cobra.Command {
	plugins, estimators := stage.Resolve(plugins)
	var markdown bool
	var types []string
	for _, plugin := range plugins {
		types = append(types, plugin.Type)
	}
	command := &cobra.Command{
		Use:       "stages [TYPE]",
		Short:     "List the stage types and estimators, or the keys of one type",
		Example:   "  svypipe stages\n  svypipe stages calibration\n  svypipe stages --markdown > stages.md",
		Args:      optionalArgument("a stage type"),
		ValidArgs: types,
		RunE: func(command *cobra.Command, args []string) error {
			var text string
			switch {
			case len(args) == 0 && markdown:
				text = referencePage(plugins)
			case len(args) == 0:
				text = typeList(plugins) + "\n" + estimatorList(estimators)
			case !slices.Contains(types, args[0]):
				hint := cmp.Or(problem.Suggest(args[0], types), "; `svypipe stages` lists them")
				return usagef("unknown stage type %q%s", args[0], hint)
			case markdown:
				text = referenceSection(plugins[slices.Index(types, args[0])])
			default:
				text = typeHelp(plugins[slices.Index(types, args[0])])
			}
			_, err := io.WriteString(command.OutOrStdout(), text)
			return err
		},
	}
	command.Flags().BoolVar(&markdown, "markdown", false, "print the reference as Markdown")
	return command
}

func firstSentence(help string) string {
	sentence, _, _ := strings.Cut(unwrapped(help), ". ")
	return strings.TrimSuffix(sentence, ".") + "."
}

func unwrapped(text string) string { return strings.Join(strings.Fields(text), " ") }

func typeList(plugins []stage.Plugin) string {
	list := grid{rows: [][]string{{"type", "what it does"}}, numeric: make([]bool, 2)}
	for _, plugin := range plugins {
		list.rows = append(list.rows, []string{plugin.Type, firstSentence(plugin.Help)})
	}
	return list.String() + "\nRun 'svypipe stages TYPE' for the keys of one.\n"
}

func estimatorList(estimators []estimate.Estimator) string {
	list := grid{rows: [][]string{{"estimator", "what it estimates"}}, numeric: make([]bool, 2)}
	for _, e := range estimators {
		list.rows = append(list.rows, []string{cmp.Or(e.Usage, e.Name), unwrapped(e.Help)})
	}
	return list.String()
}

func typeHelp(plugin stage.Plugin) string {
	text := plugin.Type + "\n\n"
	for paragraph := range strings.SplitSeq(plugin.Help, "\n\n") {
		text += wrapped(paragraph, "") + "\n"
	}
	text += "Its keys, besides type, from and title:\n"
	for _, key := range pipeline.Keys(plugin) {
		text += "\n" + wrapped(key.Name+": "+valueOf(key, ""), "  ") + wrapped(key.Help, "      ")
	}
	return text
}

// valueOf says what a key takes, with quote around each literal value.
func valueOf(key pipeline.Key, quote string) string {
	text := key.Takes
	if key.Choices != nil {
		choices := "one of " + quote + strings.Join(key.Choices, quote+", "+quote) + quote
		text = strings.NewReplacer("a word", choices, "word", choices).Replace(text)
	}
	if key.Required {
		return text + "; required"
	} else if key.Default != "" {
		return text + "; default " + quote + key.Default + quote
	}
	return text
}

// wrapped breaks text into indented lines that fit a terminal.
func wrapped(text, indent string) string {
	const longest = 80
	var lines strings.Builder
	line := ""
	for word := range strings.FieldsSeq(text) {
		if line != "" && len(indent)+columnsOf(line+" "+word) > longest {
			lines.WriteString(indent + line + "\n")
			line = ""
		}
		line = strings.TrimPrefix(line+" "+word, " ")
	}
	return lines.String() + indent + line + "\n"
}

const referenceIntroduction = `# Stage reference

<!-- Generated from the plugins' settings by "go generate ./cli". Edit those, not this page. -->

Besides the keys below, every stage has a ` + "`type`, a `from`" +
	` that names the input or stage whose rows it reads, and
an optional ` + "`title`. A key such as `controls.by` is the key `by` inside `controls`" +
	`. Where a key takes a list, one
item may stand alone. [The spec](spec.md) has the rules that all keys share.

| Type | What it does |
| --- | --- |
`

func referencePage(plugins []stage.Plugin) string {
	list, sections := "", ""
	for _, plugin := range plugins {
		list += fmt.Sprintf("| [`%s`](#%[1]s) | %s |\n", plugin.Type, tableCell(firstSentence(plugin.Help)))
		sections += "\n" + referenceSection(plugin)
	}
	return referenceIntroduction + list + sections
}

// manualPage matches a page of the manual as a help text names it. The reference stands beside it.
var manualPage = regexp.MustCompile(`docs/(\w+\.md)`)

func referenceSection(plugin stage.Plugin) string {
	text := fmt.Sprintf("## %s\n\n%s\n\n| Key | Takes | Meaning |\n| --- | --- | --- |\n",
		plugin.Type, manualPage.ReplaceAllString(withoutTags(strings.TrimSpace(plugin.Help)), "[$0]($1)"))
	for _, key := range pipeline.Keys(plugin) {
		text += fmt.Sprintf("| `%s` | %s | %s |\n", key.Name, valueOf(key, "`"), tableCell(key.Help))
	}
	return text
}

func tableCell(help string) string {
	return strings.ReplaceAll(withoutTags(unwrapped(help)), "|", `\|`)
}

// withoutTags keeps Markdown from reading <name> or a product as markup, outside code spans.
func withoutTags(help string) string {
	spans := strings.Split(help, "`")
	for i := 0; i < len(spans); i += 2 {
		spans[i] = strings.NewReplacer("<", `\<`, "*", `\*`).Replace(spans[i])
	}
	return strings.Join(spans, "`")
}
