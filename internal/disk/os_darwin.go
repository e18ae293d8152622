package disk

func (f osFile) Sync() error { return syncAll(f.File) }
