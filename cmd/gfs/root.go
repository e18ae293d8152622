package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/internal/printable"
)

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
	cobra.AddTemplateFunc("flagHelp", printable.FlagUsages)
	root.SetUsageTemplate(strings.ReplaceAll(root.UsageTemplate(), ".FlagUsages", ".FlagUsages | flagHelp"))
	requireSubcommand(root)
	cobra.EnableCommandSorting = false

	g := new(globals)
	clients := func(cmds ...*cobra.Command) []*cobra.Command {
		for _, cmd := range cmds {
			g.register(cmd.PersistentFlags())
		}
		return stopWithin(clientGrace, cmds...)
	}
	group := func(title string, cmds ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
		for _, cmd := range cmds {
			cmd.GroupID = title
			root.AddCommand(cmd)
		}
	}
	group("Files", clients(
		newPutCommand(g), g.reader(newGetCommand(g)), g.reader(newCatCommand(g)), g.reader(newLsCommand(g)), g.reader(newStatCommand(g)),
		newMkdirCommand(g), newMvCommand(g), newRmCommand(g), g.reader(newTrashCommand(g)), newUndeleteCommand(g),
		newSnapshotCommand(g), g.reader(newDuCommand(g)), newSetrepCommand(g), newRetentionCommand(g))...)
	group("Access", append(clients(newChmodCommand(g), newChownCommand(g), g.reader(newQuotaCommand(g)), g.reader(newWhoamiCommand(g)), g.reader(newTokenCommand(g))), stopWithin(localGrace, newCredentialsCommand(g))...)...)
	group("Records", clients(newAppendCommand(g), g.reader(newRecordsCommand(g)), newTopicCommand(g), newConsumerCommand(g))...)
	group("Tables", clients(g.reader(newHeadCommand(g)), g.reader(newSchemaCommand(g)))...)
	group("Jobs", clients(newRunCommand(g), newStreamCommand(g), newJobsCommand(g))...)
	group("Health", clients(g.reader(newStatusCommand(g)), newFsckCommand(g), newDrainCommand(g), newForgetCommand(g))...)
	group("Masters", append(clients(newRemoveMasterCommand(g), g.reader(newBackupCommand(g))), stopWithin(localGrace, newRestoreCommand())...)...)
	group("Daemons", newUpCommand(), newDownCommand(), newMasterCommand(), newChunkserverCommand(), newWorkerCommand(), newGatewayCommand())
	root.AddCommand(stopWithin(localGrace, newVersionCommand(), newCompletionCommand())...)
	return root
}
