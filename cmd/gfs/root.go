package main

import "github.com/spf13/cobra"

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "gfs",
		Short: "A replicated file system and a MapReduce runner, in one binary",
		Example: `  gfs run wordcount README.md        # needs no cluster
  gfs up --detach                    # a cluster on this machine, until 'gfs down'
  gfs put book.txt /books/
  gfs run wordcount gfs:/books --top 10`,
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetVersionTemplate("gfs {{.Version}}\n")
	requireSubcommand(root)
	cobra.EnableCommandSorting = false

	g := new(globals)
	clients := func(cmds ...*cobra.Command) []*cobra.Command {
		for _, cmd := range cmds {
			g.register(cmd.PersistentFlags())
		}
		return cmds
	}
	group := func(title string, cmds ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
		for _, cmd := range cmds {
			cmd.GroupID = title
			root.AddCommand(cmd)
		}
	}
	group("Files", clients(
		newPutCommand(g), newGetCommand(g), newCatCommand(g), newLsCommand(g), newStatCommand(g),
		newMkdirCommand(g), newMvCommand(g), newRmCommand(g), newTrashCommand(g), newUndeleteCommand(g),
		newSnapshotCommand(g), newDuCommand(g), newSetrepCommand(g), newRetentionCommand(g))...)
	group("Access", append(clients(newChmodCommand(g), newChownCommand(g), newQuotaCommand(g), newWhoamiCommand(g), newTokenCommand(g)), newCredentialsCommand(g))...)
	group("Records", clients(newAppendCommand(g), newRecordsCommand(g))...)
	group("Jobs", clients(newRunCommand(g), newStreamCommand(g), newJobsCommand(g))...)
	group("Health", clients(newStatusCommand(g), newFsckCommand(g), newDrainCommand(g))...)
	group("Masters", append(clients(newRemoveMasterCommand(g), newBackupCommand(g)), newRestoreCommand())...)
	group("Daemons", newUpCommand(), newDownCommand(), newMasterCommand(), newChunkserverCommand(), newWorkerCommand(), newGatewayCommand())
	root.AddCommand(newVersionCommand(), newCompletionCommand())
	return root
}
