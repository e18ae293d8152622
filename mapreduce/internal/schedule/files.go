package schedule

// FilesWithData counts the job's input files that are not empty.
func (j *Job) FilesWithData() int {
	files := map[int32]bool{}
	for _, split := range j.splits {
		for _, segment := range split.Segments {
			if segment.Length > 0 {
				files[segment.File.GetIndex()] = true
			}
		}
	}
	return len(files)
}
