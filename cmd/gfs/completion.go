package main

import "github.com/spf13/cobra"

// newCompletionCommand replaces cobra's own, which succeeds for an unknown shell.
func newCompletionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "completion bash|zsh|fish",
		Short: "Print a script that completes commands and flags in a shell",
		Example: `  source <(gfs completion bash)
  gfs completion zsh > "${fpath[1]}/_gfs"
  gfs completion fish > ~/.config/fish/completions/gfs.fish`,
		Args:      operands("SHELL"),
		ValidArgs: []string{"bash", "zsh", "fish"},
		RunE: func(cmd *cobra.Command, args []string) error {
			root, out := cmd.Root(), cmd.OutOrStdout()
			switch args[0] {
			case "bash":
				return root.GenBashCompletionV2(out, true)
			case "zsh":
				return root.GenZshCompletion(out)
			case "fish":
				return root.GenFishCompletion(out, true)
			}
			return usagef("no completion for the shell %q, only for bash, zsh and fish", args[0])
		},
	}
}
