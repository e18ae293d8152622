package namespace

import (
	"encoding/binary"
	"slices"
	"strings"
	"unique"

	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// The limits on the attributes of one file or directory.
const (
	maxAttributes         = 32
	maxAttributeNameBytes = 255
	maxAttributeBytes     = 4096 // of all names and values
)

// attributes are those of one inode, packed in name order into a string:
//
//	{ name length (2 bytes, big-endian) | name | value length (2 bytes) | value }
//
// Inodes with equal attributes share the string, as a snapshot and its source
// do, after a restart too. The zero value is none.
type attributes unique.Handle[string]

func attributesOf(packed string) attributes {
	if packed == "" {
		return attributes{}
	}
	return attributes(unique.Make(packed))
}

func (a attributes) packed() string {
	if a == (attributes{}) {
		return ""
	}
	return unique.Handle[string](a).Value()
}

func (a attributes) size() int64 { return int64(len(a.packed())) }

func packAttributes(list []*gfsv1.Attribute) attributes {
	var packed []byte
	for _, attribute := range list {
		for _, field := range []string{attribute.GetName(), attribute.GetValue()} {
			packed = append(binary.BigEndian.AppendUint16(packed, uint16(len(field))), field...)
		}
	}
	return attributesOf(string(packed))
}

// Attributes returns the node's attributes in name order.
func (n Node) Attributes() (list []*gfsv1.Attribute) {
	rest := n.inode.extra().attributes.packed()
	next := func() (field string) {
		end := 2 + int(binary.BigEndian.Uint16([]byte(rest[:2])))
		field, rest = rest[2:end], rest[end:]
		return field
	}
	for rest != "" {
		list = append(list, &gfsv1.Attribute{Name: next(), Value: next()})
	}
	return list
}

// attribute returns a value, which is empty if the node lacks it.
func (n Node) attribute(name string) string {
	for _, attribute := range n.Attributes() {
		if attribute.GetName() == name {
			return attribute.GetValue()
		}
	}
	return ""
}

// CheckAttributeName refuses a name that no attribute can have.
func CheckAttributeName(name string) error {
	if len(name) == 0 || len(name) > maxAttributeNameBytes {
		return fault.Errorf(fault.Invalid, "an attribute's name must have 1 to %d bytes", maxAttributeNameBytes)
	}
	return nil
}

// withAttribute returns a node's attributes after one is set or deleted.
func (n Node) withAttribute(set *gfsv1.Attribute) (attributes, error) {
	if err := CheckAttributeName(set.GetName()); err != nil {
		return attributes{}, err
	}
	list := slices.DeleteFunc(n.Attributes(), func(a *gfsv1.Attribute) bool { return a.GetName() == set.GetName() })
	if set.GetValue() != "" {
		list = append(list, set)
	}
	size := 0
	for _, attribute := range list {
		size += len(attribute.GetName()) + len(attribute.GetValue())
	}
	if len(list) > maxAttributes || size > maxAttributeBytes {
		return attributes{}, fault.Errorf(fault.TooLarge, "a file or directory may have at most %d attributes, with %d bytes of names and values in all", maxAttributes, maxAttributeBytes)
	}
	slices.SortFunc(list, func(a, b *gfsv1.Attribute) int { return strings.Compare(a.GetName(), b.GetName()) })
	return packAttributes(list), nil
}

func (s *State) setAttribute(step *gfsv1.SetAttributeStep, effects *Effects) error {
	at, err := s.writablePlace(step.GetPath())
	if err != nil {
		return err
	}
	// A sticky directory is open to all for their own entries, and for nothing else.
	if n := at.node.inode; n.isDir() && n.mode&sticky != 0 && !s.owns(s.actor, n) {
		return s.deny(s.actor, "set an attribute of the sticky directory", n, at.path())
	}
	wasOpen := s.openFileOf(at.node.ID)
	if err := s.writeAttribute(at.node, step.GetAttribute()); err != nil {
		return err
	}
	// Those who have its lease now may be writers that a series does not take.
	if open := s.openFileOf(at.node.ID); open != wasOpen && s.leased(open) {
		effects.Leased = append(effects.Leased, open)
	}
	return nil
}

// writeAttribute leaves the permissions to its caller.
func (s *State) writeAttribute(node Node, set *gfsv1.Attribute) (err error) {
	extra := node.inode.extra()
	before := extra.attributes.size()
	if extra.attributes, err = node.withAttribute(set); err != nil {
		return err
	}
	s.forgetAttributes(node.ID, node.inode)
	s.update(node.ID, func(n *inode) { n.setExtra(extra) })
	s.noteAttributes(node.ID, s.inode(node.ID))
	if extra.attributes.size() > before {
		return s.checkHeld()
	}
	return nil
}

// writablePlace resolves a path that exists, and that the actor may write to.
func (s *State) writablePlace(path string) (place, error) {
	at, err := s.target(path)
	switch {
	case err != nil:
		return place{}, err
	case !at.exists():
		return place{}, fault.NotExist
	}
	return at, s.Check(s.actor, at.node, Write, at.path())
}
