package mapreduce_test

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"iter"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

type ownInput func(*mapreduce.Task, *mapreduce.Split, func(string) error) error

func (in ownInput) Read(t *mapreduce.Task, s *mapreduce.Split, yield func(string) error) error {
	return in(t, s, yield)
}

// paragraphs reads a whole file.
func paragraphs(keeps bool) ownInput {
	return func(_ *mapreduce.Task, s *mapreduce.Split, yield func(string) error) error {
		if s.Start > 0 {
			return nil
		}
		text, err := io.ReadAll(s.Text())
		var offset int64
		for paragraph := range strings.SplitSeq(strings.TrimSpace(string(text)), "\n\n") {
			s.AtOffset(offset)
			offset += int64(len(paragraph) + 2)
			if keeps {
				s.KeepAs(func() ([]byte, error) { return []byte(paragraph), nil })
			}
			if err := yield(paragraph); err != nil {
				return err
			}
		}
		return err
	}
}

func TestBadRecordsOfAFormatOfOnesOwn(t *testing.T) {
	titled := ownInput(func(t *mapreduce.Task, s *mapreduce.Split, yield func(string) error) error {
		top := bufio.NewScanner(s.Text())
		top.Scan()
		isTitle := s.Start == 0
		return mapreduce.ReadLines().Read(t, s, func(line string) error {
			if isTitle {
				isTitle = false
				return nil
			}
			return yield(top.Text() + "/" + line)
		})
	})
	dead := checkRecovery(t, titled, mrtest.Options{Inputs: mrtest.Files{"a": "title\nbad 1\ngood\nbad 2\n"}, SplitBytes: 12})
	if strings.Count(dead, `"header":"title"}`) != 2 {
		t.Errorf("the header is not kept by itself:\n%s", dead)
	}
	marked := ownInput(func(t *mapreduce.Task, s *mapreduce.Split, yield func(string) error) error {
		if head, _ := s.Head(); !bytes.HasPrefix(head, []byte("#mark\n")) {
			return s.WrongFormat("it has no mark")
		}
		return mapreduce.ReadLines().Read(t, s, yield)
	})
	checkRecovery(t, marked, mrtest.Options{Inputs: mrtest.Files{"a": "#mark\nbad\n"}})
	checkRecovery(t, paragraphs(true), mrtest.Options{Inputs: mrtest.Files{"a": "good\n\nvery\nbad\n\nbad\n"}})
}

