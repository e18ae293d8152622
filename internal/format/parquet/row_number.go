package parquet

// RowsBefore counts the rows of the groups before one, given the offset that [Request.AtGroup] was told.
func (f *File) RowsBefore(offset int64) (rows int64) {
	for i, group := range f.footer.RowGroups {
		if group.NumRows > 0 && f.footer.chunk(i, 0).start == offset {
			break
		}
		rows += group.NumRows
	}
	return rows
}
