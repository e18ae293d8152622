package compat_test

import (
	"fmt"
	"strings"
	"testing"

	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"
	"google.golang.org/protobuf/types/descriptorpb"

	"github.com/gfskit/gfskit/internal/promised"
	_ "github.com/gfskit/gfskit/mapreduce/coordinator" // it links every protocol, the masters' own too
)

func TestPromisedProtos(t *testing.T) {
	var p protos
	protoregistry.GlobalFiles.RangeFiles(func(file protoreflect.FileDescriptor) bool {
		if strings.HasPrefix(file.Options().(*descriptorpb.FileOptions).GetGoPackage(), module) {
			p.types(file.Messages(), file.Enums())
			each(file.Services(), func(s protoreflect.ServiceDescriptor) { each(s.Methods(), p.method) })
		}
		return true
	})
	promised.Check(t, "proto.txt", p)
}

// protos has a line for each message, field, enum value and method.
type protos []string

func (p *protos) add(format string, args ...any) { *p = append(*p, fmt.Sprintf(format, args...)) }

func (p *protos) types(messages protoreflect.MessageDescriptors, enums protoreflect.EnumDescriptors) {
	each(messages, func(m protoreflect.MessageDescriptor) {
		p.add("%s", m.FullName())
		each(m.Fields(), p.field)
		p.types(m.Messages(), m.Enums())
	})
	each(enums, func(e protoreflect.EnumDescriptor) {
		each(e.Values(), func(v protoreflect.EnumValueDescriptor) { p.add("%s.%s = %d", e.FullName(), v.Name(), v.Number()) })
	})
}

func (p *protos) field(f protoreflect.FieldDescriptor) {
	kind := f.Kind().String()
	if f.Message() != nil {
		kind = string(f.Message().FullName())
	} else if f.Enum() != nil {
		kind = string(f.Enum().FullName())
	}
	switch {
	case f.Cardinality() == protoreflect.Repeated:
		kind = "repeated " + kind
	case f.HasOptionalKeyword():
		kind = "optional " + kind
	case f.ContainingOneof() != nil:
		kind += " in " + string(f.ContainingOneof().Name())
	}
	p.add("%s = %d %s", f.FullName(), f.Number(), kind)
}

func (p *protos) method(m protoreflect.MethodDescriptor) {
	stream := map[bool]string{true: "stream "}
	p.add("%s(%s%s) %s%s", m.FullName(), stream[m.IsStreamingClient()], m.Input().FullName(), stream[m.IsStreamingServer()], m.Output().FullName())
}

func each[T any](list interface {
	Len() int
	Get(int) T
}, do func(T)) {
	for i := range list.Len() {
		do(list.Get(i))
	}
}
