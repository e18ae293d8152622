package mapreduce

// badRecordOutput is the format of [Options.BadRecords].
var badRecordOutput = WriteJSONLines[struct{}]()
