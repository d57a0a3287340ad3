# The service levels. CI fails when one breaks.

check "promise" {
  condition = queue.app.response_p99 <= var.target
  message   = "Checkout is too slow at today's peak."
}

check "headroom" {
  condition = output.headroom >= 1.5
  message   = "Less than 50% headroom is left: order capacity."
}

check "worker_lost" {
  condition = optimize.fleet.best.workers <= var.workers - 4
  message   = "Losing one machine of four workers would break the promise."
}
