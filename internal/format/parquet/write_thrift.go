package parquet

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/apache/thrift/lib/go/thrift"
)

// A thriftStruct is any struct of parquet.thrift. The types that Arrow v15 generated
// from that are not exported, and lack the newer fields of statistics.
type thriftStruct []thriftField

// A thriftField's value is a bool, int8, int16, int32, int64, float64, string or thriftStruct;
// a slice of int32, int64, string or thriftStruct; or encodedStructs.
type thriftField struct {
	id    int16
	value any
}

// encodedStructs stand for a list of structs, and take far less memory.
type encodedStructs [][]byte

// thriftValue returns the zero value for a field that is missing or has another type.
func thriftValue[V any](s thriftStruct, id int16) (value V) {
	for _, f := range s {
		if f.id == id {
			value, _ = f.value.(V)
		}
	}
	return value
}

// A thriftEncoder's zero value is ready for use.
type thriftEncoder struct {
	buffer   bytes.Buffer
	protocol thrift.TProtocol
}

// encode returns bytes that are valid until the next call.
func (e *thriftEncoder) encode(s thriftStruct) []byte {
	if e.protocol == nil {
		e.protocol = thrift.NewTCompactProtocolConf(&thrift.TMemoryBuffer{Buffer: &e.buffer}, nil)
	}
	e.buffer.Reset()
	if err := e.write(s); err != nil {
		panic(failure{err})
	}
	return e.buffer.Bytes()
}

func thriftType(value any) thrift.TType {
	switch value.(type) {
	case bool:
		return thrift.BOOL
	case int8:
		return thrift.BYTE
	case int16:
		return thrift.I16
	case float64:
		return thrift.DOUBLE
	case int32:
		return thrift.I32
	case int64:
		return thrift.I64
	case string:
		return thrift.STRING
	case thriftStruct:
		return thrift.STRUCT
	}
	return thrift.LIST
}

func (e *thriftEncoder) write(value any) error {
	p, ctx := e.protocol, context.Background()
	switch value := value.(type) {
	case bool:
		return p.WriteBool(ctx, value)
	case int8:
		return p.WriteByte(ctx, value)
	case int16:
		return p.WriteI16(ctx, value)
	case float64:
		return p.WriteDouble(ctx, value)
	case int32:
		return p.WriteI32(ctx, value)
	case int64:
		return p.WriteI64(ctx, value)
	case string:
		return p.WriteString(ctx, value)
	case thriftStruct:
		err := p.WriteStructBegin(ctx, "")
		for _, f := range value {
			err = errors.Join(err, p.WriteFieldBegin(ctx, "", thriftType(f.value), f.id), e.write(f.value))
		}
		return errors.Join(err, p.WriteFieldStop(ctx), p.WriteStructEnd(ctx))
	case []int32:
		return writeThriftList(e, value)
	case []int64:
		return writeThriftList(e, value)
	case []string:
		return writeThriftList(e, value)
	case []thriftStruct:
		return writeThriftList(e, value)
	case encodedStructs:
		err := p.WriteListBegin(ctx, thrift.STRUCT, len(value))
		for _, encoded := range value {
			e.buffer.Write(encoded)
		}
		return err
	}
	return fmt.Errorf("a Thrift value cannot be a %T", value)
}

func writeThriftList[V any](e *thriftEncoder, list []V) error {
	err := e.protocol.WriteListBegin(context.Background(), thriftType(*new(V)), len(list))
	for _, value := range list {
		err = errors.Join(err, e.write(value))
	}
	return err
}

// decodeThrift reads a footer with all its fields but the skipped ones.
func decodeThrift(encoded []byte, skipped ...int16) (thriftStruct, error) {
	const deepest = 16 // a footer has 7 levels
	return readThriftStruct(thrift.NewTCompactProtocolConf(&thrift.TMemoryBuffer{Buffer: bytes.NewBuffer(encoded)}, nil), deepest, skipped...)
}

func readThriftStruct(p thrift.TProtocol, depth int, skipped ...int16) (s thriftStruct, err error) {
	ctx := context.Background()
	if _, err := p.ReadStructBegin(ctx); err != nil {
		return nil, err
	}
	for {
		_, kind, id, err := p.ReadFieldBegin(ctx)
		if err != nil || kind == thrift.STOP {
			return s, errors.Join(err, p.ReadStructEnd(ctx))
		}
		if slices.Contains(skipped, id) {
			if err := thrift.Skip(ctx, p, kind, depth); err != nil {
				return nil, err
			}
			continue
		}
		value, err := readThrift(p, kind, depth-1)
		if err != nil {
			return nil, err
		}
		s = append(s, thriftField{id, value})
	}
}

func readThrift(p thrift.TProtocol, kind thrift.TType, depth int) (any, error) {
	switch ctx := context.Background(); {
	case depth <= 0:
	case kind == thrift.BOOL:
		return p.ReadBool(ctx)
	case kind == thrift.BYTE:
		return p.ReadByte(ctx)
	case kind == thrift.I16:
		return p.ReadI16(ctx)
	case kind == thrift.DOUBLE:
		return p.ReadDouble(ctx)
	case kind == thrift.I32:
		return p.ReadI32(ctx)
	case kind == thrift.I64:
		return p.ReadI64(ctx)
	case kind == thrift.STRING:
		return p.ReadString(ctx)
	case kind == thrift.STRUCT:
		return readThriftStruct(p, depth)
	case kind == thrift.LIST:
		switch element, n, err := p.ReadListBegin(ctx); {
		case err != nil:
			return nil, err
		case element == thrift.I32:
			return readThriftList[int32](p, n, depth)
		case element == thrift.I64:
			return readThriftList[int64](p, n, depth)
		case element == thrift.STRING:
			return readThriftList[string](p, n, depth)
		case element == thrift.STRUCT || n == 0: // some writers give an empty list no type
			return readThriftList[thriftStruct](p, n, depth)
		}
	}
	return nil, errors.New("it has a value of a type that no footer has")
}

func readThriftList[V any](p thrift.TProtocol, n, depth int) (list []V, err error) {
	for range n {
		value, err := readThrift(p, thriftType(*new(V)), depth-1)
		if err != nil {
			return nil, err
		}
		list = append(list, value.(V))
	}
	return list, nil
}
