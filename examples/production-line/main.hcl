report {
  title       = "How much buffer does a production line need?"
  description = <<-EOT
    Orders pass three machines in a row. Each holds only a few, and a machine that cannot hand its job on
    stands idle; an order that finds the first machine full is lost. The exact throughput comes from the
    line's Markov chain. Van Dijk's bounds on either side of it need no chain, so they still answer for
    a line that is too long to solve.
  EOT
}

variable "orders" { default = "50/h" }

variable "places" {
  description = "Jobs that each machine holds, the one in work included"
  default     = 5
}

network "line" {
  station "cut" {
    arrival  = poisson(var.orders)
    service  = exponential("50s")
    capacity = var.places
    route    = { weld = 1 }
  }
  station "weld" {
    service   = exponential("60s")
    capacity  = var.places
    when_full = "block"
    route     = { paint = 1 }
  }
  station "paint" {
    service   = exponential("45s")
    capacity  = var.places
    when_full = "block"
  }
}

sweep "buffers" {
  vary = { places = range(1, 13) }
  outputs = {
    at_least   = network.line.throughput_lower
    throughput = network.line.throughput
    at_most    = network.line.throughput_upper
    lead_time  = network.line.response_mean
  }
  plot {
    x     = "places"
    y     = ["at_least", "throughput", "at_most"]
    title = "Throughput and its bounds"
  }
  plot {
    x     = "places"
    y     = "lead_time"
    title = "What the buffers cost in lead time"
  }
}

optimize "smallest" {
  vary       = { places = range(1, 13) }
  minimize   = var.places
  subject_to = [network.line.loss_probability < "5%"]
}

output "places_needed" {
  description = "The smallest buffer that loses under 5% of the orders"
  value       = optimize.smallest.best.places
}

output "lead_time_p95" {
  description = "The time within which 95% of the accepted orders are done"
  value       = network.line.response_p95
}

check "within_bounds" {
  condition = network.line.throughput_lower <= network.line.throughput && network.line.throughput <= network.line.throughput_upper
  message   = "The exact throughput lies outside its bounds."
}
