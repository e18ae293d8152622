package parquet

import (
	"bytes"
	"context"
	"hash/crc32"

	"github.com/apache/thrift/lib/go/thrift"
)

// The numbers in parquet.thrift.
const (
	pageV1, pageDictionary, pageV2 = 0, 2, 3

	codecNone, codecSnappy, codecGzip, codecBrotli, codecHadoopLZ4, codecZstd, codecLZ4 = 0, 1, 2, 4, 5, 6, 7

	// The fields of PageHeader.
	headerType, headerPlainSize, headerStoredSize, headerCRC = 1, 2, 3, 4
	headerV1, headerDictionary, headerV2                     = 5, 7, 8
	// The fields of those three.
	detailCount, detailEncoding, v1DefEncoding, v1RepEncoding = 1, 2, 3, 4
	v2Encoding, v2DefBytes, v2RepBytes, v2Compressed          = 4, 5, 6, 7
)

const (
	maxHeaderBytes = 16 << 20 // statistics can make one long
	maxPageBytes   = 256 << 20
)

// numbers are the integers and bools of a Thrift struct, by field.
type numbers map[int16]int

func (n numbers) get(field int16) int {
	value, ok := n[field]
	if !ok || value < 0 {
		damaged("a page's header is invalid")
	}
	return value
}

// A page is as it is stored. The detail is the part of its header that depends on its type.
type page struct {
	header, detail numbers
	data           []byte
}

// A pager reads the pages of a chunk.
type pager struct{ window }

func (p *pager) next() (next page) {
	for n := 256; ; n *= 4 {
		p.fill(n)
		rest := bytes.NewBuffer(p.buffered)
		next = page{header: numbers{}, detail: numbers{}}
		if readNumbers(compact(rest), next.header, next.detail) == nil {
			p.buffered = rest.Bytes()
			break
		}
		if p.at == p.end || n >= maxHeaderBytes {
			damaged("a page's header cannot be parsed")
		}
	}
	size := next.header.get(headerStoredSize)
	if int64(size) > int64(len(p.buffered))+p.end-p.at {
		damaged("a page runs past the end of its column")
	}
	if max(size, next.header.get(headerPlainSize)) > maxPageBytes {
		refuse("a page of the Parquet file is damaged, or over the limit of 256MiB")
	}
	p.fill(size)
	next.data, p.buffered = p.buffered[:size:size], p.buffered[size:]
	if sum, ok := next.header[headerCRC]; ok && uint32(sum) != crc32.ChecksumIEEE(next.data) {
		damaged("a page fails its checksum")
	}
	return next
}

// readNumbers puts those of a header's detail in inner, if that is not nil, and skips all else.
func readNumbers(p thrift.TProtocol, into, inner numbers) error {
	ctx := context.Background()
	if _, err := p.ReadStructBegin(ctx); err != nil {
		return err
	}
	for {
		_, kind, field, err := p.ReadFieldBegin(ctx)
		switch {
		case err != nil:
		case kind == thrift.STOP:
			return p.ReadStructEnd(ctx)
		case kind == thrift.I32:
			var n int32
			n, err = p.ReadI32(ctx)
			into[field] = int(n)
		case kind == thrift.BOOL:
			var set bool
			into[field] = 0
			set, err = p.ReadBool(ctx)
			if set {
				into[field] = 1
			}
		case kind == thrift.STRUCT && inner != nil && (field == headerV1 || field == headerDictionary || field == headerV2):
			err = readNumbers(p, inner, nil)
		default:
			err = p.Skip(ctx, kind)
		}
		if err != nil {
			return err
		}
	}
}