func TestARecordThatCannotBeKeptFailsTheJob(t *testing.T) {
	words := ownInput(func(t *mapreduce.Task, s *mapreduce.Split, yield func(string) error) error {
		return mapreduce.ReadLines().Read(t, s, func(line string) error {
			for word := range strings.FieldsSeq(line) {
				_ = yield(word) // even a format that drops errors
			}
			return nil
		})
	})
	// A record goes on in indented lines, so it is whole only once the next has begun.
	indented := ownInput(func(t *mapreduce.Task, s *mapreduce.Split, yield func(string) error) error {
		var record string
		err := mapreduce.ReadLines().Read(t, s, func(line string) (err error) {
			if record != "" && line[0] != ' ' {
				record, err = "", yield(record)
			}
			record += line
			return err
		})
		return errors.Join(err, yield(record))
	})
	side := mapreduce.NewSideOutput("seen", mapreduce.WriteLines())
	aside := &mapreduce.Job[string, string, int, string]{
		Input: mapreduce.ReadLines(), Reduce: mapreduce.Sum[string, int], Output: mapreduce.WriteLines(), SideOutputs: []mapreduce.SideOutput{side},
		Map: func(t *mapreduce.Task, line string, _ func(string, int)) error {
			side.Write(t, line)
			panic("too late")
		},
	}
	late := &mapreduce.MapJob[string, string]{
		Input: mapreduce.ReadLines(), Output: mapreduce.WriteLines(),
		Map: func(_ *mapreduce.Task, line string, emit func(string)) error {
			emit(line)
			return errors.New("too late")
		},
	}
	for _, c := range []struct {
		job        mapreduce.Program
		file, want string
	}{
		{picky(paragraphs(false), "bad"), "bad", "its format does not tell which bytes it was made of"},
		{picky(words, "bad"), "good bad", "other records of the same line"},
		{picky(words, "bad"), "bad good", "other records of the same line"},
		{picky(indented, "bad"), "very\n bad\ngood", "the wrong line would be kept"},
		{late, "a", "a, line 1: --bad-records cannot keep this record, since its call of Map has written output"},
		{aside, "a", "It is bad because: panic: too late"},
	} {
		opts := mrtest.Options{Inputs: mrtest.Files{"a": c.file}, SkipBadRecords: 1}
		if _, err := mrtest.Run(t.Context(), c.job, opts); err != nil {
			t.Errorf("%s: it is not even skipped: %v", c.want, err)
		}
		opts.KeepBadRecords = true
		if _, err := mrtest.Run(t.Context(), c.job, opts); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}

func TestAPartitionValueMakesABadRecord(t *testing.T) {
	job := &mapreduce.MapJob[string, string]{
		Input:  mapreduce.ReadRawLines(),
		Map:    func(_ *mapreduce.Task, line string, emit func(string)) error { emit(line); return nil },
		Output: mapreduce.PartitionBy("k", func(line string) string { return line }, mapreduce.WriteLines()),
	}
	got := keeping(t, job, mrtest.Options{Inputs: mrtest.Files{"a": "x\n\xff\nx\n"}})
	if len(got.Partitions) != 1 || got.Partitions["k=x/part.txt"] != "x\nx\n" || !strings.Contains(got.BadRecords, `"base64":"/w=="`) {
		t.Errorf("got %q and %s", got.Partitions, got.BadRecords)
	}
}

func TestBadRecordsOfJoinsAndChains(t *testing.T) {
	job := func(refused string) mapreduce.Program {
		tag := func(side string) func(*mapreduce.Task, string, func(string, int)) error {
			return func(_ *mapreduce.Task, line string, emit func(string, int)) error {
				emit(side+" "+line, 1)
				if line == refused {
					return errors.New("not this one")
				}
				return nil
			}
		}
		first := &mapreduce.Job[string, string, int, string]{
			Input: mapreduce.ReadLines(), Map: tag("main"), Reduce: mapreduce.Sum[string, int],
			Joins: []mapreduce.Join[string, int]{mapreduce.JoinWith("other", mapreduce.ReadLines(), tag("other"))},
		}
		return &mapreduce.Job[string, string, int, string]{
			Input: mapreduce.ResultOf(first), Map: tag("then"), Output: mapreduce.WriteLines(),
			Reduce: func(_ *mapreduce.Task, key string, _ iter.Seq[int], emit func(string)) error { emit(key); return nil },
		}
	}
	both := func(files mrtest.Files) mrtest.Options {
		return mrtest.Options{Inputs: files, Joins: map[string]mrtest.Files{"other": files}, KeepBadRecords: true}
	}
	first := keeping(t, job("y"), both(mrtest.Files{"a": "x\ny\n"}))
	second := keeping(t, job(""), both(mrtest.Files{"dead": first.BadRecords}))
	if first.Output != "then main x\t1\nthen other x\t1\n" || second.Output != "then main y\t1\nthen other y\t1\n" || len(second.Warnings) != 2 {
		t.Errorf("got %q, and then %q with %q", first.Output, second.Output, second.Warnings)
	}
	// What Reduce has emitted is in no file.
	if _, err := mrtest.Run(t.Context(), job("main x\t1"), both(mrtest.Files{"a": "x\n"})); err == nil || !strings.Contains(err.Error(), "not this one") {
		t.Errorf("a failure of the second Map gave %v", err)
	}
}

func TestBadRecordsOfALaterStepAreForThatStep(t *testing.T) {
	step := func(name, refused string) mapreduce.Program {
		job := picky(mapreduce.ReadLines(), refused).(*mapreduce.MapJob[string, string])
		job.Name = name
		return job
	}
	first, second := step("first", "early"), step("second", "late")
	both := mapreduce.Sequence(func(d *mapreduce.Driver, opts mapreduce.Options) error {
		result, err := d.Step(first, opts)
		if err == nil {
			opts.Inputs = []string{result.Path}
			_, err = d.Run(second, opts)
		}
		return err
	}, first, second)
	dead := keeping(t, both, mrtest.Options{Inputs: mrtest.Files{"a": "early\nlate\n"}}).BadRecords
	early, late := keeping(t, step("first", ""), fedIn(dead)), keeping(t, step("second", ""), fedIn(dead))
	if strings.Contains(early.Output, "late") || !strings.Contains(early.Output, "early") || len(early.Warnings) != 1 || !strings.Contains(late.Output, "late") {
		t.Errorf("of\n%sthe first job read %q, and the second %q", dead, early.Output, late.Output)
	}
}
