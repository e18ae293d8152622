// Package flow describes a computation as steps on typed collections, and runs
// it as the jobs of package mapreduce, with their flags, retries and locality.
//
// A function builds the [Plan]: it reads inputs into a [Collection] each,
// derives others from them, and writes some. Nothing runs until it has returned.
// Each task calls that function again, so it must make the same plan every time,
// and its variables belong to that task. It may use the program's own flags, or
// the value of [WithParams].
//
// Steps that need no shuffle run together, a record at a time. Each step sees
// each record once in the attempts that count. Several steps may be given the
// same record, so none may change what one points to.
//
// Keys, orders and the records that cross a shuffle have the types that package
// mapreduce allows for keys and values, and sort as they do. So has a collection
// that one job stores for another. [Explain] shows where that happens.
package flow
