// Package mapreduce runs jobs that are ordinary Go programs on a gfskit
// cluster, or on a temporary one if there is none.
//
// A [Job] is a few functions, whose types the compiler checks, between an
// [Input] and an [Output]. A [MapJob] has no shuffle, and a [Sequence] runs
// several jobs. [Main] makes a command of any of them, [Run] runs one for a
// caller, and package mrtest runs one in a unit test. The program's own
// executable goes to the workers, which start it to run the job's tasks.
// Package flow makes such jobs of joins, groups and other steps.
//
// A task may run more than once, but exactly one run counts, for its output
// and its counters. The output appears whole or not at all.
//
// Keys and values may be bools, numbers, strings, times, and slices, arrays,
// maps, pointers and structs of those; a struct's fields must be exported, and
// no type may contain itself. They sort in their natural order, structs field
// by field; a field with the tag `mapreduce:"reverse"` sorts downwards. A time
// comes back in UTC, an empty slice as nil, and a nil map as an empty one.
package mapreduce
