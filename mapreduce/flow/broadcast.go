package flow

// BroadcastJoin is [Join] for a small right side. Each task gets all of that, and nothing is shuffled.
// The right sides of the broadcast joins in one stage may take a quarter of --task-memory: the
// encoded records with their keys, and 32 bytes more for each. A larger one fails the run.
func BroadcastJoin[L, R, K, U any](
	left Collection[L], right Collection[R], leftKey func(L) K, rightKey func(R) K, f func(L, R) U,
) Collection[U] {
	return newJoin(newStep(left.plan(), "BroadcastJoin"), left, right, leftKey, rightKey, f, nil).broadcast()
}

// BroadcastLeftJoin is [LeftJoin] for a small right side, as in [BroadcastJoin].
func BroadcastLeftJoin[L, R, K, U any](
	left Collection[L], right Collection[R], leftKey func(L) K, rightKey func(R) K, f func(L, *R) U,
) Collection[U] {
	return newLeftJoin(newStep(left.plan(), "BroadcastLeftJoin"), left, right, leftKey, rightKey, f).broadcast()
}

func (j *join[L, R, K, U]) broadcast() Collection[U] {
	s := j.step
	s.table = j.gather()
	s.table.users = append(s.table.users, s)
	return each(s, j.left, func(r *run, next func(U) error) func(L) error {
		table, err := r.loadTable(s.table)
		r.fail(s.blame(err))
		rights := &finder{table: table}
		j.progress.task = r.task
		return func(left L) error {
			defer s.namePanic()
			match := rights.find(j.keys.encode(j.leftKey(left))) // no null key is in the table
			if match == none && j.unmatched != nil {
				return next(j.unmatched(left))
			}
			for ; match != none; match = rights.next[match] {
				_, right := rights.entry(match)
				if err := j.pair(left, right, next); err != nil {
					return err
				}
			}
			return nil
		}
	})
}

// gather adds the step that gives the entries of the table. They are strings, since those are stored as they are.
func (j *join[L, R, K, U]) gather() *step {
	s := j.step.sibling()
	s.gathers = true
	return each(s, j.right, func(_ *run, next func(string) error) func(R) error {
		var entry batch
		return func(record R) error {
			defer s.namePanic()
			key := j.rightKey(record)
			if j.isNull(key) {
				return nil
			}
			entry = append(entry[:0].add(nil, j.keys.encode(key)), j.rights.encode(record)...)
			return next(string(entry))
		}
	}).step
}
