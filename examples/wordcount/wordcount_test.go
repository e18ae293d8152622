package wordcount

import (
	"fmt"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

func TestAFolderOfRealFiles(t *testing.T) {
	got, err := mrtest.Run(t.Context(), New(&Params{}), mrtest.Options{InDirectory: true, SplitBytes: 4, Inputs: mrtest.Files{
		"bom.txt": "\uFEFFCafé\r\nbar", "utf16.txt": "\xff\xfec\x00a\x00f\x00\xe9\x00", "windows.txt": "caf\xe9\rcaf\xe9\r", "empty.txt.gz": "",
		"paper.pdf": "%PDF-1.7 word", "photo.png": "\x89PNG\r\n word", "book.xlsx": "PK\x03\x04 word", "letter.rtf": `{\rtf1 word}`,
	}})
	if err != nil || got.Output != "café\t4\nbar\t1\n" || len(got.Warnings) != 5 {
		t.Fatalf("got %+v, %v", got, err)
	}
	for _, want := range []string{"paper.pdf: skipped", "photo.png: skipped", "book.xlsx: skipped", "letter.rtf: skipped", "windows.txt: bytes that are not UTF-8", "--encoding"} {
		if !strings.Contains(fmt.Sprint(got.Warnings), want) {
			t.Errorf("%q is not among %q", want, got.Warnings)
		}
	}
}

func TestAScriptWithoutSpacesGetsAWarning(t *testing.T) {
	for text, script := range map[string]string{
		"我喜欢数据。数据很重要": "Chinese or Japanese", "データが好きです": "Chinese or Japanese", "ภาษาไทยเขียนติดกันโดยไม่เว้นวรรค": "Thai",
		"我 喜欢 数据 コンピューター": "", "ภาษา ไทย": "", "데이터베이스입니다 Donaudampfschifffahrt": "",
	} {
		got, err := mrtest.Run(t.Context(), New(&Params{}), mrtest.Options{Inputs: mrtest.Files{"in": text}})
		if err != nil {
			t.Fatal(err)
		}
		warned := len(got.Warnings) == 1 && strings.Contains(got.Warnings[0], script+", which has no spaces")
		if script == "" && len(got.Warnings) > 0 || script != "" && !warned {
			t.Errorf("%s gives the warnings %q", text, got.Warnings)
		}
	}
}
