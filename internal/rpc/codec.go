package rpc

import (
	"encoding/binary"
	"errors"
	"io"

	"google.golang.org/grpc/encoding"
	grpcproto "google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
)

const (
	payloadField = 15
	payloadTag   = payloadField<<3 | byte(protowire.BytesType)
)

// Frame is a message whose field `bytes data = 15` is held apart: it is sent by
// reference and received into pooled memory. On the wire it is plain protobuf.
// Sender and receiver each free their own Payload.
type Frame struct {
	Msg     proto.Message
	Payload *Buffer
}

// codec is the stock protobuf codec, and a short cut for a *Frame.
type codec struct{ encoding.CodecV2 }

func newCodec() codec { return codec{encoding.GetCodecV2(grpcproto.Name)} }

func (c codec) Marshal(v any) (mem.BufferSlice, error) {
	frame, ok := v.(*Frame)
	if !ok {
		return c.CodecV2.Marshal(v)
	}
	fields, err := c.CodecV2.Marshal(frame.Msg)
	payload := frame.Payload
	if err != nil || payload.Len() == 0 {
		return fields, err
	}
	prefix := mem.SliceBuffer(protowire.AppendVarint([]byte{payloadTag}, uint64(payload.Len())))
	return append(mem.BufferSlice{prefix, payload.memory.Slice(payload.start, payload.end)}, fields...), nil
}

func (c codec) Unmarshal(data mem.BufferSlice, v any) error {
	frame, ok := v.(*Frame)
	if !ok {
		return c.CodecV2.Unmarshal(data, v)
	}
	frame.Payload = nil
	r := data.Reader()
	defer r.Close()
	if tag, err := r.ReadByte(); err != nil || tag != payloadTag {
		return c.unmarshalStock(data, frame)
	}
	size, err := binary.ReadUvarint(r)
	if err != nil || size > uint64(r.Remaining()) {
		return errors.New("the payload is cut off")
	}
	payload := NewBuffer(int(size))
	_, err = io.ReadFull(r, payload.Bytes())
	fields := make([]byte, r.Remaining())
	if err == nil {
		_, err = io.ReadFull(r, fields)
	}
	if err == nil {
		err = proto.Unmarshal(fields, frame.Msg)
	}
	if err != nil {
		payload.Free()
		return err
	}
	frame.Payload = payload
	return nil
}

// unmarshalStock reads what another encoder wrote, with the payload anywhere.
func (c codec) unmarshalStock(data mem.BufferSlice, frame *Frame) error {
	if err := c.CodecV2.Unmarshal(data, frame.Msg); err != nil {
		return err
	}
	msg := frame.Msg.ProtoReflect()
	if field := msg.Descriptor().Fields().ByNumber(payloadField); field != nil && msg.Has(field) {
		payload := msg.Get(field).Bytes()
		frame.Payload = NewBuffer(len(payload))
		copy(frame.Payload.Bytes(), payload)
		msg.Clear(field)
	}
	return nil
}
