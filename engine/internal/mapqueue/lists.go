package mapqueue

import (
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
)

// Shaper lists the solvers of a shaper's long run.
var Shaper []solve.Solver[*model.Shaper]

// Transient lists the solvers of a queue's behaviour over time.
var Transient []solve.Solver[*model.Transient]
