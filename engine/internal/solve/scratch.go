package solve

// Scratch is memory that a cheap solver may use again at each point of a sweep, since the engine
// drops one point's solution before it asks for the next.
type Scratch struct {
	held  []any
	taken bool
}

// Release says that the last solution is no longer in use.
func (s *Scratch) Release() { s.taken = false }

// Recycle gives a T for the solution: the one that the last point used, as it was left, or else a new one.
func Recycle[T any](env *Env) *T {
	if env == nil || env.Scratch == nil || env.Scratch.taken {
		return new(T)
	}
	s := env.Scratch
	s.taken = true
	for _, held := range s.held {
		if reused, ok := held.(*T); ok {
			return reused
		}
	}
	fresh := new(T)
	s.held = append(s.held, fresh)
	return fresh
}
