package gfs

import (
	"cmp"
	"io/fs"
	"unicode/utf8"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/fspath"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// MaxTransactionItems is how many conditions and steps one [Transaction] may have in all.
const MaxTransactionItems = 1000

// Transaction is a list of conditions and of steps, for [Client.Transact]. Its
// methods only add to the list. The zero value is empty and ready to use.
//
// All conditions are checked before the first step. The steps then run in
// order, and each sees what those before it did. A step with the name of a
// [Client] method does what that method does, and takes the same permissions.
type Transaction struct {
	conditions []*gfsv1.Condition
	steps      []step
	err        error // of the first bad path or attribute
}

// step has an operation, or else a Writer, which supplies one once it is flushed.
type step struct {
	op     *gfsv1.Step
	writer *Writer
}

func (t *Transaction) clean(path string) string {
	clean, err := fspath.Clean(path)
	t.err = cmp.Or(t.err, pathError("transact", path, err))
	return clean
}

func (t *Transaction) attribute(path, name, value string) *gfsv1.Attribute {
	if !utf8.ValidString(name) || !utf8.ValidString(value) {
		t.err = cmp.Or(t.err, pathError("transact", path, fault.Errorf(fault.Invalid, "an attribute's name and value must be UTF-8")))
	}
	return &gfsv1.Attribute{Name: name, Value: value}
}

func (t *Transaction) add(op *gfsv1.Step) { t.steps = append(t.steps, step{op: op}) }

// IfAbsent adds the condition that nothing is at path.
func (t *Transaction) IfAbsent(path string) {
	t.conditions = append(t.conditions, &gfsv1.Condition{Path: t.clean(path), Test: &gfsv1.Condition_Absent{Absent: true}})
}

// IfID adds the condition that path is still the file or directory with that [FileInfo.ID].
func (t *Transaction) IfID(path string, id uint64) {
	t.conditions = append(t.conditions, &gfsv1.Condition{Path: t.clean(path), Test: &gfsv1.Condition_Id{Id: id}})
}

// IfAttribute adds the condition that path exists, and that its attribute has
// that value. With an empty value, it must lack the attribute.
func (t *Transaction) IfAttribute(path, name, value string) {
	test := &gfsv1.Condition_Attribute{Attribute: t.attribute(path, name, value)}
	t.conditions = append(t.conditions, &gfsv1.Condition{Path: t.clean(path), Test: test})
}

// Commit gives the file that w has written its name, as [Writer.Close] would.
// If the transaction succeeds, w is closed. If not, w stays open: put it in
// another transaction, close it or abort it.
func (t *Transaction) Commit(w *Writer) { t.steps = append(t.steps, step{writer: w}) }

// Mkdir creates a directory in one that exists.
func (t *Transaction) Mkdir(path string) {
	t.add(&gfsv1.Step{Op: &gfsv1.Step_Mkdir{Mkdir: &gfsv1.MkdirRequest{Path: t.clean(path)}}})
}

// MkdirMode is Mkdir with the given permission bits and [fs.ModeSticky].
func (t *Transaction) MkdirMode(path string, mode fs.FileMode) {
	bits, err := modeBits(mode)
	t.err = cmp.Or(t.err, pathError("transact", path, err))
	t.add(&gfsv1.Step{Op: &gfsv1.Step_Mkdir{Mkdir: &gfsv1.MkdirRequest{Path: t.clean(path), Mode: bits}}})
}

// MkdirAll creates a directory and its parents, unless they exist.
func (t *Transaction) MkdirAll(path string) {
	t.add(&gfsv1.Step{Op: &gfsv1.Step_Mkdir{Mkdir: &gfsv1.MkdirRequest{Path: t.clean(path), Parents: true}}})
}

// Rename moves a file or a tree. It fails if to exists, or its directory does not.
func (t *Transaction) Rename(from, to string) {
	t.add(&gfsv1.Step{Op: &gfsv1.Step_Rename{Rename: &gfsv1.RenameRequest{From: t.clean(from), To: t.clean(to)}}})
}

// Replace is Rename, except that what is at to goes to the trash.
func (t *Transaction) Replace(from, to string) {
	t.add(&gfsv1.Step{Op: &gfsv1.Step_Rename{Rename: &gfsv1.RenameRequest{From: t.clean(from), To: t.clean(to), Replace: true}}})
}

// Supersede is Replace, except that from takes the mode and the group of what
// it replaces. A directory also takes the replication, retention and quota that
// were set on the old one, and must fit that quota. It keeps its own owner,
// who must be the caller, unless that is an admin. If nothing is at to, it is Rename.
func (t *Transaction) Supersede(from, to string) {
	t.add(&gfsv1.Step{Op: &gfsv1.Step_Supersede{Supersede: &gfsv1.SupersedeStep{From: t.clean(from), To: t.clean(to)}}})
}

// MergeMode says what [Transaction.Merge] may replace.
type MergeMode int

// What is replaced goes to the trash, as with [Transaction.Supersede].
const (
	// ReplaceNothing fails with [fs.ErrExist] at a file whose name is taken.
	ReplaceNothing MergeMode = iota
	// ReplaceFiles lets a file replace a file.
	ReplaceFiles
	// ReplaceLeaves is ReplaceFiles, and also lets a leaf replace a whole directory.
	// A leaf is a directory below from that has no directories in it.
	ReplaceLeaves
)

// Merge moves all that is under the directory from to the same places under
// the directory to, and removes from. A directory that both have is merged in
// turn, and keeps the settings and attributes that it has under to. A file
// never replaces a directory, or a directory a file. If nothing is at to, it is Rename.
func (t *Transaction) Merge(from, to string, mode MergeMode) {
	t.add(&gfsv1.Step{Op: &gfsv1.Step_Merge{Merge: &gfsv1.MergeStep{
		From: t.clean(from), To: t.clean(to), ReplaceFiles: mode == ReplaceFiles || mode == ReplaceLeaves, ReplaceLeaves: mode == ReplaceLeaves,
	}}})
}

// Remove moves a file or an empty directory to the trash.
func (t *Transaction) Remove(path string) { t.remove(&gfsv1.RemoveRequest{Path: t.clean(path)}) }

// RemoveAll is Remove for a whole tree. It fails if path does not exist.
func (t *Transaction) RemoveAll(path string) {
	t.remove(&gfsv1.RemoveRequest{Path: t.clean(path), Recursive: true})
}

// Purge removes a file or a tree for good.
func (t *Transaction) Purge(path string) {
	t.remove(&gfsv1.RemoveRequest{Path: t.clean(path), Recursive: true, Purge: true})
}

func (t *Transaction) remove(req *gfsv1.RemoveRequest) {
	t.add(&gfsv1.Step{Op: &gfsv1.Step_Remove{Remove: req}})
}

// SetAttribute gives a file or directory a named value, which [FileInfo.Attributes]
// shows. An empty value deletes the attribute. It takes the right to write to path.
//
// Names and values are UTF-8. A name has 1 to 255 bytes. One file or directory
// has at most 32 attributes, whose names and values have 4,096 bytes in all.
func (t *Transaction) SetAttribute(path, name, value string) {
	set := &gfsv1.SetAttributeStep{Path: t.clean(path), Attribute: t.attribute(path, name, value)}
	t.add(&gfsv1.Step{Op: &gfsv1.Step_SetAttribute{SetAttribute: set}})
}

// MakeFinal ends all writing to a file, for good. The file keeps every write
// that was acknowledged. Later ones fail with [ErrFinal], and so does a
// [File.Wait] at its end. It can still be moved, replaced and removed. It takes
// the right to write to the file, and does nothing to one that is final already.
func (t *Transaction) MakeFinal(path string) {
	t.add(&gfsv1.Step{Op: &gfsv1.Step_MakeFinal{MakeFinal: &gfsv1.MakeFinalStep{Path: t.clean(path)}}})
}

// OpenFileAttribute makes a directory a series. Its value is the name of the
// series' open file, which starts with a decimal number, as 0007.log does.
// That file takes only [File.AppendOnce]; other writes fail with [fs.ErrPermission].
const OpenFileAttribute = fspath.OpenFileAttribute

// Continue makes the open file of a series final, and starts the next: an empty
// file with the next number in its name, and the same owner, group, mode and
// replication. It fails with [ErrCondition] unless path is the open file, so of
// many who try, one succeeds. It takes the right to write to that file, and not
// to its directory.
func (t *Transaction) Continue(path string) {
	t.add(&gfsv1.Step{Op: &gfsv1.Step_ContinueSeries{ContinueSeries: &gfsv1.ContinueStep{Path: t.clean(path)}}})
}
