// Package cli is svypipe's command line. A program with stage types of its own calls [Main] with a
// longer list of plugins.
//
// Each command has a file, which turns flags into a call of package pipeline, and its outcome into text or JSON.
// Text is a grid of aligned cells, or a document of grids and paragraphs, and a meter shows progress.
// Whatever comes from a user's files passes through [printable], so that it cannot steer a terminal.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"svypipe/internal/work"
	"svypipe/pipeline"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

// The exit statuses.
const (
	statusSuccess = iota
	statusFailed
	statusUsage
	statusDifferent
)

// errDifferent is what a command returns once it has shown a difference.
var errDifferent = errors.New("a difference was found")

// usageError is a mistake in the command line that a command finds itself.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// Main runs the command in the process's arguments, and returns the exit status.
func Main(plugins []stage.Plugin) int {
	signalled, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(signalled, stop) // so that a second Ctrl-C ends the process at once
	ctx, refuse := context.WithCancelCause(signalled)
	defer refuse(nil)
	// A closed pipe then fails a write, where it would end the process.
	// Unlike signal.Ignore, this is not inherited by programs.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)

	root := rootCommand(plugins)
	// Cobra checks the command, its flags and its arguments first, so any error until then is one of usage.
	started := false
	root.PersistentPreRunE = func(command *cobra.Command, _ []string) error {
		err := errors.Join(command.ValidateRequiredFlags(), command.ValidateFlagGroups())
		started = err == nil
		work.WatchMemory(refuse, func(err error) {
			refuse(err)
			reportFailure(command, context.Cause(ctx))
			os.Exit(statusFailed)
		})
		return err
	}
	command := root
	err := work.Guard(func() (err error) {
		command, err = root.ExecuteContextC(ctx)
		return err
	})
	switch {
	case err == nil:
		return statusSuccess
	case errors.Is(err, errDifferent):
		return statusDifferent
	case !started || errors.As(err, &usageError{}):
		fmt.Fprintf(os.Stderr, "svypipe: %s\nRun '%s --help' for usage.\n",
			printable(err.Error()), command.CommandPath())
		return statusUsage
	case signalled.Err() != nil:
		err = errors.New("interrupted; nothing was changed")
	case ctx.Err() != nil:
		err = context.Cause(ctx) // for want of memory
	}
	reportFailure(command, err)
	return statusFailed
}

func rootCommand(plugins []stage.Plugin) *cobra.Command {
	root := &cobra.Command{
		Use:   "svypipe",
		Short: "Weight a survey from a YAML spec, with the variance of the whole chain",
		Long: `svypipe weights a survey from a YAML spec, keeps every set of weights for audit,
and gives standard errors that account for each weighting step.

Exit status: 0 success, 1 refused or failed, 2 wrong usage, 3 a difference was found.`,
		Example:       "  svypipe validate spec.yaml\n  svypipe run spec.yaml",
		Version:       pipeline.Build().Version,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetOut(output{os.Stdout})
	root.AddCommand(
		initCommand(),
		runCommand(plugins),
		validateCommand(plugins),
		graphCommand(plugins),
		verifyCommand(plugins),
		publishCommand(),
		diffCommand(),
		explainCommand(),
		simulateCommand(plugins),
		stagesCommand(plugins),
		schemaCommand(plugins),
		versionCommand(),
	)
	tightenBuiltIns(root)
	return root
}

// tightenBuiltIns makes cobra's own commands refuse a wrong argument, for which they would print help and succeed.
func tightenBuiltIns(root *cobra.Command) {
	root.InitDefaultCompletionCmd()
	root.InitDefaultHelpCmd()
	for _, command := range root.Commands() {
		switch command.Name() {
		case "completion":
			command.Short = "Print a completion script for bash, zsh, fish or PowerShell"
			command.Example = "  source <(svypipe completion bash)\n" +
				"  svypipe completion fish > ~/.config/fish/completions/svypipe.fish"
			command.Args = cobra.ArbitraryArgs
			command.RunE = func(*cobra.Command, []string) error {
				return usagef("completion needs bash, zsh, fish or powershell")
			}
		case "help":
			command.Example = "  svypipe help run"
			command.Args = func(_ *cobra.Command, args []string) error {
				_, _, err := root.Find(args)
				return err
			}
		}
	}
}

// reportFailure prints a command's problems, and repeats them as JSON if it was asked for that.
func reportFailure(command *cobra.Command, err error) {
	problems := problem.Of(err, problem.Position{}, "")
	printProblems(os.Stderr, problems)
	if asked, _ := command.Flags().GetBool("json"); asked { // false where there is no such flag
		_ = printJSON(os.Stdout, problemsJSON{Problems: problems}) // the status is that of a failure already
	}
}

// problemsJSON is what --json prints for a failure, and for a spec that is valid.
type problemsJSON struct {
	OK       bool         `json:"ok"`
	Problems problem.List `json:"problems"`
}

// printProblems prints one problem a line. Past a screenful it counts the rest, errors before warnings.
func printProblems(w io.Writer, problems problem.List) {
	const most = 40
	shown := map[bool]int{}
	for _, p := range problems {
		shown[p.Warning]++
		if shown[p.Warning] > most {
			continue
		}
		if p.File == "" {
			p.File = "svypipe"
		}
		fmt.Fprintln(w, printable(p.Error()))
	}
	if hidden := shown[true] - most; hidden > 0 {
		fmt.Fprintf(w, "and %s\n", problem.Count(hidden, "more warning"))
	}
	if hidden := shown[false] - most; hidden > 0 {
		fmt.Fprintf(w, "and at least %s\n", problem.Count(hidden, "more problem"))
	}
}
